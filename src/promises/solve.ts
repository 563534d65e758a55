import type { Common, FormOf, Like, MatrixInput, VectorInput } from '../matrix/types';
import type { Fit } from '../solve/result/fit';
import type { LstsqOptions, WeightOptions } from '../solve/options';
import type { PolynomialFit } from '../models/polyfit';
import type { StepwiseFit, StepwiseOptions } from '../models/stepwise';
import { run } from './run';
import type { CallOptions, EagerOptions } from './types';

/** The parts of a fit that cost O(n³) on first use. */
export type FitPart = 'cond' | 'covariance' | 'standardErrors';

/**
 * The x that minimizes ‖b − Ax‖, found in a worker, with the guarantee, cost and errors of the
 * synchronous `lstsq`. The worker gets a copy of A.
 */
export function lstsq<A extends MatrixInput, B extends VectorInput | MatrixInput>(
  A: A,
  b: B,
  options?: LstsqOptions & EagerOptions<FitPart>,
): Promise<Fit<Common<A, B>, FormOf<B>>> {
  return run('lstsq', [A, b], options);
}

/**
 * The x with Ax = b, found in a worker, with the guarantee, cost and errors of the synchronous
 * `solve`.
 */
export function solve<A extends MatrixInput, B extends VectorInput | MatrixInput>(
  A: A,
  b: B,
  options?: CallOptions,
): Promise<Like<B, Common<A, B>>> {
  return run('solve', [A, b], options);
}

/**
 * The best polynomial, found in a worker, with the guarantee, cost and errors of the synchronous
 * `polyfit`.
 */
export function polyfit<X extends VectorInput | MatrixInput, Y extends VectorInput | MatrixInput>(
  x: X,
  y: Y,
  degree: number,
  options?: WeightOptions & EagerOptions<FitPart>,
): Promise<PolynomialFit<Common<X, Y>, FormOf<Y>>> {
  return run('polyfit', [x, y, degree], options);
}

/**
 * Forward selection in a worker, with the guarantee, cost and errors of the synchronous
 * `stepwise`.
 */
export function stepwise<A extends MatrixInput, B extends VectorInput | MatrixInput>(
  A: A,
  b: B,
  options?: StepwiseOptions & EagerOptions<FitPart>,
): Promise<StepwiseFit<Common<A, B>, FormOf<B>>> {
  return run('stepwise', [A, b], options);
}
