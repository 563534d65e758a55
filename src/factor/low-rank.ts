/**
 * The factors on which the rank is judged. Where a QR shows dependent columns, pivoting gathers the
 * rounding errors in the last rows of R, and those are left out. Rank is still a count of singular
 * values, but of an r×n matrix and not an n×n one.
 */
import {
  columnNorms,
  entryNorm,
  extent,
  inversePermutation,
  reals,
  scaleColumns,
  selectColumns,
} from '../kernels/operations';
import { DEPENDENT_SHARE, PROBED_COLUMNS, SMALL_COMPLETION } from '../kernels/tuning';
import { columnRange, realAt, rowRange, type View } from '../kernels/view';
import { type Factorization, factorize } from './factorize';
import { type PivotedFactorization, pivotedQR } from './pivoted-qr';
import type { QRState } from './qr-state';
import { dividedColumns, judged, rankTolerance } from './rank';
import { compose } from './unitary';

/** Whether so much of R's diagonal, with the columns in `units`, is cut that pivoting will pay. */
function showsDependence(R: View, cut: number, units?: Float64Array): boolean {
  const sizes = reals(R.rows).map((_, j) => realAt(R, j, j) / (units?.[j] || 1));
  const [, most] = extent(sizes);
  return sizes.filter((size) => size <= cut * most).length >= DEPENDENT_SHARE * R.rows;
}

/** A pivoted QR of A that stops early, if what it leaves out is at rounding level and under the cut. */
function stoppedAtRounding(
  A: View,
  cut: number,
  overwrite = false,
): PivotedFactorization | undefined {
  const tolerance = Math.min(cut, rankTolerance(A.cols, A.dtype));
  const factors = pivotedQR(A, { tolerance, overwrite });
  const { R, remainder = Infinity } = factors;
  // The cut is a share of σ₁, which is at least the length of the first row of R.
  const firstRow = rowRange(R, 0, Math.min(1, R.rows));
  return remainder <= tolerance * entryNorm(firstRow) ? factors : undefined;
}

/** The same product with fewer rows in R, if it can be had. That R is not triangular. */
function shortened(whole: Factorization, cut: number, units?: Float64Array): Factorization {
  if (!showsDependence(whole.R, cut, units)) return whole;
  const stopped = units
    ? stoppedAtRounding(dividedColumns(whole.R, units), cut, true)
    : stoppedAtRounding(whole.R, cut);
  if (stopped === undefined) return whole;
  const R = selectColumns(stopped.R, inversePermutation(stopped.permutation));
  if (units) scaleColumns(R, R, units);
  return { Q: compose(whole.Q, stopped.Q), R, method: whole.method };
}

/** O(mnr) with `rcond`, if the rank r is low enough to show in the first columns. */
export function factorForRank(A: View, rcond: number | undefined): QRState {
  const order = Math.min(A.rows, A.cols);
  if (rcond !== undefined && order >= 4 * PROBED_COLUMNS) {
    const { R } = factorize(columnRange(A, 0, PROBED_COLUMNS));
    const stopped = showsDependence(R, rcond) && stoppedAtRounding(A, rcond);
    if (stopped) return { ...stopped, rcond };
  }
  const whole = factorize(A);
  const isSmall = order < SMALL_COMPLETION;
  if (rcond !== undefined) return { ...(isSmall ? whole : shortened(whole, rcond)), rcond };
  const cut = rankTolerance(A.cols, A.dtype);
  return judged(A, isSmall ? whole : shortened(whole, cut, columnNorms(whole.R)));
}
