/** Which columns of a deficient matrix to keep, and how the others depend on them. */
import { kernels } from '../kernels/backend';
import { type DType, precision } from '../kernels/dtype';
import { rounded } from '../kernels/doubled';
import {
  clone,
  columnNorms,
  entryNorm,
  extent,
  identityPermutation,
  product,
  scaleColumns,
  scaledRows,
  scaleRows,
  selectColumns,
  solved,
} from '../kernels/operations';
import {
  block,
  column,
  columnRange,
  magnitudeAt,
  rowRange,
  setEntry,
  type View,
} from '../kernels/view';
import { householderQR } from './householder-qr';
import { permuteColumns, pivotsFirst } from './pivoting/blocks';
import { strongPivots } from './pivoting/strong';
import { dividedColumns, rankTolerance } from './rank';
import { denseTriangle } from './triangular/dense';
import { inverseRowNorms } from './triangular/triangular';
import { project, type Unitary } from './unitary';

/** R[:, order] ≈ Q·[top; 0]·diag(units) for some unitary Q. `top` = [R₁₁ R₁₂] has the rows of the rank. */
export interface Arrangement {
  readonly top: View;
  readonly order: Int32Array;
  readonly units: Float64Array;
}

export interface Selection extends Arrangement {
  readonly Q: Unitary;
}

/**
 * How much of their difference in size columns keep while they compete. It must exceed the factor of
 * 2 that strong pivoting lets pass, and it can cost as much in the condition of the kept columns.
 */
const PREFERENCE = 16;

/** With fewer than three digits of a relation known, none of its coefficients is called noise. */
const LARGEST_NOISE = 2 ** -10;

/**
 * Units in which the columns are nearly level, so that a small one is not mistaken for a dependent
 * one, yet keep their order of size, so that of two parallel columns the larger is kept.
 */
export function levelUnits(R: View, scales?: Float64Array, preference = PREFERENCE): Float64Array {
  const sizes = scales ?? columnNorms(R, 'max');
  const [least, most] = extent(sizes.filter((size) => size > 0).map(Math.log2));
  const kept = Math.min(1, Math.log2(preference) / (most - least));
  return sizes.map((size) => (size === 0 ? 1 : size / 2 ** (kept * (Math.log2(size) - least))));
}

/** Keeps the `rank` columns that strong pivoting picks when they are measured in `units`. */
export function selectIndependent(R: View, rank: number, units: Float64Array): Selection {
  const work = dividedColumns(R, units);
  const pivots = strongPivots(work, () => rank);
  const order = pivotsFirst(pivots, R.cols);
  permuteColumns(work, order);
  const { Q, R: top } = householderQR(work, rank);
  return { Q, top, order, units: units.map((_, j) => units[order[j]]) };
}

/** Sets w to the fit of `target` by the columns of R₁₁ in `support` alone, if it misses by ≤ `noise`. */
function refit(w: View, R11: View, target: View, support: Int32Array, noise: number): void {
  const { Q, R } = householderQR(selectColumns(R11, support));
  const rotated = project(Q, target, target.rows);
  if (entryNorm(rowRange(rotated, support.length)) > noise) return;
  const fit = solved(R, 'upper', rowRange(rotated, 0, support.length));
  kernels().fill(w, 0, 0);
  support.forEach((i, k) => kernels().copy(rowRange(w, i, 1), rowRange(fit, k, 1), 'all'));
}

/** Whether a coefficient stands out from `noise` in its target. ρ is the norm of its row of R₁₁⁻¹. */
function isSignificant(coefficient: number, noise: number, rho: number): boolean {
  return coefficient > Math.min(noise * rho, LARGEST_NOISE);
}

