/**
 * Stewart's rank-revealing URV and ULV decompositions (Leon, Björck and Gander 2013, 38 and 39).
 *
 * Strong pivoting leaves small rows at the bottom of R. An LQ of R keeps them small and triangular,
 * which is the ULV; a QR of that L gives the URV, with the same V.
 */
import { checkSize } from '../kernels/allocate';
import type { DType } from '../kernels/dtype';
import { clone, stack } from '../kernels/operations';
import { adjoint, transposed, type View } from '../kernels/view';
import { readMatrix } from '../matrix/input';
import type { Matrix } from '../matrix/matrix';
import { toMatrix } from '../matrix/output';
import type { DTypeOf, MatrixInput } from '../matrix/types';
import { readOptions } from '../options';
import { factorize } from './factorize';
import { pivotedQR } from './pivoted-qr';
import { freshState, rankOf } from './qr-state';
import { type RankOptions, readRcond } from './rank';
import { compose, leadingColumns, rowOrder } from './unitary';

/** What `urv` and `ulv` share. The triangle is k×n, where k = min(m, n). */
export interface UTVFactors<D extends DType = 'float64'> {
  /** m×k, with orthonormal columns. The first `rank` span the range of A. */
  readonly U: Matrix<D>;
  /** n×n and unitary. The columns past `rank` span the null space of A. */
  readonly V: Matrix<D>;
  /** The numerical rank. Outside its leading block of this order, the triangle is small. */
  readonly rank: number;
}

/** A = U·R·Vᴴ. */
export interface URVFactors<D extends DType = 'float64'> extends UTVFactors<D> {
  /** Upper triangular, with a real non-negative diagonal. */
  readonly R: Matrix<D>;
}

/** A = U·L·Vᴴ. */
export interface ULVFactors<D extends DType = 'float64'> extends UTVFactors<D> {
  /** Lower triangular, with a real non-negative diagonal. */
  readonly L: Matrix<D>;
}

/** A = Q·[L 0]·Vᴴ, with L square and Q not yet formed. */
function lowerForm(A: unknown, options: unknown) {
  const { rcond } = readOptions(options, { rcond: readRcond });
  const { view } = readMatrix(A, 'A');
  const { cols: n, dtype } = view;
  checkSize(n, n, dtype, 'V');
  const left = pivotedQR(view, { pivoting: 'strong', rcond });
  const right = factorize(adjoint(left.R), { method: 'householder' });
  const V = leadingColumns(compose(rowOrder(left.permutation, dtype), right.Q), n);
  const rank = rankOf(freshState(view, { ...left, rcond }, true));
  return { Q: left.Q, L: adjoint(right.R), V, rank };
}

/** [T 0], in a new matrix of `cols` columns. */
function widenedTo(T: View, cols: number): View {
  return clone(transposed(stack([transposed(T)], cols)));
}

/**
 * A = U·R·Vᴴ, with the columns of R past `rank(A, options)` about as small as the singular values
 * that it leaves out. O(mnk + n²k), and backward stable in norm.
 *
 * @throws as `rank` does, and `ERR_TOO_LARGE`.
 */
export function urv<Input extends MatrixInput>(
  A: Input,
  options?: RankOptions,
): URVFactors<DTypeOf<Input>> {
  const { Q, L, V, rank } = lowerForm(A, options);
  const inner = factorize(L);
  const U = leadingColumns(compose(Q, inner.Q), L.rows);
  return { U: toMatrix(U), R: toMatrix(widenedTo(inner.R, V.rows)), V: toMatrix(V), rank };
}

/** A = U·L·Vᴴ, with the rows of L past the rank small. It has the cost and errors of `urv`. */
export function ulv<Input extends MatrixInput>(
  A: Input,
  options?: RankOptions,
): ULVFactors<DTypeOf<Input>> {
  const { Q, L, V, rank } = lowerForm(A, options);
  const U = leadingColumns(Q, L.rows);
  return { U: toMatrix(U), L: toMatrix(widenedTo(L, V.rows)), V: toMatrix(V), rank };
}
