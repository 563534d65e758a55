import { checkPrivate, invalid, OrthantError, PRIVATE } from '../errors';
import { allocate, checkSize } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { compactView } from '../kernels/compact';
import { type Complex, type DType, DTYPES, partsOf, promote } from '../kernels/dtype';
import { clone, converted, entryNorm, identity, oneNorm, product } from '../kernels/operations';
import { adjoint, broadcast, column, setEntry, transposed, type View, view } from '../kernels/view';
import { integer, oneOf, readOptions, refuseOptions } from '../options';
import { isComplex, isFloatArray, typedArrayName } from './arrays';
import { checkFitsHeap, checkRows, type Operand, shapeOf } from './checks';
import { toScalar, toStorage } from './entries';
import { formatMatrix } from './format';
import { promoted, readMatrix, readOperand, withDType } from './input';
import type {
  DTypeOf,
  DTypeOptions,
  Form,
  FormOf,
  MatrixInput,
  Promote,
  Scalar,
  Storage,
  VectorInput,
} from './forms';
import { StoredMatrix } from './stored-matrix';

/** A vector result: a typed array when real, and a `Matrix` of one column when complex. */
export type Vector<D extends DType> = D extends 'complex128' ? Matrix<'complex128'> : Storage<D>;

/** A result of a given form and dtype. */
export type Shaped<F extends Form, D extends DType> = F extends 'vector' ? Vector<D> : Matrix<D>;

/** A result shaped like the argument `Input`: a vector for a vector, a `Matrix` for a matrix. */
export type Like<Input, D extends DType> = Shaped<FormOf<Input>, D>;

/** The Frobenius norm, the largest column sum, the largest row sum, or the largest magnitude. */
export type MatrixNorm = 'frobenius' | 'one' | 'infinity' | 'max';

const norms: Record<MatrixNorm, (A: View) => number> = {
  frobenius: (A) => entryNorm(A),
  one: oneNorm,
  infinity: (A) => oneNorm(transposed(A)),
  max: (A) => entryNorm(A, 'max'),
};

const size = integer();

function readDType(options: unknown): DType | undefined {
  return readOptions(options, { dtype: oneOf(DTYPES) }).dtype;
}

/** A column-major view of the user's array. */
function wrap(data: unknown, rows: number, cols: number, options: unknown): View {
  if (!isFloatArray(data)) throw invalid('data', 'a Float64Array or Float32Array', data);
  const isSingle = typedArrayName(data) === 'Float32Array';
  const dtype = readDType(options) ?? (isSingle ? 'float32' : 'float64');
  if (isSingle !== (dtype === 'float32')) {
    throw invalid('data', `a Float${isSingle ? 64 : 32}Array to hold ${dtype}`, data);
  }
  checkSize(rows, cols, dtype);
  const length = rows * cols * partsOf(dtype);
  if (data.length === length) return view(data, dtype, 0, rows, cols, 1, rows);
  throw new OrthantError(
    'ERR_SHAPE',
    `data has ${data.length} elements, but ${rows * cols} entries of ${dtype} take ${length}`,
  );
}

/**
 * A dense matrix. It may hold NaN and Infinity; the calls that cannot use them refuse them.
 * Methods return new matrices, and only `set` changes one.
 */
export class Matrix<D extends DType = 'float64'> extends StoredMatrix<D> {
  /** The number of rows. */
  readonly rows: number;
  /** The number of columns. */
  readonly cols: number;
  /** The type of the entries. */
  readonly dtype: D;
  #view: View;
  /** Whether a factorization still reads this memory, so that writing needs a copy first. */
  #isShared: boolean;
  /** The length of the array when it was wrapped; its buffer can shrink or be detached later. */
  #length: number;

  private constructor(key: symbol, A: unknown, isShared: boolean) {
    super();
    checkPrivate(key, 'Matrix', 'Matrix.from, Matrix.zeros or Matrix.fromRowMajor');
    this.#view = A as View;
    this.#isShared = isShared;
    this.#length = this.#view.data.length;
    this.rows = this.#view.rows;
    this.cols = this.#view.cols;
    this.dtype = this.#view.dtype as D;
  }

  /** @internal */
  static adopt<D extends DType>(A: View, isShared: boolean): Matrix<D> {
    return new Matrix<D>(PRIVATE, A, isShared || A.conjugate);
  }

