/** The form of a least-squares method: a recurrence alone, which neither scales nor decides to stop. */
import { type DType, precision } from '../../kernels/dtype';
import type { Csr } from '../../kernels/kernels';
import type { View } from '../../kernels/view';
import type { Product } from '../linear-map';

/** A rows×cols matrix with its adjoint. */
export interface TwoWayMap {
  readonly rows: number;
  readonly cols: number;
  readonly apply: Product;
  readonly applyAdjoint: Product;
}

/** min ‖A·dx − r‖ from dx = 0, where ‖A‖ and ‖r‖ are about 1. */
export interface Correction {
  readonly A: TwoWayMap;
  /** The method's to overwrite. */
  readonly r: View;
  /** dx ← dx + length·direction. */
  readonly advance: (direction: View, length: number) => void;
}

/** The options of the methods that sweep. */
export interface SweepSettings {
  readonly omega: number;
  /** How many rows or columns are projected on together. */
  readonly blockSize: number;
  /** Bounds on the eigenvalues that Chebyshev acceleration is to damp. */
  readonly spectrum: readonly [number, number];
}

/** For the methods that work a row or a column at a time: A = scale·S. */
export interface Entries extends SweepSettings {
  readonly S: Csr;
  readonly scale: number;
}

/** ‖r − A·dx‖ and ‖Aᴴ(r − A·dx)‖ as a recurrence has them. */
export interface Estimate {
  readonly residual: number;
  readonly gradient: number;
}

/** Yields after each step, with an estimate if it has one, and returns when it has no step left. */
export type Steps = Iterable<Estimate | undefined>;

/**
 * Once ‖Aᴴr‖/‖A‖‖r‖ is below this many u, a recurrence may diverge at any step. The products put a
 * few u into that ratio, and one step of a fast method can take two digits off it.
 */
export const NEAR_ROUNDING = 1024;

/** The ratio is not monotone, so only a rise by most of a digit counts as divergence. */
const DIVERGENCE = 8;

/** The steps that even a recurrence which starts near rounding level is given there. */
const LEAST_FINAL_STEPS = 10;

/**
 * Ends a recurrence that diverges near rounding level. Left alone, it takes the rounding errors of a
 * deficient A for small singular values, and x drifts along the null space, where no residual would
 * show it. One that only stalls there ends after as many steps as it took to get there.
 */
export function* untilDivergence(steps: Steps, dtype: DType): Steps {
  const threshold = NEAR_ROUNDING * precision(dtype).unitRoundoff;
  let least = Infinity;
  let stepsLeft = LEAST_FINAL_STEPS;
  for (const estimate of steps) {
    yield estimate;
    const ratio = estimate ? estimate.gradient / estimate.residual : Infinity;
    stepsLeft += least < threshold ? -1 : 1;
    if (least < threshold && (ratio > DIVERGENCE * least || stepsLeft === 0)) return;
    least = Math.min(least, ratio);
  }
}
