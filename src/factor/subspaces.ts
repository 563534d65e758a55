/** The public calls that stand on the rank: `rank`, `cod`, `nullSpace` and `orth`. */
import { checkSize } from '../kernels/allocate';
import type { DType } from '../kernels/dtype';
import { readMatrix } from '../matrix/input';
import type { Matrix } from '../matrix/matrix';
import { toMatrix } from '../matrix/output';
import type { DTypeOf, MatrixInput } from '../matrix/types';
import { readOptions } from '../options';
import { factorForRank } from './low-rank';
import { completed, type QRState, rankOf } from './qr-state';
import { type RankOptions, readRcond } from './rank';
import { leadingColumns, trailingColumns } from './unitary';

/** A = Q·T·Zᴴ, up to what the rank leaves out. */
export interface CompleteFactors<D extends DType = 'float64'> {
  /** m×rank: an orthonormal basis of the range of A. */
  readonly Q: Matrix<D>;
  /** rank×rank and upper triangular, with a real positive diagonal. */
  readonly T: Matrix<D>;
  /** n×rank: an orthonormal basis of the range of Aᴴ. */
  readonly Z: Matrix<D>;
  /** The numerical rank. */
  readonly rank: number;
}

function factorArgument(A: unknown, options: unknown): QRState {
  const { rcond } = readOptions(options, { rcond: readRcond });
  return factorForRank(readMatrix(A, 'A').view, rcond);
}

/**
 * The number of singular values above the cut that `RankOptions` describes. Costs a QR, and O(nk²)
 * more, where k = min(m, n), unless the rank is clearly n.
 *
 * @throws `ERR_NOT_FINITE`, also if the norm of a column overflows.
 */
export function rank(A: MatrixInput, options?: RankOptions): number {
  return rankOf(factorArgument(A, options));
}

/** The complete orthogonal decomposition, cut to `rank(A, options)`. O(mnk); throws as `rank` does. */
export function cod<Input extends MatrixInput>(
  A: Input,
  options?: RankOptions,
): CompleteFactors<DTypeOf<Input>> {
  const { Q, T, Z, rank } = completed(factorArgument(A, options));
  return {
    Q: toMatrix(leadingColumns(Q, rank)),
    T: toMatrix(T),
    Z: toMatrix(leadingColumns(Z, rank)),
    rank,
  };
}

/**
 * An orthonormal basis of the null space: n×(n − rank). O(mnk + n²k).
 *
 * @throws as `rank` does, and `ERR_TOO_LARGE`.
 */
export function nullSpace<Input extends MatrixInput>(
  A: Input,
  options?: RankOptions,
): Matrix<DTypeOf<Input>> {
  const state = factorArgument(A, options);
  const { cols, dtype } = state.R;
  checkSize(cols, cols - rankOf(state), dtype, 'the null space');
  const { Z, rank } = completed(state);
  return toMatrix(trailingColumns(Z, rank));
}

/** An orthonormal basis of the range: m×rank. O(mnk); throws as `rank` does. */
export function orth<Input extends MatrixInput>(
  A: Input,
  options?: RankOptions,
): Matrix<DTypeOf<Input>> {
  const { Q, rank } = completed(factorArgument(A, options));
  return toMatrix(leadingColumns(Q, rank));
}
