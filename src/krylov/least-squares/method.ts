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

/** For the methods that work a row or a column at a time: A = scale·S. */
export interface Entries {
  readonly S: Csr;
  readonly scale: number;
  readonly omega: number;
}

/** ‖r − A·dx‖ and ‖Aᴴ(r − A·dx)‖ as a recurrence has them. */
export interface Estimate {
  readonly residual: number;
  readonly gradient: number;
}

/** Yields after each step, with an estimate if it has one, and returns when it has no step left. */
export type Steps = Iterable<Estimate | undefined>;

/** Once ‖Aᴴr‖/‖A‖‖r‖ is below this many u, a recurrence may turn and diverge at any step. */
export const ENDGAME = 1024;

/** The rise of that ratio which counts as a turn. */
const TURN = 8;
const LEAST_ENDGAME_STEPS = 10;

/**
 * Ends a recurrence that has turned. Left alone, it takes the rounding errors of a deficient A for
 * small singular values, and x drifts along the null space, where no residual would show it. One
 * that only levels off ends when it has spent as long in the endgame as it took to get there.
 */
export function* untilTurning(steps: Steps, dtype: DType): Steps {
  const endgame = ENDGAME * precision(dtype).unitRoundoff;
  let least = Infinity;
  let credit = LEAST_ENDGAME_STEPS;
  for (const estimate of steps) {
    yield estimate;
    const slope = estimate ? estimate.gradient / estimate.residual : Infinity;
    credit += least < endgame ? -1 : 1;
    if (least < endgame && (slope > TURN * least || credit === 0)) return;
    least = Math.min(least, slope);
  }
}
