/**
 * Leverages, and the covariance that allows for unequal variances (White 1980; MacKinnon and White
 * 1985). Both are computed from the rows qᵢ of Q = √W·A·K, whose columns are orthonormal, since the
 * textbook product (AᵀA)⁻¹(AᵀΩA)(AᵀA)⁻¹ cancels when A is ill conditioned.
 */
import { factorize } from '../../factor/factorize';
import { numericalRank } from '../../factor/rank';
import { applyUnitary } from '../../factor/unitary';
import { allocate, allocateAlone } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import {
  beside,
  clone,
  columnNorms,
  entryNorm,
  identityPermutation,
  product,
  scaleColumns,
  selectColumns,
  solved,
  stack,
} from '../../kernels/operations';
import { WEIGHTED_BLOCK } from '../../kernels/tuning';
import { adjoint, column, columnRange, rowRange, type View } from '../../kernels/view';
import { type Root, rootWidth, whitened } from '../../solve/result/root';
import type { StandardErrorKind } from './types';

export type RobustKind = Exclude<StandardErrorKind, 'classical'>;

/** A fitted problem, row by row. */
export interface Rows {
  readonly A: View;
  readonly root: Root;
  /** √wᵢ. */
  readonly roots?: Float64Array;
  /** √wᵢ·eᵢ. */
  readonly residual: Float64Array;
  readonly degreesOfFreedom: number;
}

export interface Sandwich {
  /** SᵀS = Σ ωᵢ·qᵢqᵢᵀ, where ωᵢ estimates the variance of row i. It is the covariance of Qᵀ√W·y. */
  readonly S: View;
  /** Its columns are the qᵢ of leverage 1. Such a row fits itself, and shows nothing of its variance. */
  readonly alone: View;
}

/** √ε. A leverage this near to 1, or a share this small, may be so by rounding alone. */
const LEVERAGE_ROUNDING = 2 ** -26;

export const fitsItself = (leverage: number): boolean => leverage > 1 - LEVERAGE_ROUNDING;

/** √ωᵢ over the residual. */
const INFLATION: Record<RobustKind, (leverage: number, rowsPerFreedom: number) => number> = {
  hc0: () => 1,
  hc1: (_, rowsPerFreedom) => Math.sqrt(rowsPerFreedom),
  hc2: (leverage) => 1 / Math.sqrt(1 - leverage),
  hc3: (leverage) => 1 / (1 - leverage),
};

/** Visits Qᵀ by blocks of its columns, so that it is never stored whole. */
function forEachBlock({ A, root, roots }: Rows, visit: (block: View, first: number) => void): void {
  const height = Math.max(
    WEIGHTED_BLOCK.leastRows,
    2 * A.cols,
    Math.floor(WEIGHTED_BLOCK.entries / A.cols),
  );
  for (let first = 0; first < A.rows; first += height) {
    const block = whitened(root, adjoint(rowRange(A, first, Math.min(height, A.rows - first))));
    if (roots) scaleColumns(block, block, roots.subarray(first, first + block.cols));
    visit(block, first);
  }
}

/** hᵢ = ‖qᵢ‖². */
export function leverages(rows: Rows): Float64Array {
  const leverage = allocateAlone(rows.A.rows, 1, 'float64').data as Float64Array;
  forEachBlock(rows, (block, first) => {
    const norms = columnNorms(block);
    for (let i = 0; i < norms.length; i++) leverage[first + i] = Math.min(norms[i] ** 2, 1);
  });
  return leverage;
}

/** The sandwich, and from the same pass QᵀB. */
export function sandwichOf(
  rows: Rows,
  leverage: Float64Array,
  kind: RobustKind,
  B: View,
): { sandwich: Sandwich; projected: View } {
  const rank = rootWidth(rows.root);
  const rowsPerFreedom = rows.A.rows / rows.degreesOfFreedom;
  const deviations = leverage.map((h, i) =>
    fitsItself(h) ? 0 : rows.residual[i] * INFLATION[kind](h, rowsPerFreedom),
  );
  const projected = allocate(rank, B.cols, 'float64');
  let [S, alone] = [allocate(0, rank, 'float64'), allocate(rank, 0, 'float64')];
  forEachBlock(rows, (block, first) => {
    kernels().multiply(projected, block, rowRange(B, first, block.cols), 1, 1);
    const lone = identityPermutation(block.cols).filter((i) => fitsItself(leverage[first + i]));
    if (lone.length > 0) alone = beside([alone, selectColumns(block, lone)]);
    scaleColumns(block, block, deviations.subarray(first, first + block.cols));
    S = factorize(stack([S, adjoint(block)]), { overwrite: true }).R;
  });
  return { sandwich: { S, alone }, projected };
}

/** The standard error of gᵀx for each column Kᵀg of Z; NaN if it rests on a row that fits itself. */
export function sandwichErrors({ S, alone }: Sandwich, Z: View): Float64Array {
  const [sizes, unknown] = [columnNorms(Z), columnNorms(product(adjoint(alone), Z))];
  return columnNorms(product(S, Z)).map((error, i) =>
    unknown[i] > LEVERAGE_ROUNDING * sizes[i] ? NaN : error,
  );
}

/**
 * Wald's F for the hypothesis that the last column of `projected`, Qᵀ√W·y, has its mean in the span
 * of the others: none, or the intercept. NaN if the sandwich does not determine it.
 */
export function waldStatistic({ S, alone }: Sandwich, projected: View): number {
  const kept = projected.cols - 1;
  const both = beside([column(projected, kept), adjoint(S)]);
  if (kept > 0) applyUnitary(factorize(clone(column(projected, 0))).Q, both, true);
  const tested = rowRange(both, kept);
  const { R } = factorize(adjoint(columnRange(tested, 1)));
  if (alone.cols > 0 || numericalRank(R) < tested.rows) return NaN;
  return entryNorm(solved(adjoint(R), 'lower', column(tested, 0))) ** 2 / tested.rows;
}
