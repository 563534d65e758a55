import { checkPrivate, invalid, OrthantError, PRIVATE } from '../errors';
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { compact } from '../kernels/compact';
import { compress, densify, rowIndices } from '../kernels/csr';
import { sparseAdjoint } from '../kernels/csr-transforms';
import { type DType, DTYPES, promote } from '../kernels/dtype';
import type { Csr } from '../kernels/kernels';
import { clone, converted } from '../kernels/operations';
import { conjugated, type View } from '../kernels/view';
import { integer, oneOf, readOptions, refuseOptions } from '../options';
import { isList } from './arrays';
import { checkFinite, checkNoOverflow, checkRows, type Operand, shapeOf } from './checks';
import { readOperand, readVector, withDType } from './input';
import type { Matrix } from './matrix';
import { toLike, toMatrix, toVector } from './output';
import { StoredMatrix } from './stored-matrix';
import type {
  DTypeOf,
  DTypeOptions,
  Like,
  MatrixInput,
  Promote,
  RealVectorInput,
  Vector,
  VectorInput,
} from './types';

/** The most rows, columns or entries of a sparse matrix. Even an empty row costs memory. @internal */
export const MAX_SPARSE_SIZE = 2 ** 29;

function checkSparseSize(count: number, name: string): void {
  if (integer()(count, name) <= MAX_SPARSE_SIZE) return;
  throw new OrthantError(
    'ERR_TOO_LARGE',
    `${name} is ${count}, past the limit of ${MAX_SPARSE_SIZE} for a sparse matrix`,
  );
}

/** A copy of `length` integers in [0, bound). `source` says where the length comes from. */
function readIndices(list: unknown, name: string, length: number, source: string, bound: number) {
  if (!isList(list)) throw invalid(name, 'an array or typed array', list);
  if (list.length !== length) {
    throw new OrthantError(
      'ERR_SHAPE',
      `${name} has ${list.length} entries, but needs ${length} to match ${source}`,
    );
  }
  const indices = new Int32Array(length);
  for (let k = 0; k < length; k++) {
    const index = list[k];
    if (typeof index !== 'number' || !Number.isInteger(index) || index < 0 || index >= bound) {
      throw invalid(`${name}[${k}]`, `an integer from 0 to ${bound - 1}`, index);
    }
    indices[k] = index;
  }
  return indices;
}

function readValues(rows: number, cols: number, values: unknown, options: unknown): View {
  const { dtype } = readOptions(options, { dtype: oneOf(DTYPES) });
  checkSparseSize(rows, 'rows');
  checkSparseSize(cols, 'cols');
  const given = readVector(values, 'values');
  checkSparseSize(given.view.rows, 'the number of values');
  const operand = withDType(given, dtype ?? given.view.dtype);
  checkFinite(operand);
  return operand.view;
}

/**
 * An immutable matrix of finite entries in compressed sparse rows. `lstsq`, `solve`, `sparseQR` and
 * the iterative solvers use it as it is; other calls expand it.
 */
export class SparseMatrix<D extends DType = 'float64'> extends StoredMatrix<D> {
  /** The number of rows. */
  readonly rows: number;
  /** The number of columns. */
  readonly cols: number;
  /** The type of the entries. */
  readonly dtype: D;
  /** The number of stored entries, explicit zeros included. */
  readonly nonzeros: number;
  readonly #csr: Csr;

  private constructor(key: symbol, csr: unknown) {
    super();
    checkPrivate(key, 'SparseMatrix', 'SparseMatrix.fromTriplets or fromCSR');
    this.#csr = csr as Csr;
    this.rows = this.#csr.rows;
    this.cols = this.#csr.cols;
    this.dtype = this.#csr.values.dtype as D;
    this.nonzeros = this.#csr.indices.length;
  }

  /** Takes over valid compressed rows. @internal */
  static adopt<D extends DType>(csr: Csr): SparseMatrix<D> {
    checkNoOverflow(csr.values, 'a sum of duplicate entries');
    return new SparseMatrix<D>(PRIVATE, compact(csr));
  }

  /** @internal */
  static csrOf(S: SparseMatrix<DType>): Csr {
    return S.#csr;
  }

  /**
   * Entry (i[k], j[k]) is values[k]. Any order; duplicates are summed. Copies, in linear time.
   *
   * @throws `ERR_INVALID_ARGUMENT` for an index out of range, `ERR_SHAPE` for lists of unequal
   * length, `ERR_NOT_FINITE`, `ERR_TOO_LARGE`.
   */
  static fromTriplets<
    Values extends VectorInput | Matrix<DType>,
    D extends DType = DTypeOf<Values>,
  >(
    rows: number,
    cols: number,
    i: RealVectorInput,
    j: RealVectorInput,
    values: Values,
    options?: DTypeOptions<D>,
  ): SparseMatrix<NoInfer<D>> {
    const entries = readValues(rows, cols, values, options);
    const rowOf = readIndices(i, 'i', entries.rows, 'values', rows);
    const columnOf = readIndices(j, 'j', entries.rows, 'values', cols);
    return SparseMatrix.adopt(compress(rows, cols, rowOf, columnOf, entries));
  }

