/**
 * The one place where rank is decided. It is a count of singular values, so no matrix can hide its
 * rank as Kahan's does from the diagonal of R.
 *
 * The cut depends on the columns alone, since repeating the rows changes no singular value of a
 * matrix with unit columns. It does change the rounding in a computed R, its noise. Where the rows
 * are at hand, a singular value within reach of that noise is measured again; where they are gone,
 * it counts as zero.
 */
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { type DType, precision } from '../kernels/dtype';
import { clone, columnNorms, product, scaleColumns, stack } from '../kernels/operations';
import { adjoint, diagonal, realAt, transposed, vectorView, type View } from '../kernels/view';
import { nonNegative } from '../options';
import { type Factorization, factorize, type QRMethod } from './factorize';
import { moderated, rescued } from './scaling';
import { singularValues } from './svd/svd';
import { denseTriangle } from './triangular/dense';
import { estimateExtremes, scaledInverseNorm, scaledNorm } from './triangular/estimate';
import type { Triangular } from './triangular/triangular';

/** How rank is judged, by every call that judges it. */
export interface RankOptions {
  /**
   * Singular values of A, as given, of at most `rcond` times the largest count as zero.
   *
   * Without it, the columns are first scaled to unit length, so that their units never decide, and
   * the cut is at rounding level: 2u·max(n, 8) up to n = 256 columns, and 32u·√n beyond.
   */
  rcond?: number | undefined;
}

/** @internal */
export interface RankCriteria extends RankOptions {
  /** For each column, the size that its rounding errors are relative to: at least its norm. */
  readonly scales?: Float64Array;
  /** The type in which the data came, if R is more precise. */
  readonly dtype?: DType;
  /** The error in R relative to each column, if it cannot be removed. */
  readonly noise?: number;
}

/** @internal */
export const readRcond = nonNegative;

/**
 * The default cut. A column computed from n others is rounded by at most nu, and by about √n·u once n
 * is large; 16u leaves room for a few operations on each term. @internal
 */
export function rankTolerance(cols: number, dtype: DType): number {
  const size = Math.max(cols, 8);
  return Math.min(2 * size, 32 * Math.sqrt(size)) * precision(dtype).unitRoundoff;
}

/** @internal */
export function rankCut(cols: number, dtype: DType, noise = 0): number {
  return Math.max(rankTolerance(cols, dtype), noise);
}

/**
 * The noise, over u, of sums that are added as a tree. Equal terms round one way, and the longest run
 * of them in a kernel was measured to cost 26u.
 */
const TREE_NOISE = 128;

/**
 * The noise that each row adds to that. One reflector adds its runs of rows in turn (measured: 1e-4),
 * and rotations add the rows themselves (0.07). A Cholesky pass rounds each row on its own.
 */
const NOISE_PER_ROW: Partial<Record<QRMethod, number>> = {
  cholesky: 0,
  tsqr: 0,
  householder: 2 ** -12,
};
const ROTATION_NOISE = 1 / 4;

/** The noise in the R of `rows` rows. @internal */
export function factorNoise(rows: number, dtype: DType, method: QRMethod = 'tsqr'): number {
  const inTurn = rows * (NOISE_PER_ROW[method] ?? ROTATION_NOISE);
  return Math.min(2 * rows, TREE_NOISE + inTurn) * precision(dtype).unitRoundoff;
}

/** For an estimate to be wrong by this much, it must start within 2⁻¹⁶ of orthogonal to its target. */
const CLEAR_MARGIN = 16;

/** The usual way to be clearly of full rank: with unit columns, σ₁ is at most √n. @internal */
export function isClearOfCut(order: number, cut: number, inverseNorm: number): boolean {
  return CLEAR_MARGIN * cut * inverseNorm * Math.sqrt(order) < 1;
}

/**
 * Whether estimates alone show full rank, for a triangle whose columns have at most these norms.
 * False decides nothing. `inverseNorm` is from `scaledInverseNorm`. @internal
 */
