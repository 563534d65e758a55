/**
 * The norms of the columns, followed through a change in O(n) where measuring R would take O(n²).
 * Cancellation can leave one wrong by √u times what it was, which is nothing beside the rounding
 * errors that it is used to weigh.
 */
import { type DType, precision } from '../../kernels/dtype';
import { columnNorms, reals } from '../../kernels/operations';
import { hypot } from '../../kernels/scalar';
import type { View } from '../../kernels/view';
import type { Run } from './runs';
import type { Thin } from './thin';

/** Factors with the norms of the columns of R. */
export interface Sized extends Thin {
  readonly norms: Float64Array;
}

/** Rotations keep the norm of a column, so no entry overflows unless that is near doing so. */
export function mayOverflow(norms: Float64Array, dtype: DType): boolean {
  const limit = 2 ** precision(dtype).maxExponent;
  for (let j = 0; j < norms.length; j++) if (!(norms[j] < limit)) return true;
  return false;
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

/** The sizes of `length` columns once these runs have moved. New columns get zero. */
export function moved(sizes: Float64Array, runs: readonly Run[], length: number): Float64Array {
  const result = reals(length);
  for (const run of runs) {
    for (let j = 0; j < run.length; j++) result[run.to + j] = sizes[run.from + j];
  }
  return result;
}
