/** Sparse, dense and matrix-free arguments, as the one thing that iterations need of them. */
import { describe, invalid, OrthantError } from '../errors';
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { sparseConverted, sparsify } from '../kernels/csr-transforms';
import type { DType } from '../kernels/dtype';
import type { Csr } from '../kernels/kernels';
import { absoluteColumnSums, absoluteProduct } from '../kernels/magnitudes';
import { converted, entryNorm, scaleRows } from '../kernels/operations';
import { adjoint, transposed, vectorView, type View } from '../kernels/view';
import { checkFinite } from '../matrix/checks';
import { readMatrix } from '../matrix/input';
import { Matrix } from '../matrix/matrix';
import { isOperator, type Operator, readOperator } from '../matrix/operator';
import { SparseMatrix } from '../matrix/sparse-matrix';
import { Partition } from '../orthogonal/group/partition';
import { applyByColumns, type UserFunction } from '../orthogonal/user-operator';

/** Y ← αAX + βY. With β = 0, Y is not read. */
export type Product = (Y: View, X: View, alpha: number, beta: number) => void;

/** The sums of the rows and of the columns of |A|, with each term times its weight if given. */
export interface Magnitudes {
  readonly rowSums: (columnWeights?: Float64Array) => Float64Array;
  readonly columnSums: (rowWeights?: Float64Array) => Float64Array;
}

export interface LinearMap {
  readonly rows: number;
  readonly cols: number;
  readonly apply: Product;
  /** For vectors. Absent only for an operator that has none. */
  readonly applyAdjoint?: Product;
  /** The stored entries, which an operator does not have. */
  readonly entries?: () => Csr;
  /** Absent for an operator too. */
  readonly magnitudes?: Magnitudes;
  /** For a square map in a group. `rows` and `cols` are then this member's share. */
  readonly partition?: Partition;
}

export function partitionOf({ partition, rows }: LinearMap): Partition {
  return partition ?? Partition.alone(rows);
}

/** An argument, before the dtype of the whole problem is known. */
export interface MapSource {
  readonly rows: number;
  readonly cols: number;
  readonly dtype: DType;
  /** Whether its maps have `magnitudes`. */
  readonly isStored: boolean;
  /** For vectors of a dtype that is complex if the argument is. A user's function fails in `partition`. */
  mapFor(dtype: DType, partition?: Partition): LinearMap;
}

/** Operators that Orthant has made from stored entries, and need not treat as a user's functions. */
export const STORED_OPERATORS = new WeakMap<object, MapSource>();

export function sparseMap(S: Csr): Required<Omit<LinearMap, 'partition'>> {
  return {
    rows: S.rows,
    cols: S.cols,
    apply: (Y, X, alpha, beta) => kernels().sparseMultiply(Y, S, X, alpha, beta),
    applyAdjoint: (Y, X, alpha, beta) => kernels().sparseMultiplyAdjoint(Y, S, X, alpha, beta),
    entries: () => S,
    magnitudes: {
      rowSums: (weights) => absoluteProduct(S, false, weights),
      columnSums: (weights) => absoluteProduct(S, true, weights),
    },
  };
}

function denseMap(A: View): LinearMap {
  let entries: Csr | undefined;
  return {
    rows: A.rows,
    cols: A.cols,
    apply: (Y, X, alpha, beta) => kernels().multiply(Y, A, X, alpha, beta),
    applyAdjoint: (Y, X, alpha, beta) => kernels().multiply(Y, adjoint(A), X, alpha, beta),
    entries: () => (entries ??= sparsify(A)),
    magnitudes: {
      rowSums: (weights) => absoluteColumnSums(transposed(A), weights),
      columnSums: (weights) => absoluteColumnSums(A, weights),
    },
  };
}

