import { OrthantError } from '../errors';
import { allocate, checkSize } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { type DType, DTYPES } from '../kernels/dtype';
import { columnRange, type View } from '../kernels/view';
import { checkRows } from '../matrix/checks';
import { readOperand, withDType } from '../matrix/input';
import type { Matrix } from '../matrix/matrix';
import { toWindow } from '../matrix/output';
import type { FormOf, MatrixInput, VectorInput } from '../matrix/types';
import { integer, oneOf, readOptions } from '../options';
import { readInnerProduct } from './inner-product';
import { Orthogonalizer } from './orthogonalizer';
import { checkRoom, stepForUser } from './result';
import { checkCombination, methodReaders } from './settings';
import type { BasisOptions, Orthogonalization } from './types';

const readers = { ...methodReaders, dtype: oneOf(DTYPES), capacity: integer() };

/** Room for twice the columns needed, or as many more as can be had. Unused pages cost nothing. */
function withSpare(rows: number, needed: number, dtype: DType): View {
  for (let spare = Math.min(needed, rows - needed); spare > 0; spare >>= 1) {
    try {
      return allocate(rows, needed + spare, dtype);
    } catch (error) {
      if (!(error instanceof OrthantError)) throw error;
    }
  }
  return allocate(rows, needed, dtype);
}

/** An orthonormal basis that grows by vectors or blocks. */
export class Basis<D extends DType = 'float64'> {
  /** The length of each vector. */
  readonly rows: number;
  /** The type of the entries. */
  readonly dtype: D;
  readonly #orthogonalizer: Orthogonalizer;
  /** The basis, and then spare columns. A column of the basis never changes, so results share it. */
  #storage: View;
  readonly #signs: number[] = [];

  /**
   * An empty basis for vectors of length `rows`. Weights and matrices are copied; an operator is kept.
   *
   * @throws `ERR_INVALID_ARGUMENT` if the method lacks an option given; `ERR_SHAPE`; `ERR_TOO_LARGE`.
   */
  constructor(rows: number, options?: BasisOptions<D>) {
    this.rows = integer()(rows, 'rows');
    const { dtype = 'float64', capacity = 0, ...read } = readOptions(options, readers);
    checkCombination(read);
    checkSize(rows, 1, dtype, 'a vector of the basis');
    const B = read.innerProduct;
    const innerProduct = B === undefined ? undefined : readInnerProduct(B, rows, dtype, true);
    this.dtype = dtype as D;
    this.#orthogonalizer = new Orthogonalizer({ ...read, innerProduct, isGrowing: true });
    this.#storage = allocate(rows, Math.min(capacity, rows), dtype);
  }

  /** The number of columns. */
  get size(): number {
    return this.#signs.length;
  }

  /** A copy of the sign of qᴴBq for each column: all 1, unless the inner product is indefinite. */
  get signature(): Int8Array {
    return Int8Array.from(this.#signs);
  }

  /**
   * Adds a column for each column of X, as `orthogonalize` against the basis V so far: X = VS + QR.
   * That holds for a dependent column too, which `rank` reports. O(mn(size + n)), amortized.
   *
   * @throws As `orthogonalize` does, and leaves the basis as it was.
   */
  append<Input extends MatrixInput | VectorInput>(X: Input): Orthogonalization<D, FormOf<Input>> {
    const operand = readOperand(X, 'X');
    checkRows(operand, this.rows, 'the basis');
    checkRoom(operand, this.size);
    const { size } = this;
    const storage = this.#withRoomFor(size + operand.view.cols);
    const result = stepForUser<D, FormOf<Input>>(
      this.#orthogonalizer,
      columnRange(storage, size, operand.view.cols),
      withDType(operand, this.dtype),
      columnRange(storage, 0, size),
      Float64Array.from(this.#signs),
    );
    for (const sign of result.signature) this.#signs.push(sign);
    return result;
  }

  /** The columns so far, in O(1). Later appends do not change the matrix, nor does it the basis. */
  toMatrix(): Matrix<D> {
    return toWindow(columnRange(this.#storage, 0, this.size));
  }

  /** The shape, dtype and method. `console.log` shows the same. */
  toString(): string {
    return `Basis ${this.rows}×${this.size} ${this.dtype}, by '${this.#orthogonalizer.method}'`;
  }

  /** @internal */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return this.toString();
  }

  #withRoomFor(cols: number): View {
    if (cols <= this.#storage.cols) return this.#storage;
    const grown = withSpare(this.rows, cols, this.dtype);
    kernels().copy(
      columnRange(grown, 0, this.size),
      columnRange(this.#storage, 0, this.size),
      'all',
    );
    return (this.#storage = grown);
  }
}
