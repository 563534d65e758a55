/** How far a computed solution can be from the exact one. docs/methods/error-bound.md derives it. */
import { precision } from '../../kernels/dtype';
import type { View } from '../../kernels/view';
import { FINER_BITS } from './finer-product';

/** How a solution responds when the data move by a relative ε. */
export interface Sensitivity {
  /** The relative error, over ε, that the disturbance δf of b − My − Ax makes. It grows as κ. */
  readonly toF: number;
  /** The same for the disturbance δg of Aᴴy. It grows as κ² times the residual. */
  readonly toG: number;
  /** The share of an error that a step of refinement leaves, over ε. */
  readonly contraction: number;
}

/** ε / u² after refinement: about 2 for a doubled sum, times the 4 by which a probe may fall short. */
export const DOUBLED_ERROR = 8;

/**
 * Past this contraction no digit is promised. Up to it, the terms of higher order add at most a third
 * to the first, which the factor 2 of the bound covers.
 */
const MOST_CONTRACTION = 1 / 4;

/** Corrections that stall within this factor of their own noise have converged as far as they can. */
const STALL = 8;

/**
 * ε / u for one factorization and solve. Roundings add at random, over the √m of a sum and once for
 * each of n transformations; 16 covers the few operations on each entry, and the 2 is margin.
 */
export function roundingGrowth({ rows, cols }: Pick<View, 'rows' | 'cols'>): number {
  return 16 + 2 * (Math.sqrt(rows) + cols);
}

/** How a solution was reached. */
export interface Refinement {
  /** The relative size of its last correction; absent if there was none. */
  readonly change?: number;
  /** How far the data were from the true ones before the solve, relatively. */
  readonly backwardError?: number;
  /** Whether Aᴴy came from `finerProduct`. */
  readonly isFiner?: boolean;
}

/** Bounds the error of a solution relative to itself, before it is rounded. */
export function boundError(
  A: Pick<View, 'rows' | 'cols' | 'dtype'>,
  { toF, toG, contraction }: Sensitivity,
  { change, backwardError = 0, isFiner }: Refinement,
): number {
  const u = precision(A.dtype).unitRoundoff;
  const epsilon = backwardError + (change === undefined ? roundingGrowth(A) * u : 0);
  if (!(Math.max(u, epsilon) * contraction <= MOST_CONTRACTION)) return Infinity;

  const doubled = DOUBLED_ERROR * u * u * (toF + (isFiner ? 2 ** -FINER_BITS : 1) * toG);
  const error = 2 * epsilon * (toF + toG) + doubled;
  if (change === undefined || change <= u) return error;
  return change <= STALL * Math.max(error, u) ? error + 2 * change : Infinity;
}

/**
 * Whether a bound is all that was asked for, so that no other route need be tried. A refined one may
 * be 32 times its goal, being a few times the true error itself; an unrefined one needs half the digits.
 */
export function isAccurate(error: number, u: number, refine: boolean, goal = u): boolean {
  return error <= (refine ? 32 * goal : Math.sqrt(u));
}