  /**
   * Row i holds entries `pointers[i]` up to `pointers[i + 1]` of `indices` (their columns) and
   * `values`. Otherwise as `fromTriplets`.
   */
  static fromCSR<Values extends VectorInput | Matrix<DType>, D extends DType = DTypeOf<Values>>(
    rows: number,
    cols: number,
    pointers: RealVectorInput,
    indices: RealVectorInput,
    values: Values,
    options?: DTypeOptions<D>,
  ): SparseMatrix<NoInfer<D>> {
    const entries = readValues(rows, cols, values, options);
    const count = entries.rows;
    const starts = readIndices(pointers, 'pointers', rows + 1, 'rows + 1', count + 1);
    if (starts[0] !== 0) throw invalid('pointers[0]', '0', starts[0]);
    for (let i = 1; i <= rows; i++) {
      if (starts[i] >= starts[i - 1]) continue;
      throw invalid(`pointers[${i}]`, `at least the one before, ${starts[i - 1]}`, starts[i]);
    }
    if (starts[rows] !== count) {
      throw invalid(`pointers[${rows}]`, `the number of values, ${count}`, starts[rows]);
    }
    const columnOf = readIndices(indices, 'indices', count, 'values', cols);
    return SparseMatrix.adopt(compress(rows, cols, rowIndices(starts), columnOf, entries));
  }

  /** SX, for a vector or a matrix X: two flops per stored entry and column. @throws `ERR_SHAPE`. */
  multiply<Input extends MatrixInput | VectorInput>(
    x: Input,
  ): Like<Input, Promote<D, DTypeOf<Input>>>;
  multiply<Input extends MatrixInput | VectorInput>(
    x: Input,
    options?: unknown,
  ): Like<Input, Promote<D, DTypeOf<Input>>> {
    refuseOptions(options, 'SparseMatrix.multiply');
    const operand = readOperand(x, 'x');
    checkRows(operand, this.cols, 'the columns of the matrix');
    const dtype = promote(this.dtype, operand.view.dtype);
    const S = { ...this.#csr, values: converted(this.#csr.values, dtype) };
    const Y = allocate(this.rows, operand.view.cols, dtype);
    kernels().sparseMultiply(Y, S, converted(operand.view, dtype), 1, 0);
    return toLike(Y, operand);
  }

  /** Sᵀ, in linear time. Complex entries are not conjugated. */
  transpose(): SparseMatrix<D>;
  transpose(options?: unknown): SparseMatrix<D> {
    refuseOptions(options, 'SparseMatrix.transpose');
    const adjoint = sparseAdjoint(this.#csr);
    const values = this.dtype === 'complex128' ? clone(conjugated(adjoint.values)) : adjoint.values;
    return SparseMatrix.adopt({ ...adjoint, values });
  }

  /** Copies of what `fromTriplets` takes, by rows and then by columns, in linear time. */
  toTriplets(): { i: Int32Array; j: Int32Array; values: Vector<D> };
  toTriplets(options?: unknown): { i: Int32Array; j: Int32Array; values: Vector<D> } {
    refuseOptions(options, 'SparseMatrix.toTriplets');
    const { pointers, indices, values } = this.#csr;
    return { i: rowIndices(pointers), j: indices.slice(), values: toVector(values) };
  }

  /** Copies of what `fromCSR` takes, with the columns of each row rising, in linear time. */
  toCSR(): { pointers: Int32Array; indices: Int32Array; values: Vector<D> };
  toCSR(options?: unknown): { pointers: Int32Array; indices: Int32Array; values: Vector<D> } {
    refuseOptions(options, 'SparseMatrix.toCSR');
    const { pointers, indices, values } = this.#csr;
    return { pointers: pointers.slice(), indices: indices.slice(), values: toVector(values) };
  }

  /** The same matrix with every entry stored. O(mn). @throws `ERR_TOO_LARGE` before allocating. */
  toDense(): Matrix<D>;
  toDense(options?: unknown): Matrix<D> {
    refuseOptions(options, 'SparseMatrix.toDense');
    return toMatrix(densify(this.#csr));
  }

  /** The shape, dtype and number of stored entries. `console.log` shows the same. */
  override toString(): string;
  override toString(options?: unknown): string {
    refuseOptions(options, 'SparseMatrix.toString');
    return `SparseMatrix ${shapeOf(this)} ${this.dtype}, ${this.nonzeros} stored entries`;
  }

  /** @internal */
  toOperand(name: string): Operand {
    return { view: densify(this.#csr), name, isVector: false, isCopy: true };
  }
}
