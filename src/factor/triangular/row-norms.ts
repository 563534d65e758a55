/** Norms of single rows of an inverse, by substitution, where no recurrence gives them. */
import { allocate } from '../../kernels/allocate';
import type { DType } from '../../kernels/dtype';
import { columnNorms, identityPermutation } from '../../kernels/operations';
import { setEntry, type View } from '../../kernels/view';

/** KᴴE for a matrix K. It may overwrite E. */
export type AdjointProduct = (E: View) => View;

/** This many rows cost about as much as the recurrence for all of them. */
export const MOST_MEASURED = 256;
const MEASURED_TOGETHER = 16;

/** A difference of squares that leaves less than this share of a norm has lost half its digits. */
const CANCELLED = 2 ** -13;

/** Sets `norms[j]` to the norm of row j of K, for each j of `rows`. */
export function measureRows(
  norms: Float64Array,
  rows: Int32Array,
  dtype: DType,
  timesAdjoint: AdjointProduct,
): Float64Array {
  for (let first = 0; first < rows.length; first += MEASURED_TOGETHER) {
    const some = rows.subarray(first, first + MEASURED_TOGETHER);
    const E = allocate(norms.length, some.length, dtype);
    some.forEach((j, k) => setEntry(E, j, k, 1));
    columnNorms(timesAdjoint(E)).forEach((norm, k) => (norms[some[k]] = norm));
  }
  return norms;
}

/** For `norms` that were found by subtracting from the squares of `terms`: mends the worst cancelled. */
export function measureCancelled(
  norms: Float64Array,
  terms: Float64Array,
  dtype: DType,
  timesAdjoint: AdjointProduct,
): Float64Array {
  const cancelled = identityPermutation(norms.length)
    .filter((j) => norms[j] < CANCELLED * terms[j])
    .sort((i, j) => norms[i] / terms[i] - norms[j] / terms[j]);
  return measureRows(norms, cancelled.subarray(0, MOST_MEASURED), dtype, timesAdjoint);
}
