/**
 * Memory through which one thread follows and stops the kernels of another. It is laid out as
 * `monitor` in native/orthant.h: a 32-bit flag that cancels, and a 64-bit count of flops.
 */

export const MONITOR_BYTES = 16;

const counterOf = (monitor: SharedArrayBuffer) => new BigInt64Array(monitor, 8, 1);

let counter: BigInt64Array | undefined;

/** Makes the fallback's kernels on this thread count their work in `monitor`. */
export function countIn(monitor: SharedArrayBuffer): void {
  counter = counterOf(monitor);
}

/** For the inner steps of the fallback's long kernels. */
export function countFlops(flops: number): void {
  if (counter !== undefined) Atomics.add(counter, 0, BigInt(flops));
}

export function flopsCounted(monitor: SharedArrayBuffer): number {
  return Number(Atomics.load(counterOf(monitor), 0));
}

/** Makes native kernels throw. Ending their thread, which stops the fallback, would wait for them. */
export function cancelKernels(monitor: SharedArrayBuffer): void {
  Atomics.store(new Int32Array(monitor), 0, 1);
}
