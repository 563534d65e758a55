/** Fits of rows that are gone, from the triangle they were folded into. */
import type { DType } from '../kernels/dtype';
import { allocate } from '../kernels/allocate';
import type { View } from '../kernels/view';
import type { Read } from '../options';
import { type FitState, fitState } from './fit';
import { leastSquares } from './least-squares';
import { type lstsqReaders, readProblem } from './options';
import type { Compression } from './problem';

export type TriangleOptions = Omit<Read<typeof lstsqReaders>, 'weights' | 'errorCovariance'>;

/**
 * Fits Rx ≈ c, where [R c] are the leading rows of Qᴴ[A b], at any rank. Refinement cannot undo the
 * rounding in R, and the bound counts it. The residual has no rows; its norms are the whole fit's.
 */
export function fitTriangle(
  R: View,
  c: View,
  compression: Compression,
  options: TriangleOptions,
  { dtype, isVector }: { dtype: DType; isVector: boolean },
): FitState {
  const matrix = { view: R, name: 'the triangle', isVector: false, isCopy: false };
  const problem = readProblem(matrix, { ...matrix, view: c }, options);
  const solution = leastSquares({ ...problem, dtype, compression }, options);
  return fitState({ ...solution, residual: allocate(0, c.cols, dtype) }, dtype, isVector);
}
