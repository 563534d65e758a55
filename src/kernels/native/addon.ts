import type { Kernels } from '../kernels';
import type { Simd } from '../simd';

/** Typed arrays and numbers only, so that no JavaScript can run between a check and its use. */
export type Argument = Float64Array | Float32Array | Int32Array | number | undefined;

/** Takes the layouts of its views, and then its arguments in order. */
export type NativeKernel = (...parameters: Argument[]) => number;

/** What the binary exports; native/binding has the argument lists. */
export interface Addon {
  /** The instruction sets this processor runs, fastest first. */
  readonly instructionSets: readonly Simd[];
  /** Chooses the kernel table and the thread count for calls from this JavaScript thread. */
  select(instructionSet: number, threads: number): void;
  /** Gives later calls the cells of ../monitor.ts. Once cancelled, they throw `ABORT_ERR`. */
  watch(cells: Int32Array | undefined): void;
  readonly prepare: Kernels['prepare'];
  /** Frees the work arrays kept between calls. */
  trim(): void;
  readonly kernels: Record<Exclude<keyof Kernels, 'prepare'>, NativeKernel>;
}

/** What a host that can load binaries supplies. */
export interface NativeSupport {
  /** The binary for this platform, or why there is none and what to do about it. */
  loadAddon(): Addon | string;
  nativeKernels(addon: Addon): Kernels;
  defaultThreads(): number;
}
