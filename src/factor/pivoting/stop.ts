/** Where a pivoted QR stops early: the pseudorank of Hanson and Lawson (1969, section 4.4). */
import { columnNorms, entryNorm } from '../../kernels/operations';
import { hypot } from '../../kernels/scalar';
import { FIRST_PIVOTS, GRAM_SPEEDUP } from '../../kernels/tuning';
import { block, vectorView, type View } from '../../kernels/view';

export interface Stop {
  /** The most steps. */
  readonly maxColumns?: number;
  /** No step is taken once every column left is at most this share of the longest column of A. */
  readonly tolerance?: number;
}

/** The length at which what is left of a column counts as nothing, if there is one. */
export function cutOf(A: View, { tolerance }: Stop): number | undefined {
  if (tolerance === undefined) return undefined;
  return tolerance * entryNorm(vectorView(columnNorms(A)), 'max');
}

/**
 * How many pivots to look for after `done` steps. While the end is unknown blocks double, so that r
 * steps cost O(mnr). Once they have cost as much as AᴴA, the rest costs no more than a multiple of that.
 */
export function blockLimit(
  A: View,
  done: number,
  { maxColumns = Infinity, tolerance }: Stop,
): number {
  const isTentative = tolerance !== undefined && done * GRAM_SPEEDUP < A.cols;
  return Math.min(maxColumns - done, isTentative ? Math.max(FIRST_PIVOTS, done) : Infinity);
}

/**
 * For the upper trapezoidal rows R of some steps, and the columns `rest` that those leave: the fewest
 * of the steps that leave no column longer than `cut`. Nothing if all of them do not.
 */
export function stepsToCut(R: View, rest: View, cut: number | undefined): number | undefined {
  if (cut === undefined) return undefined;
  const below = columnNorms(rest);
  const suffice = (steps: number) =>
    columnNorms(block(R, steps, steps)).every(
      (norm, j) => hypot(norm, below[steps + j - R.rows] ?? 0) <= cut,
    );
  if (!suffice(R.rows)) return undefined;
  let [tooFew, enough] = [-1, R.rows];
  while (enough - tooFew > 1) {
    const steps = (tooFew + enough) >> 1;
    if (suffice(steps)) enough = steps;
    else tooFew = steps;
  }
  return enough;
}

/** How many steps would be taken, given the whole triangular factor. */
export function stepsAllowed(R: View, stop: Stop): number {
  const steps = stepsToCut(R, block(R, R.rows, R.rows), cutOf(R, stop)) ?? R.rows;
  return Math.min(steps, stop.maxColumns ?? Infinity);
}
