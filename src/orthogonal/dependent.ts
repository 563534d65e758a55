/**
 * Dependent columns. Every method first completes Q, and the directions that X lacks are then cut
 * from the small R by its singular values, as Dreier and Engwer (equation 3.4) and Stathopoulos and
 * Wu (section 3) cut them from its square.
 */
import { factorize } from '../factor/factorize';
import { dividedColumns, numericalRank, rankCut } from '../factor/rank';
import { rescued } from '../factor/scaling';
import { decomposeSingular } from '../factor/svd/svd';
import { applyUnitary } from '../factor/unitary';
import { kernels } from '../kernels/backend';
import { precision } from '../kernels/dtype';
import {
  beside,
  clone,
  columnNorms,
  entryNorm,
  product,
  scaleColumns,
  stack,
} from '../kernels/operations';
import { adjoint, block, columnRange, rowRange, type View } from '../kernels/view';
import type { Coefficients, Orthogonalizer } from './orthogonalizer';

/** X = VS + QR, and how many directions X has outside V. */
export interface Ranked extends Coefficients {
  readonly Q: View;
  readonly rank: number;
}

/**
 * A method that loses uκ² still finds singular values down to u^¼ to a share √u. One that finds a
 * smaller one may have taken its own loss of orthogonality for a direction.
 */
export const trustedShare = ({ dtype }: View): number => precision(dtype).unitRoundoff ** 0.25;

/** R, and the lengths of the columns of X, to which rounding is relative; both times `factors`. */
function withScales({ S, R }: Coefficients) {
  const { scaled, factors } = rescued(stack([S, R]));
  return { R: rowRange(scaled, S.rows), scales: columnNorms(scaled), factors };
}

/** The rank of a step whose R has this `noise`, relative to each column of X. */
export function rankOf(found: Coefficients, isTriangular: boolean, noise: number): number {
  const { R, scales } = withScales(found);
  return numericalRank(isTriangular ? R : factorize(R).R, { scales, noise });
}

/**
 * Reflects the rows of T until its first n columns are in echelon form. A column starts a row unless
 * what is left of it is `negligible`, and enough columns follow it to start the others.
 */
function reduceToEchelon(T: View, n: number, negligible: number): void {
  for (let j = 0, k = 0; k < T.rows; j++) {
    const left = block(T, k, j, T.rows - k, 1);
    const startsRow = entryNorm(left) > negligible || n - j === left.rows;
    const found = startsRow ? factorize(left, { method: 'householder' }) : undefined;
    kernels().fill(left, 0, 0);
    if (found === undefined) continue;
    kernels().copy(rowRange(left, 0, 1), found.R, 'all');
    applyUnitary(found.Q, block(T, k++, j + 1), true);
  }
}

/**
 * Keeps the `rank` leading singular directions of R, turned so that R is in echelon form. They are
 * then what Gram-Schmidt gives when it skips each column that adds nothing.
 */
function truncated(found: Coefficients, Q: View, rank: number, noise: number): Coefficients {
  const { R, scales, factors } = withScales(found);
  const unit = dividedColumns(R, scales);
  const { U, s } = decomposeSingular(unit);
  const kept = adjoint(columnRange(U, 0, rank));
  const T = clone(beside([product(kept, unit), kept]));
  reduceToEchelon(T, R.cols, rankCut(R.cols, R.dtype, noise) * Math.max(s[0], 1));

  kernels().copy(columnRange(Q, 0, rank), product(Q, adjoint(columnRange(T, R.cols))), 'all');
  const echelon = clone(columnRange(T, 0, R.cols));
  scaleColumns(echelon, echelon, scales);
  if (factors !== undefined) scaleColumns(echelon, echelon, factors, 'divide');
  return { ...found, R: echelon };
}

/**
 * The step of a method that recovers from breakdown, with a rank that can be trusted. To be dropped,
 * X may have more columns than Q, if [V Q] is square and they are finite.
 */
export function stepOnDependent(
  orthogonalizer: Orthogonalizer,
  dependent: 'complete' | 'drop',
  [Q, X, V]: readonly [View, View, View],
  signs: Float64Array | undefined,
  noise: number,
): Ranked {
  const { isTriangular, method } = orthogonalizer;
  const beyond = columnRange(X, Q.cols);
  let found = orthogonalizer.step(Q, columnRange(X, 0, Q.cols), V, signs);

  const isInDoubt = () => beyond.cols > 0 || rankOf(found, isTriangular, trustedShare(Q)) < Q.cols;
  if (method !== 'auto' && isInDoubt()) found = orthogonalizer.confirm(found, Q, V, signs);
  if (beyond.cols > 0) {
    const C = orthogonalizer.coordinates(beyond, beside([V, Q]), found.signature);
    const [S, R] = [rowRange(C, 0, V.cols), rowRange(C, V.cols)];
    found = { ...found, S: clone(beside([found.S, S])), R: clone(beside([found.R, R])) };
  }

  const rank = rankOf(found, isTriangular, noise);
  if (dependent === 'complete' || rank === Q.cols) return { ...found, Q, rank };
  orthogonalizer.forget(V.cols);
  found = truncated(found, Q, rank, noise);
  const kept = columnRange(Q, 0, rank);
  // Turning columns of both signs spoils their orthogonality.
  if (found.signature?.includes(-1, V.cols)) found = orthogonalizer.confirm(found, kept, V, signs);
  return { ...found, Q: kept, rank };
}