export function isClearlyFullRank(
  R: Triangular,
  norms: Float64Array,
  cut: number,
  inverseNorm = scaledInverseNorm(R, norms),
): boolean {
  if (isClearOfCut(norms.length, cut, inverseNorm)) return true;
  const mostLargest = 1 / (CLEAR_MARGIN * cut * inverseNorm);
  return mostLargest > 1 && scaledNorm(R, norms) < mostLargest;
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

function withUnitColumns(R: View): View {
  const { scaled } = rescued(R);
  return dividedColumns(scaled, columnNorms(scaled));
}

/** A square triangle with the singular values of an upper trapezoid. @internal */
export function squareTriangle(R: View): View {
  return R.rows < R.cols ? factorize(adjoint(R)).R : R;
}

/** The singular values that the default rule counts, over the largest; none if all clear the cut. */
function doubtfulSpectrum(R: View, cut: number, scales?: Float64Array): Float64Array | undefined {
  const triangle = squareTriangle(scales ? dividedColumns(R, scales) : withUnitColumns(R));
  const ones = new Float64Array(triangle.rows).fill(1);
  const widening = Math.sqrt(R.cols / R.rows);
  if (R.rows === 0 || isClearlyFullRank(denseTriangle(triangle), ones, cut * widening)) {
    return undefined;
  }
  const s = singularValues(triangle);
  return s.map((value) => value / Math.max(s[0], 1));
}

/** How many of these falling values exceed the cut. @internal */
export const countAbove = (values: Float64Array, cut: number): number =>
  values.findLastIndex((value) => value > cut) + 1;

function rankAsGiven(R: View, rcond: number): number {
  const triangle = squareTriangle(moderated(R).scaled);
  const { largest, smallest } = estimateExtremes(triangle);
  if (smallest > CLEAR_MARGIN * rcond * largest) return R.rows;
  const s = singularValues(triangle);
  return countAbove(s, rcond * s[0]);
}

/**
 * The rank of a matrix, from the upper trapezoidal factor of any QR of it. O(n²) when R is square and
 * clearly regular, and otherwise the cost of its singular values. @internal
 */
export function numericalRank(R: View, criteria: RankCriteria = {}): number {
  const { rcond, scales, dtype = R.dtype, noise } = criteria;
  if (rcond !== undefined) return rankAsGiven(R, rcond);
  const cut = rankCut(R.cols, dtype, noise);
  const spectrum = doubtfulSpectrum(R, cut, scales);
  return spectrum ? countAbove(spectrum, cut) : R.rows;
}

/** Sums of up to this many terms for each column stay well inside the cut (measured: 6u of 16u). */
const SHORT_SUM = 4;

/** The singular value up to which the noise of a factorization could decide the rank; 0 if none. */
function reachOfNoise({ R, method }: Factorization, rows: number, cut: number): number {
  if (method === 'cholesky' || rows <= SHORT_SUM * Math.max(R.cols, 8)) return 0;
  const reach = 2 * factorNoise(rows, R.dtype, method);
  return reach > cut ? reach : 0;
}

/**
 * Whether `judged` needs the rows of this factorization, in one pass over R. With unit columns,
 * σₙ ≥ |det R| / √e and σ₁ ≤ √n. @internal
 */
export function needsRows(factors: Factorization, rows: number): boolean {
  const { R } = factors;
  const reach = reachOfNoise(factors, rows, rankTolerance(R.cols, R.dtype));
  if (reach === 0 || R.rows < R.cols) return false;
  const determinant = columnNorms(R).reduce(
    (sofar, norm, j) => (sofar * realAt(R, j, j)) / norm,
    1,
  );
  return !(determinant > reach * Math.sqrt(Math.E * R.cols));
}

/**
 * A = QR again, with no noise in the small singular values. With PᴴP = RᴴR + shift²·I, for unit
 * columns, A·P⁻¹ is formed a row at a time and has a norm near 1. The noise of its own QR is then
 * multiplied by P, which is as small as the shift wherever R is small.
 */
function refactored(A: View, R: View, shift: number): Factorization {
  const { scaled, factors } = rescued(R);
  const floor = allocate(R.cols, R.cols, R.dtype);
  const shifts = columnNorms(scaled).map((norm) => shift * (norm || 1));
  kernels().copy(diagonal(floor), vectorView(shifts), 'all');
  const P = factorize(stack([scaled, floor]), { method: 'householder', overwrite: true }).R;

  const work = clone(A);
  if (factors) scaleColumns(work, work, factors);
  kernels().solveTriangular(transposed(work), transposed(P), 'lower');
  const inner = factorize(work, { overwrite: true });
  const triangle = product(inner.R, P);
  if (factors) scaleColumns(triangle, triangle, factors, 'divide');
  return { ...inner, R: triangle };
}

/**
 * The rank of A by the default rule, however many its rows, and factors that show it: those given,
 * unless their noise left it in doubt. @internal
 */
export function judged(
  A: View,
  factors: Factorization,
  { dtype = A.dtype, noise }: Pick<RankCriteria, 'dtype' | 'noise'> = {},
): Factorization & { readonly rank: number } {
  const cut = rankCut(A.cols, dtype, noise);
  const reach = Math.max(cut, reachOfNoise(factors, A.rows, cut));
  const spectrum = doubtfulSpectrum(factors.R, reach);
  const rank = spectrum ? countAbove(spectrum, cut) : factors.R.rows;
  if (!spectrum || rank === countAbove(spectrum, reach)) return { ...factors, rank };
  const again = refactored(A, factors.R, reach);
  return { ...again, rank: numericalRank(again.R, { dtype, noise }) };
}
