/**
 * The norms of the columns, followed through a change in O(n) where measuring R would take O(n²).
 * Cancellation can leave one wrong by √u times what it was, which is nothing beside the rounding
 * errors that it is used to weigh.
 */
import { columnNorms, reals } from '../../kernels/operations';
import type { View } from '../../kernels/view';

/** `Math.hypot`, which takes ten times as long as the plain formula where that is safe. */
export function hypot(a: number, b: number): number {
  const sum = a * a + b * b;
  return sum > 2 ** -900 && sum < Infinity ? Math.sqrt(sum) : Math.hypot(a, b);
}

/** The norms once the rows of S have joined the columns. */
export function withRows(norms: Float64Array, S: View): Float64Array {
  const result = columnNorms(S);
  for (let j = 0; j < result.length; j++) result[j] = hypot(norms[j], result[j]);
  return result;
}

/** The norms once the rows of S have left the columns. */
export function withoutRows(norms: Float64Array, S: View): Float64Array {
  const result = columnNorms(S);
  for (let j = 0; j < result.length; j++) {
    const share = result[j] / norms[j];
    result[j] = result[j] >= norms[j] ? 0 : norms[j] * Math.sqrt(1 - share * share);
  }
  return result;
}

/** Entry j is that of `origins[j]`, or zero for a negative one. */
export function rearranged(sizes: Float64Array, origins: Int32Array): Float64Array {
  const result = reals(origins.length);
  for (let j = 0; j < result.length; j++) if (origins[j] >= 0) result[j] = sizes[origins[j]];
  return result;
}
