/** Gaussian elimination with complete pivoting, at any rank (Peters and Wilkinson 1970, section 5). */
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { clone, columnNorms, identityPermutation } from '../kernels/operations';
import {
  block,
  broadcast,
  column,
  columnRange,
  magnitudeAt,
  rowRange,
  setEntry,
  transposed,
  type View,
} from '../kernels/view';

/** A[:, order] ≈ LU. Rows stay in place, so L is a unit lower trapezoid with its rows permuted. */
export interface Elimination {
  readonly L: View;
  /** Upper trapezoidal. Each diagonal entry is the largest of its row. */
  readonly U: View;
  readonly order: Int32Array;
}

/** The column that holds the entry of largest magnitude. */
export function largestColumn(A: View): number {
  const sizes = columnNorms(A, 'max');
  return sizes.reduce((best, size, j) => (size > sizes[best] ? j : best), 0);
}

export function swapColumns(A: View, j: number, l: number): void {
  if (j === l) return;
  const saved = clone(column(A, j));
  kernels().copy(column(A, j), column(A, l), 'all');
  kernels().copy(column(A, l), saved, 'all');
}

/** Stops at a pivot that is at most `tolerance` times the first. */
export function eliminate(A: View, tolerance = 0): Elimination {
  const steps = Math.min(A.rows, A.cols);
  const L = clone(A);
  const U = allocate(steps, A.cols, A.dtype);
  const order = identityPermutation(A.cols);
  let j = 0;
  for (; j < steps; j++) {
    const chosen = j + largestColumn(columnRange(L, j));
    const i = largestColumn(transposed(column(L, chosen)));
    if (magnitudeAt(L, i, chosen) <= tolerance * magnitudeAt(U, 0, 0)) break;
    swapColumns(L, j, chosen);
    swapColumns(U, j, chosen);
    [order[j], order[chosen]] = [order[chosen], order[j]];

    const multipliers = column(L, j);
    kernels().copy(block(U, j, j, 1), block(L, i, j, 1), 'all');
    kernels().scale(multipliers, multipliers, broadcast(block(U, j, j, 1, 1), A.rows, 1), 'divide');
    setEntry(L, i, j, 1);
    kernels().multiply(columnRange(L, j + 1), multipliers, block(U, j, j + 1, 1), -1, 1);
  }
  return { L: columnRange(L, 0, j), U: rowRange(U, 0, j), order };
}