/** R₁₁⁻¹R₁₂, with zeros for what errors of `tolerance` in each of its terms could have made. */
export function significantCoefficients({ top }: Arrangement, tolerance: number): View {
  const R11 = block(top, 0, 0, top.rows, top.rows);
  const W = solved(R11, 'upper', columnRange(top, top.rows));
  const rho = inverseRowNorms(denseTriangle(R11));
  termSums(columnNorms(R11), W).forEach((terms, j) => {
    for (let i = 0; i < W.rows; i++) {
      if (!isSignificant(magnitudeAt(W, i, j), tolerance * terms, rho[i])) setEntry(W, i, j, 0);
    }
  });
  return W;
}

/**
 * W, in the units of R, such that the dropped columns are the kept ones times W.
 *
 * Rounding makes a large column seem to depend a little on every small one. Since the small ones
 * have large unknowns, a minimum norm would lean on that. So a coefficient on a much smaller column
 * is made zero where the dependency holds without it, to within `tolerance`.
 */
export function dependencies({ top, units }: Arrangement, tolerance: number): View {
  const rank = top.rows;
  const R11 = block(top, 0, 0, rank, rank);
  const R12 = columnRange(top, rank);
  const W = clone(R12);
  kernels().solveTriangular(W, R11, 'upper');

  const smallestUnit = units.subarray(0, rank).reduce((a, b) => Math.min(a, b), Infinity);
  const kept = identityPermutation(rank);
  let sensitivity: Float64Array | undefined;
  columnNorms(R12).forEach((norm, j) => {
    const muchSmaller = units[rank + j] / PREFERENCE;
    if (norm === 0 || smallestUnit > muchSmaller) return;
    const rho = (sensitivity ??= inverseRowNorms(denseTriangle(R11)));
    const noise = tolerance * norm;
    const support = kept.filter(
      (i) => units[i] > muchSmaller || isSignificant(magnitudeAt(W, i, j), noise, rho[i]),
    );
    if (support.length < rank) refit(column(W, j), R11, column(R12, j), support, noise);
  });

  scaleColumns(W, W, units.subarray(rank));
  scaleRows(W, W, units.subarray(0, rank), 'divide');
  return W;
}

/** Whether the columns are so alike in size that the shortest solution cannot have large terms. */
export function hasLevelColumns(R: View): boolean {
  const [least, most] = extent(columnNorms(R, 'max').filter((size) => size > 0));
  return most <= PREFERENCE * least;
}

/** Σⱼ‖rⱼ‖·|xⱼ| for each column of X: the size of the terms that RX sums, and so of its rounding. */
export function termSums(norms: Float64Array, X: View): Float64Array {
  return columnNorms(scaledRows(X, norms), 'one');
}

/** A change in the fitted values is noticeable from here on: its square is then u/64 of theirs. */
export function noticeableShare(dtype: DType): number {
  return Math.sqrt(precision(dtype).unitRoundoff) / 8;
}

/**
 * Whether X, once rounded to `dtype`, fits as well as the basic solution. The shortest solution may
 * replace small columns by differences of far larger ones, and no rounded x can then hold the fit.
 * The fitted values may move unnoticeably, or by what the rank rule calls rounding in the basic one.
 */
export function keepsFit(R: View, X: View, basic: View, dtype: DType): boolean {
  return keepsFitOf((Y) => product(R, Y), columnNorms(R), X, basic, dtype);
}

/** The same for any matrix, given its product and the norms of its columns. */
export function keepsFitOf(
  times: (Y: View) => View,
  norms: Float64Array,
  X: View,
  basic: View,
  dtype: DType,
): boolean {
  const [terms, basicTerms] = [termSums(norms, X), termSums(norms, basic)];
  const fitted = columnNorms(times(basic));
  return columnNorms(times(rounded(X, basic, -1))).every((moved, j) => {
    const allowed =
      noticeableShare(dtype) * fitted[j] + rankTolerance(X.rows, dtype) * basicTerms[j];
    // A basic solution that overflows is no alternative.
    return !(allowed < Infinity) || moved + precision(dtype).unitRoundoff * terms[j] <= allowed;
  });
}
