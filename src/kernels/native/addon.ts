import type { Simd } from '../simd';

/** Typed arrays and numbers only, so that no JavaScript can run between a check and its use. */
export type Argument = Float64Array | Float32Array | Int32Array | number | undefined;

/** What the binary exports; native/binding has the argument lists. */
export interface Addon {
  /** The instruction sets this processor runs, fastest first. */
  readonly instructionSets: readonly Simd[];
  /** How many threads this process should use when told nothing. */
  readonly defaultThreads: number;
  /** Chooses the kernel table and the thread count for calls from this JavaScript thread. */
  select(instructionSet: number, threads: number): void;
  /** Numbers describing each view of the next call, `VIEW_FIELDS` apiece; see `kernels.ts`. */
  readonly layouts: Float64Array;
  readonly kernels: Record<string, (...parameters: Argument[]) => number>;
}
