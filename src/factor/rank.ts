/**
 * The one place where rank is decided. It is a count of singular values, so no matrix can hide its
 * rank as Kahan's does from the diagonal of R.
 */
import { allocate } from '../kernels/allocate';
import { type DType, precision } from '../kernels/dtype';
import { columnNorms, scaleColumns } from '../kernels/operations';
import { adjoint, type View } from '../kernels/view';
import { nonNegative } from '../options';
import { estimateTriangular } from './condition';
import { factorize } from './factorize';
import { moderated, rescued } from './scaling';
import { singularValues } from './svd/svd';

/** How rank is judged, by every call that judges it. */
export interface RankOptions {
  /**
   * Singular values of A, as given, of at most `rcond` times the largest count as zero.
   *
   * Without it, the columns are first scaled to unit length, so that their units never decide, and
   * the cut is at rounding level: 2u·max(N, 8) up to N = max(m, n) = 256, and 32u·√N beyond.
   */
  rcond?: number;
}

/** @internal */
export interface RankCriteria extends RankOptions {
  /** For each column, the size that its rounding errors are relative to: at least its norm. */
  readonly scales?: Float64Array;
}

/** @internal */
export const readRcond = nonNegative;

/** To be wrong by this much, an estimate must start within 2⁻³² of orthogonal to what it seeks. */
const CLEAR_MARGIN = 256;

/**
 * The default cut. Rounding errors can grow as N, but blocked sums keep them nearer √N, and a cut
 * at N·u would throw away most of the digits of a long float32 matrix. @internal
 */
export function rankTolerance(rows: number, cols: number, dtype: DType): number {
  const size = Math.max(rows, cols, 8);
  return Math.min(2 * size, 32 * Math.sqrt(size)) * precision(dtype).unitRoundoff;
}

/** R·diag(1/divisors), where a zero divisor leaves its zero column alone. @internal */
export function dividedColumns(R: View, divisors: Float64Array): View {
  const scaled = allocate(R.rows, R.cols, R.dtype);
  scaleColumns(
    scaled,
    R,
    divisors.map((divisor) => divisor || 1),
    'divide',
  );
  return scaled;
}

/** R with unit columns, or with columns in units of `scales`. */
function withUnitColumns(R: View, scales: Float64Array | undefined): View {
  if (scales !== undefined) return dividedColumns(R, scales);
  const { scaled } = rescued(R);
  return dividedColumns(scaled, columnNorms(scaled));
}

/**
 * The rank of a matrix of `rows` rows, from the upper trapezoidal factor of any QR of it. O(n²) when
 * R is square and clearly regular, and otherwise the cost of its singular values. @internal
 */
export function numericalRank(R: View, rows: number, { rcond, scales }: RankCriteria = {}): number {
  const judged = rcond === undefined ? withUnitColumns(R, scales) : moderated(R).scaled;
  const triangle = R.rows < R.cols ? factorize(adjoint(judged)).R : judged;
  const cut = (largest: number) =>
    rcond === undefined
      ? rankTolerance(rows, R.cols, R.dtype) * Math.max(largest, 1)
      : rcond * largest;

  const { largest, smallest } = estimateTriangular(triangle);
  if (smallest > CLEAR_MARGIN * cut(largest)) return R.rows;
  const s = singularValues(triangle);
  return s.findLastIndex((value) => value > cut(s[0])) + 1;
}
