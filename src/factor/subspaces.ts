/** The public calls that stand on the rank: `rank`, `cod`, `pinv`, `nullSpace` and `orth`. */
import { checkSize } from '../kernels/allocate';
import type { DType } from '../kernels/dtype';
import { adjoint } from '../kernels/view';
import { checkNoOverflow } from '../matrix/checks';
import { readMatrix } from '../matrix/input';
import type { Matrix } from '../matrix/matrix';
import { toMatrix } from '../matrix/output';
import type { DTypeOf, MatrixInput } from '../matrix/types';
import { readOptions } from '../options';
import { solveReduced } from './cod';
import { factorize } from './factorize';
import { completed, type QRState, rankOf } from './qr-state';
import { judged, type RankOptions, readRcond } from './rank';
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
  const { view } = readMatrix(A, 'A');
  const factors = factorize(view);
  return rcond === undefined ? judged(view, factors) : { ...factors, rcond };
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
 * The n×m Moore-Penrose inverse of A cut to `rank(A, options)`. O(mnk). To solve with it, `lstsq`
 * is faster and more accurate. Where columns differ so much in size that the rounded inverse would no
 * longer fit, it gives the inverse of `rank` independent columns, with zero rows for the others.
 *
 * @throws `ERR_NOT_FINITE`, also if the inverse overflows.
 */
export function pinv<Input extends MatrixInput>(
  A: Input,
  options?: RankOptions,
): Matrix<DTypeOf<Input>> {
  const complete = completed(factorArgument(A, options));
  const inverse = solveReduced(complete, adjoint(leadingColumns(complete.Q, complete.rank)));
  checkNoOverflow(inverse, 'the pseudoinverse of A');
  return toMatrix(inverse);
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
