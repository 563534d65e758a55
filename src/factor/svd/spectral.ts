/** The public calls that stand on the singular values: `svd`, `singularValues`, `polar`, `cond` and `bidiagonalize`. */
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import type { DType } from '../../kernels/dtype';
import { clone, converted, gram, product, scaleRows } from '../../kernels/operations';
import { adjoint, columnRange, diagonal, vectorView, type View } from '../../kernels/view';
import { checkFinite, checkNoOverflow } from '../../matrix/checks';
import { readMatrix } from '../../matrix/input';
import type { Matrix } from '../../matrix/matrix';
import { toMatrix, toResult, toStorage } from '../../matrix/output';
import type { DTypeOf, MatrixInput, Storage } from '../../matrix/types';
import { boolean, readOptions, refuseOptions } from '../../options';
import { conditionNumber } from '../condition';
import { moderated, multiple } from '../scaling';
import { leadingColumns } from '../unitary';
import { bidiagonalForm } from './bidiagonal';
import { decomposeSingular, singularValues as valuesOf } from './svd';

/** A = U·B·Vᴴ, where k = min(m, n). */
export interface BidiagonalFactors<D extends DType = 'float64'> {
  /** m×k, with orthonormal columns. */
  readonly U: Matrix<D>;
  /** k×k, real and non-negative: upper bidiagonal, or lower if A is wide. */
  readonly B: Matrix<D>;
  /** n×k, with orthonormal columns. */
  readonly V: Matrix<D>;
}

/** A = U·diag(s)·Vᴴ, where k = min(m, n). */
export interface SingularFactors<D extends DType = 'float64'> {
  /** m×k, or m×m with `full`, with orthonormal columns. */
  readonly U: Matrix<D>;
  /** The k singular values, real and falling. */
  readonly s: Storage<D>;
  /** n×k, or n×n with `full`, with orthonormal columns: V itself, and not its adjoint. */
  readonly V: Matrix<D>;
}

/** The option of `svd`. */
export interface SingularOptions {
  /**
   * Completes U and V to square unitary matrices. The added columns of V are in the null space of a
   * wide A, which the thin V leaves out.
   */
  full?: boolean | undefined;
}

/** A = UH. */
export interface PolarFactors<D extends DType = 'float64'> {
  /** m×n: the nearest matrix to A with orthonormal columns, or orthonormal rows if A is wide. */
  readonly U: Matrix<D>;
  /** n×n, exactly Hermitian, and positive semidefinite. */
  readonly H: Matrix<D>;
}

function readFinite(A: unknown): View {
  const operand = readMatrix(A, 'A');
  checkFinite(operand);
  return operand.view;
}

/**
 * Reduces A to bidiagonal form by reflectors. O(mnk), and backward stable in norm.
 *
 * @throws `ERR_NOT_FINITE`, also if B overflows.
 */
export function bidiagonalize<Input extends MatrixInput>(
  A: Input,
): BidiagonalFactors<DTypeOf<Input>>;
export function bidiagonalize<Input extends MatrixInput>(
  A: Input,
  options?: unknown,
): BidiagonalFactors<DTypeOf<Input>> {
  refuseOptions(options, 'bidiagonalize');
  const given = readFinite(A);
  const isWide = given.rows < given.cols;
  const { U, V, d, e, factor } = bidiagonalForm(isWide ? adjoint(given) : given);
  const k = d.length;
  const B = allocate(k, k, given.dtype);
  kernels().copy(diagonal(B), vectorView(d), 'all');
  kernels().copy(diagonal(columnRange(B, k - e.length)), vectorView(e), 'all');
  const unscaled = multiple(isWide ? adjoint(B) : B, 1 / factor);
  checkNoOverflow(unscaled, 'the bidiagonal factor of A');
  const [left, right] = isWide ? [V, U] : [U, V];
  return {
    U: toMatrix(leadingColumns(left, k)),
    B: toMatrix(unscaled),
    V: toMatrix(leadingColumns(right, k)),
  };
}

/** Singular values as a user gets them: real, in the precision of A. */
function toValues<D extends DType>(s: Float64Array, dtype: DType): Storage<D> {
  const values = converted(vectorView(s), dtype === 'float32' ? 'float32' : 'float64');
  checkNoOverflow(values, 'the largest singular value of A');
  return toStorage(values);
}

/**
 * The singular value decomposition, thin unless `full` is set. O(mnk), and backward stable in norm:
 * each value is within a small multiple of u·s[0].
 *
 * @throws `ERR_NOT_FINITE`, also if s[0] overflows; `ERR_TOO_LARGE`; `ERR_NO_CONVERGENCE`.
 */
export function svd<Input extends MatrixInput>(
  A: Input,
  options: SingularOptions | undefined,
): SingularFactors<DTypeOf<Input>>;
/** The thin singular value decomposition. */
export function svd<Input extends MatrixInput>(A: Input): SingularFactors<DTypeOf<Input>>;
export function svd<Input extends MatrixInput>(
  A: Input,
  options?: unknown,
): SingularFactors<DTypeOf<Input>> {
  // A number is the index that `map` passes.
  const { full } = readOptions(typeof options === 'number' ? {} : options, { full: boolean });
  const { U, s, V } = decomposeSingular(readFinite(A), full);
  return toResult({ U: toMatrix(U), s: toValues(s, U.dtype), V: toMatrix(V) });
}

/**
 * The min(m, n) singular values, falling: the very `s` of `svd`, in about half the time.
 *
 * @throws `ERR_NOT_FINITE`, also if the first overflows; `ERR_NO_CONVERGENCE`.
 */
export function singularValues<Input extends MatrixInput>(A: Input): Storage<DTypeOf<Input>>;
export function singularValues<Input extends MatrixInput>(
  A: Input,
  options?: unknown,
): Storage<DTypeOf<Input>> {
  refuseOptions(options, 'singularValues');
  const given = readFinite(A);
  return toValues(valuesOf(given), given.dtype);
}

/**
 * The polar decomposition, from the SVD and at its cost. U is unique if A has full rank.
 *
 * @throws `ERR_NOT_FINITE`, also if H overflows; `ERR_NO_CONVERGENCE`.
 */
export function polar<Input extends MatrixInput>(A: Input): PolarFactors<DTypeOf<Input>>;
export function polar<Input extends MatrixInput>(
  A: Input,
  options?: unknown,
): PolarFactors<DTypeOf<Input>> {
  refuseOptions(options, 'polar');
  const { scaled, factor } = moderated(readFinite(A));
  const { U, s, V } = decomposeSingular(scaled);
  const root = clone(adjoint(V));
  scaleRows(root, root, s.map(Math.sqrt));
  const H = gram(root);
  kernels().add(H, H, 1 / factor, 0);
  checkNoOverflow(H, 'the Hermitian factor of A');
  return { U: toMatrix(product(U, adjoint(V))), H: toMatrix(H) };
}

/**
 * The condition number in the 2-norm: the largest of the min(m, n) singular values over the
 * smallest. O(mnk). A singular matrix gives Infinity or, through rounding, about 1/u or more; an
 * empty one gives 1.
 *
 * @throws `ERR_NOT_FINITE`.
 */
export function cond(A: MatrixInput): number;
export function cond(A: MatrixInput, options?: unknown): number {
  refuseOptions(options, 'cond');
  return conditionNumber(readFinite(A));
}
