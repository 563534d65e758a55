import { OrthantError } from '../errors';
import { checkSize, reserveKept } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { type DType, DTYPES } from '../kernels/dtype';
import { BLOCK_COLUMNS } from '../kernels/tuning';
import { columnRange, type View } from '../kernels/view';
import { checkRows, type Operand } from '../matrix/checks';
import { readOperand, withDType } from '../matrix/input';
import type { Matrix } from '../matrix/matrix';
import { toWindow } from '../matrix/output';
import type { Form, FormOf, MatrixInput, VectorInput } from '../matrix/types';
import { integer, oneOf, readOptions, refuseOptions } from '../options';
import { agree } from './group/agreement';
import type { Channel } from './group/channel';
import { readInnerProduct } from './inner-product';
import { checkCombination, methodReaders, methodTerms } from './settings';
import type { BasisOptions, Orthogonalization } from './types';
import { UserStep } from './user-step';

const readers = { ...methodReaders, dtype: oneOf(DTYPES), capacity: integer() };

/** X, and its place in the basis. */
interface Appended {
  readonly operand: Operand;
  readonly Q: View;
}

/** Room for twice the columns needed, up to `most`, or as many as can be had. It is not touched. */
function withSpare(rows: number, needed: number, most: number, dtype: DType): View {
  for (let spare = Math.min(needed, most - needed); spare > 0; spare >>= 1) {
    try {
      return reserveKept(rows, needed + spare, dtype);
    } catch (error) {
      if (!(error instanceof OrthantError)) throw error;
    }
  }
  return reserveKept(rows, needed, dtype);
}

/** Has the next message check that every member appends `width` columns: that their variance is 0. */
function compareWidths(channel: Channel, width: number): void {
  const sums = Float64Array.of(width, width * width);
  channel.sumLater(sums, () => {
    if (channel.size * sums[1] === sums[0] * sums[0]) return;
    throw new OrthantError(
      'ERR_SHAPE',
      `the members of the group differ in the columns of X, which are ${width} on this one`,
    );
  });
}

/** An orthonormal basis that grows by vectors or blocks. */
export class Basis<D extends DType = 'float64'> {
  /** The length of each vector; in a group, of this member's share. */
  readonly rows: number;
  /** The type of the entries. */
  readonly dtype: D;
  #step: UserStep;
  /** The basis, and then spare columns. A column of the basis never changes, so results share it. */
  #storage: View;
  readonly #signs: number[] = [];
  /** The width that the members of a group expect of the next append: that of the last. */
  #expectedWidth = BLOCK_COLUMNS;

  /**
   * An empty basis for vectors of length `rows`. Weights and matrices are copied; an operator is kept.
   *
   * @throws `ERR_INVALID_ARGUMENT` if the method lacks an option given; `ERR_SHAPE`; `ERR_TOO_LARGE`.
   */
  constructor(rows: number, options?: BasisOptions<D>) {
    const { settings, B, storage, partition } = agree('Basis', options, () => {
      integer()(rows, 'rows');
      const { dtype = 'float64', capacity = 0, ...settings } = readOptions(options, readers);
      checkCombination(settings);
      checkSize(rows, 1, dtype, 'a vector of the basis');
      const B = readInnerProduct(settings.innerProduct, rows, dtype, true);
      const storage = reserveKept(rows, Math.min(capacity, rows), dtype);
      const terms = () => ({ dtype, innerProduct: B.form, ...methodTerms(settings) });
      return { settings, B, storage, rows, terms };
    });
    this.rows = rows;
    this.dtype = storage.dtype as D;
    const innerProduct = B.over(partition);
    this.#step = new UserStep({ ...settings, innerProduct, partition, isGrowing: true });
    this.#storage = storage;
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
   * That holds for a dependent column too, unless it is to be dropped. O(mn(size + n)), amortized.
   *
   * @throws As `orthogonalize` does, and leaves the basis as it was.
   */
  append<Input extends MatrixInput | VectorInput>(X: Input): Orthogonalization<D, FormOf<Input>>;
  append<Input extends MatrixInput | VectorInput>(
    X: Input,
    options?: unknown,
  ): Orthogonalization<D, FormOf<Input>> {
    const read = () => {
      refuseOptions(options, 'Basis.append');
      const operand = readOperand(X, 'X');
      checkRows(operand, this.rows, 'the basis');
      const width = this.#step.widthFor(operand, this.size);
      const Q = columnRange(this.#withRoomFor(this.size + width), this.size, width);
      return { operand: withDType(operand, this.dtype), Q };
    };
    const { channel } = this.#step.settings.partition;
    const result = channel ? this.#takeInGroup(channel, read) : this.#take(read());
    for (const sign of result.signature) this.#signs.push(sign);
    return result as Orthogonalization<D, FormOf<Input>>;
  }

  /** The columns so far, in O(1). Later appends do not change the matrix, nor does it the basis. */
  toMatrix(): Matrix<D>;
  toMatrix(options?: unknown): Matrix<D> {
    refuseOptions(options, 'Basis.toMatrix');
    return toWindow(columnRange(this.#storage, 0, this.size));
  }

  /** The shape, dtype and method. `console.log` shows the same. */
  toString(): string;
  toString(options?: unknown): string {
    refuseOptions(options, 'Basis.toString');
    const { method = 'auto' } = this.#step.settings;
    return `Basis ${this.rows}×${this.size} ${this.dtype}, by '${method}'`;
  }

  /** @internal */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return this.toString();
  }

  #take({ operand, Q }: Appended): Orthogonalization<D, Form> {
    const V = columnRange(this.#storage, 0, this.size);
    return this.#step.take(Q, operand, V, Float64Array.from(this.#signs));
  }

  /**
   * A message to agree on the arguments would double those of the cheapest methods. So the step's own
   * first message does that, in the form that it has if X is as wide as last time.
   */
  #takeInGroup(channel: Channel, read: () => Appended): Orthogonalization<D, Form> {
    const appended = channel.attempt(read);
    const width = appended?.operand.view.cols ?? 0;
    channel.fixNext(this.#step.firstMessage(this.size, this.#expectedWidth, this.dtype));
    compareWidths(channel, width);
    try {
      const result = appended && this.#take(appended);
      channel.sendIfFixed();
      this.#expectedWidth = width;
      return result as Orthogonalization<D, Form>;
    } catch (error) {
      // Until that message, the members may have prepared the method for different widths.
      this.#step = new UserStep(this.#step.settings);
      throw error;
    }
  }

  #withRoomFor(cols: number): View {
    if (cols <= this.#storage.cols) return this.#storage;
    const grown = withSpare(this.rows, cols, this.#step.settings.partition.total, this.dtype);
    kernels().copy(
      columnRange(grown, 0, this.size),
      columnRange(this.#storage, 0, this.size),
      'all',
    );
    return (this.#storage = grown);
  }
}
