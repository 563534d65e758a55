/** The form of a least-squares method: a recurrence alone, which neither scales nor decides to stop. */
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
