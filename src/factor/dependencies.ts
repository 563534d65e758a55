/** Which columns of a deficient matrix to keep, and how the others depend on them. */
import { kernels } from '../kernels/backend';
import {
  clone,
  columnNorms,
  entryNorm,
  identityPermutation,
  scaleColumns,
  scaleRows,
  selectColumns,
  solved,
} from '../kernels/operations';
import { block, column, columnRange, magnitudeAt, rowRange, type View } from '../kernels/view';
import { householderQR } from './householder-qr';
import { permuteColumns, pivotsFirst } from './pivoting/blocks';
import { inverseRowNorms, strongPivots } from './pivoting/strong';
import { dividedColumns } from './rank';
import { project, type Unitary } from './unitary';

/** R[:, order] ≈ Q·[top; 0]·diag(units), where `top` = [R₁₁ R₁₂] has as many rows as the rank. */
export interface Selection {
  readonly Q: Unitary;
  readonly top: View;
  readonly order: Int32Array;
  readonly units: Float64Array;
}

/** How much of their difference in size columns keep while they compete. */
const PREFERENCE = 16;

/** A coefficient above this is never taken for rounding error. */
const LARGEST_NOISE = 2 ** -10;

/**
 * Units in which the columns are nearly level, so that a small one is not mistaken for a dependent
 * one, yet keep their order of size, so that of two parallel columns the larger is kept.
 */
export function levelUnits(R: View, scales?: Float64Array): Float64Array {
  const sizes = scales ?? columnNorms(R, 'max');
  const exponents = sizes.filter((size) => size > 0).map(Math.log2);
  const least = exponents.reduce((a, b) => Math.min(a, b), Infinity);
  const most = exponents.reduce((a, b) => Math.max(a, b), -Infinity);
  const kept = Math.min(1, Math.log2(PREFERENCE) / (most - least));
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

/**
 * W, in the units of R, such that the dropped columns are the kept ones times W.
 *
 * Rounding makes a large column seem to depend a little on every small one. Since the small ones
 * have large unknowns, a minimum norm would lean on that. So a coefficient on a much smaller column
 * is made zero where the dependency holds without it, to within `tolerance`.
 */
export function dependencies({ top, units }: Selection, tolerance: number): View {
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
    const rho = (sensitivity ??= inverseRowNorms(R11));
    const noise = tolerance * norm;
    const support = kept.filter(
      (i) =>
        units[i] > muchSmaller || magnitudeAt(W, i, j) > Math.min(noise * rho[i], LARGEST_NOISE),
    );
    if (support.length < rank) refit(column(W, j), R11, column(R12, j), support, noise);
  });

  scaleColumns(W, W, units.subarray(rank));
  scaleRows(W, W, units.subarray(0, rank), 'divide');
  return W;
}