/** The product with diag(left)·A·diag(right). An absent factor is the identity. */
export function scaledProduct(
  left: Float64Array | undefined,
  apply: Product,
  right: Float64Array | undefined,
): Product {
  let [input, image]: (View | undefined)[] = [];
  const like = (X: View, work?: View) =>
    work?.cols === X.cols ? work : allocate(X.rows, X.cols, X.dtype);
  return (Y, X, alpha, beta) => {
    if (right) scaleRows((input = like(X, input)), X, right);
    if (!left) return apply(Y, input ?? X, alpha, beta);
    apply((image = like(Y, image)), input ?? X, 1, 0);
    scaleRows(image, image, left);
    kernels().add(Y, image, alpha, beta);
  };
}

/** The user's function, with errors that say which call of it went wrong. */
function guarded(f: UserFunction, name: string): UserFunction {
  let calls = 0;
  return (x, out) => {
    calls++;
    let returned;
    try {
      returned = f(x, out);
    } catch (cause) {
      const message: unknown = (cause as Partial<Error> | null)?.message;
      const text = typeof message === 'string' ? message : describe(cause);
      throw new OrthantError('ERR_INVALID_ARGUMENT', `${name} threw on call ${calls}: ${text}`, {
        cause,
      });
    }
    if (Number.isFinite(entryNorm(vectorView(out), 'max'))) return returned;
    const k = out.findIndex((entry) => !Number.isFinite(entry));
    const why = x.every(Number.isFinite)
      ? 'entries must be finite'
      : 'its input has overflowed too';
    throw new OrthantError(
      'ERR_NOT_FINITE',
      `${name} wrote ${out[k]} to out[${k}] on call ${calls}; ${why}`,
    );
  };
}

/** The product with the user's f, a matrix of this shape and dtype. */
function userProduct(
  f: UserFunction,
  shape: { rows: number; cols: number; dtype: DType },
  name: string,
  partition: Partition | undefined,
): Product {
  const call = applyByColumns(guarded(f, name), shape, name, partition);
  let work: View | undefined;
  return (Y, X, alpha, beta) => {
    if (beta !== 0 && work?.cols !== Y.cols) work = allocate(Y.rows, Y.cols, Y.dtype);
    const image = beta === 0 ? Y : (work as View);
    call(image, X);
    if (alpha !== 1 || beta !== 0) kernels().add(Y, image, alpha, beta);
  };
}

function operatorSource(operator: Operator<DType>, name: string): MapSource {
  const shape = readOperator(operator, name);
  const { rows, cols } = shape;
  const turned = { ...shape, rows: cols, cols: rows };
  const forward = operator.apply.bind(operator);
  const backward = operator.applyAdjoint?.bind(operator);
  const mapFor = (_: DType, partition?: Partition) => ({
    rows,
    cols,
    apply: userProduct(forward, shape, `${name}.apply`, partition),
    applyAdjoint: backward && userProduct(backward, turned, `${name}.applyAdjoint`, partition),
  });
  return { ...shape, isStored: false, mapFor };
}

/** Of the dense forms only a `Matrix` has `cols`. */
function isOperatorWithoutApply(input: object): boolean {
  return 'cols' in input && !('data' in input) && !(input instanceof Matrix);
}

export function readMapSource(input: unknown, name: string): MapSource {
  if (input instanceof SparseMatrix) {
    const { rows, cols, dtype } = input;
    const S = SparseMatrix.csrOf(input);
    const mapFor = (wanted: DType) => sparseMap(sparseConverted(S, wanted));
    return { rows, cols, dtype, isStored: true, mapFor };
  }
  if (isOperator(input)) return STORED_OPERATORS.get(input) ?? operatorSource(input, name);
  if (typeof input !== 'object' || input === null || isOperatorWithoutApply(input))
    throw invalid(name, 'a matrix, or an operator { rows, cols, apply }', input);
  const operand = readMatrix(input, name);
  checkFinite(operand);
  const { rows, cols, dtype } = operand.view;
  const mapFor = (wanted: DType) => denseMap(converted(operand.view, wanted));
  return { rows, cols, dtype, isStored: true, mapFor };
}

/** R ← B − AX. The usual start, X = 0, costs no product; but in a group no member can see that. */
export function formResidual(R: View, A: LinearMap, X: View, B: View): void {
  kernels().copy(R, B, 'all');
  if (A.partition?.channel || entryNorm(X, 'max') !== 0) A.apply(R, X, -1, 1);
}
