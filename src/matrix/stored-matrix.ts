import type { DType } from '../kernels/dtype';
import type { Operand } from './checks';

/** A `Matrix` or a `SparseMatrix`. */
export abstract class StoredMatrix<D extends DType = 'float64'> {
  /** Keeps TypeScript from taking an operator, which has the same three fields, for one. */
  declare private readonly hasEntries: true;

  /** The number of rows. */
  abstract readonly rows: number;
  /** The number of columns. */
  abstract readonly cols: number;
  /** The type of the entries. */
  abstract readonly dtype: D;

  /** Every entry, for a dense call that takes this matrix as its argument `name`. @internal */
  abstract toOperand(name: string): Operand;

  /** @internal */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return this.toString();
  }
}