  /** The matrix's memory, to read. @internal */
  static viewOf(A: Matrix<DType>, name = 'the matrix'): View {
    if (A.#view.data.length >= A.#length) return A.#view;
    throw new OrthantError(
      'ERR_INVALID_ARGUMENT',
      `${name} wraps an array whose buffer has been detached or shrunk`,
    );
  }

  /** The arguments of `adopt` that give such a matrix. @internal */
  static stateOf(A: Matrix<DType>, name: string): [View, boolean] {
    return [Matrix.viewOf(A, name), A.#isShared];
  }

  /** The matrix's memory, to write. @internal */
  static writableViewOf(A: Matrix<DType>, name = 'the matrix'): View {
    if (A.#isShared) {
      A.#view = compactView(clone(A.#view));
      A.#isShared = false;
      A.#length = A.#view.data.length;
    }
    return Matrix.viewOf(A, name);
  }

  /**
   * Copies any matrix form, converting to `dtype` if given. O(mn).
   *
   * @throws `ERR_SHAPE` for ragged rows; `ERR_INVALID_ARGUMENT` for an entry that is no number, or
   * for complex entries and a real `dtype`; `ERR_TOO_LARGE`.
   */
  static from<Input extends MatrixInput, D extends DType = DTypeOf<Input>>(
    input: Input,
    options?: DTypeOptions<D>,
  ): Matrix<NoInfer<D>> {
    const dtype = readDType(options);
    const operand = readMatrix(input, 'input');
    const { view: A, isCopy } = withDType(operand, dtype ?? operand.view.dtype);
    return toMatrix(isCopy && A.rowStride === 1 ? A : clone(A));
  }

  /** A matrix of zeros. O(mn). @throws `ERR_TOO_LARGE` before allocating. */
  static zeros<D extends DType = 'float64'>(
    rows: number,
    cols: number,
    options?: DTypeOptions<D>,
  ): Matrix<NoInfer<D>> {
    const dtype = readDType(options) ?? 'float64';
    return toMatrix(allocate(size(rows, 'rows'), size(cols, 'cols'), dtype));
  }

  /** The n×n identity. O(n²). @throws `ERR_TOO_LARGE` before allocating. */
  static identity<D extends DType = 'float64'>(
    n: number,
    options?: DTypeOptions<D>,
  ): Matrix<NoInfer<D>> {
    return toMatrix(identity(size(n, 'n'), n, readDType(options) ?? 'float64'));
  }

  /**
   * Wraps `data`, column after column, without a copy: a change to either shows in both.
   * Complex entries are interleaved in a `Float64Array`.
   *
   * @throws `ERR_SHAPE` unless `data` has exactly the length the shape needs.
   */
  static fromColumnMajor<Data extends Storage<DType>, D extends DType = DTypeOf<Data>>(
    data: Data,
    rows: number,
    cols: number,
    options?: DTypeOptions<D>,
  ): Matrix<NoInfer<D>> {
    return Matrix.adopt(wrap(data, size(rows, 'rows'), size(cols, 'cols'), options), false);
  }

  /** As `fromColumnMajor`, for `data` stored row after row. */
  static fromRowMajor<Data extends Storage<DType>, D extends DType = DTypeOf<Data>>(
    data: Data,
    rows: number,
    cols: number,
    options?: DTypeOptions<D>,
  ): Matrix<NoInfer<D>> {
    return Matrix.adopt(
      transposed(wrap(data, size(cols, 'cols'), size(rows, 'rows'), options)),
      false,
    );
  }

  /** Entry (i, j), from 0. @throws `ERR_INVALID_ARGUMENT` outside the matrix. */
  get(i: number, j: number): Scalar<D>;
  get(i: number, j: number, options?: unknown): Scalar<D> {
    refuseOptions(options, 'Matrix.get');
    return toScalar(
      Matrix.viewOf(this),
      checkIndex(i, this.rows, 'i'),
      checkIndex(j, this.cols, 'j'),
    );
  }

  /** Sets entry (i, j). @throws `ERR_INVALID_ARGUMENT` outside the matrix, or for no number. */
  set(i: number, j: number, value: number | Scalar<D>): void;
  set(i: number, j: number, value: number | Scalar<D>, options?: unknown): void {
    refuseOptions(options, 'Matrix.set');
    checkIndex(i, this.rows, 'i');
    checkIndex(j, this.cols, 'j');
    if (typeof value === 'number') {
      setEntry(Matrix.writableViewOf(this), i, j, value);
    } else if (this.dtype === 'complex128' && isComplex(value)) {
      setEntry(Matrix.writableViewOf(this), i, j, value.re, value.im);
    } else {
      throw invalid('value', `a number that ${this.dtype} can hold`, value);
    }
  }

  /** A copy of column j. O(m). @throws `ERR_INVALID_ARGUMENT` outside the matrix. */
  column(j: number): Vector<D>;
  column(j: number, options?: unknown): Vector<D> {
    refuseOptions(options, 'Matrix.column');
    return toVector(column(Matrix.viewOf(this), checkIndex(j, this.cols, 'j')));
  }

  /** A copy of row i, as a vector. O(n). @throws `ERR_INVALID_ARGUMENT` outside the matrix. */
  row(i: number): Vector<D>;
  row(i: number, options?: unknown): Vector<D> {
    refuseOptions(options, 'Matrix.row');
    return toVector(column(transposed(Matrix.viewOf(this)), checkIndex(i, this.rows, 'i')));
  }

  /**
   * A copy, as an array of rows. O(mn).
   *
   * @throws `ERR_TOO_LARGE` if that would take over 1 GiB, or half of the free JavaScript heap.
   */
  toArray(): Scalar<D>[][];
  toArray(options?: unknown): Scalar<D>[][] {
    refuseOptions(options, 'Matrix.toArray');
    const A = Matrix.viewOf(this);
    checkFitsHeap(A.rows, A.cols, A.dtype === 'complex128' ? 80 : 8, 'use toColumnMajor');
    const rows: Scalar<D>[][] = [];
    for (let i = 0; i < A.rows; i++) {
      const row = new Array<Scalar<D>>(A.cols);
      for (let j = 0; j < A.cols; j++) row[j] = toScalar(A, i, j);
      rows.push(row);
    }
    return rows;
  }

  /** A copy, column after column; complex entries are interleaved. O(mn). */
  toColumnMajor(): Storage<D>;
  toColumnMajor(options?: unknown): Storage<D> {
    refuseOptions(options, 'Matrix.toColumnMajor');
    return toStorage(Matrix.viewOf(this));
  }

  /** Aᵀ, as a copy. O(mn). */
  transpose(): Matrix<D>;
  transpose(options?: unknown): Matrix<D> {
    refuseOptions(options, 'Matrix.transpose');
    return toMatrix(clone(transposed(Matrix.viewOf(this))));
  }

  /** The conjugate transpose Aᴴ, as a copy. O(mn). */
  adjoint(): Matrix<D>;
  adjoint(options?: unknown): Matrix<D> {
    refuseOptions(options, 'Matrix.adjoint');
    return toMatrix(clone(adjoint(Matrix.viewOf(this))));
  }

  /** AB, for a matrix or a vector B. 2mnk flops. @throws `ERR_SHAPE`. */
  multiply<Input extends MatrixInput | VectorInput>(
    B: Input,
  ): Like<Input, Promote<D, DTypeOf<Input>>>;
  multiply<Input extends MatrixInput | VectorInput>(
    B: Input,
    options?: unknown,
  ): Like<Input, Promote<D, DTypeOf<Input>>> {
    refuseOptions(options, 'Matrix.multiply');
    const operand = readOperand(B, 'B');
    checkRows(operand, this.cols, 'the columns of the matrix');
    const [left, right] = this.#with(operand);
    const P = product(left.view, right.view);
    return (right.isVector ? toVector(P) : toMatrix(P)) as Like<Input, Promote<D, DTypeOf<Input>>>;
  }

  /** A + B. O(mn). @throws `ERR_SHAPE` unless they have the same shape. */
  add<Input extends MatrixInput>(B: Input): Matrix<Promote<D, DTypeOf<Input>>>;
  add<Input extends MatrixInput>(B: Input, options?: unknown): Matrix<Promote<D, DTypeOf<Input>>> {
    refuseOptions(options, 'Matrix.add');
    return toMatrix(this.#plus(1, B));
  }

  /** A − B. O(mn). @throws `ERR_SHAPE` unless they have the same shape. */
  subtract<Input extends MatrixInput>(B: Input): Matrix<Promote<D, DTypeOf<Input>>>;
  subtract<Input extends MatrixInput>(
    B: Input,
    options?: unknown,
  ): Matrix<Promote<D, DTypeOf<Input>>> {
    refuseOptions(options, 'Matrix.subtract');
    return toMatrix(this.#plus(-1, B));
  }

  /** Every entry times `factor`. A real factor keeps the dtype. O(mn). */
  scale<Factor extends number | Complex>(
    factor: Factor,
  ): Matrix<Factor extends number ? D : 'complex128'>;
  scale<Factor extends number | Complex>(
    factor: Factor,
    options?: unknown,
  ): Matrix<Factor extends number ? D : 'complex128'> {
    refuseOptions(options, 'Matrix.scale');
    const A = Matrix.viewOf(this);
    if (typeof factor === 'number') return toMatrix(timesReal(A, factor));
    if (isComplex(factor)) return toMatrix(timesComplex(A, factor));
    throw invalid('factor', 'a number or { re, im }', factor);
  }

  /** A norm, by default Frobenius, free of needless overflow. O(mn). The 2-norm is `svd(A).s[0]`. */
  norm(kind?: MatrixNorm): number;
  norm(kind: MatrixNorm = 'frobenius', options?: unknown): number {
    refuseOptions(options, 'Matrix.norm');
    const known = oneOf(Object.keys(norms) as MatrixNorm[])(kind, 'kind');
    const A = Matrix.viewOf(this);
    return A.rows * A.cols === 0 ? 0 : norms[known](A);
  }

  /** The rows, so that `JSON.stringify` writes what `Matrix.from` reads. As `toArray`. */
  toJSON(): Scalar<D>[][];
  toJSON(key?: unknown): Scalar<D>[][] {
    if (typeof key !== 'string') refuseOptions(key, 'Matrix.toJSON');
    return this.toArray();
  }

  /** Aligned columns of six digits; of a large matrix, the corners. `console.log` shows the same. */
  override toString(): string;
  override toString(options?: unknown): string {
    refuseOptions(options, 'Matrix.toString');
    return formatMatrix(Matrix.viewOf(this));
  }

  /** @internal */
  toOperand(name: string): Operand {
    return { view: Matrix.viewOf(this, name), name, isVector: false, isCopy: false };
  }

  #with(other: Operand): [Operand, Operand] {
    return promoted(readMatrix(this, 'the matrix'), other);
  }

  /** A + sign·B. */
  #plus(sign: 1 | -1, B: unknown): View {
    const operand = readMatrix(B, 'B');
    if (operand.view.rows !== this.rows || operand.view.cols !== this.cols) {
      throw new OrthantError(
        'ERR_SHAPE',
        `B is ${shapeOf(operand.view)}, but needs to be ${shapeOf(this)} like the matrix`,
      );
    }
    const [left, right] = this.#with(operand);
    const sum = clone(left.view);
    kernels().add(sum, right.view, sign, 1);
    return sum;
  }
}

/** Gives a view that nothing else uses to the user. @internal */
export function toMatrix<D extends DType>(A: View): Matrix<D> {
  return Matrix.adopt<D>(compactView(A), false);
}

/** A copy of one column. @internal */
export function toVector<D extends DType>(x: View): Vector<D> {
  const data = toStorage(x);
  if (x.dtype !== 'complex128') return data as Vector<D>;
  return Matrix.fromColumnMajor(data, x.rows, 1, { dtype: 'complex128' }) as Vector<D>;
}

/** In double precision, since the factor may be past float32's range where the products are not. */
function timesReal(A: View, factor: number): View {
  const scaled = clone(A, promote(A.dtype, 'float64'));
  kernels().add(scaled, scaled, factor, 0);
  return converted(scaled, A.dtype);
}

function timesComplex(A: View, { re, im }: Complex): View {
  const scaled = clone(A, 'complex128');
  const factor = allocate(1, 1, 'complex128');
  setEntry(factor, 0, 0, re, im);
  kernels().scale(scaled, scaled, broadcast(factor, A.rows, A.cols), 'multiply');
  return scaled;
}

function checkIndex(index: number, count: number, name: string): number {
  if (Number.isInteger(index) && index >= 0 && index < count) return index;
  throw invalid(name, `an integer index below ${count}`, index);
}
