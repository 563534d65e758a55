import { cancelKernels, flopsCounted, MONITOR_BYTES } from '../kernels/monitor';
import type { CallProgress } from './types';

const STARTED = 0;
const ANSWERED = 1;
const ITERATION = 2;
const FLAGS_BYTES = 16;

/** The memory that the two threads of one call share. A busy worker reads no messages. */
export class Status {
  readonly #flags: Int32Array;
  /** Steps write these two in turn, so that a reader gets the norm of the step it has read. */
  readonly #norms: Float64Array;

  /** `buffer` begins with the monitor of the kernels. */
  constructor(readonly buffer = new SharedArrayBuffer(MONITOR_BYTES + FLAGS_BYTES + 16)) {
    this.#flags = new Int32Array(buffer, MONITOR_BYTES, FLAGS_BYTES / 4);
    this.#norms = new Float64Array(buffer, MONITOR_BYTES + FLAGS_BYTES, 2);
  }

  get hasStarted(): boolean {
    return Atomics.load(this.#flags, STARTED) === 1;
  }

  start(): void {
    Atomics.store(this.#flags, STARTED, 1);
  }

  cancel(): void {
    cancelKernels(this.buffer);
  }

  recordStep(iteration: number, residualNorm: number): void {
    this.#norms[iteration & 1] = residualNorm;
    Atomics.store(this.#flags, ITERATION, iteration);
  }

  progress(seconds: number): CallProgress {
    const work = { seconds, flops: flopsCounted(this.buffer) };
    const iteration = Atomics.load(this.#flags, ITERATION) >>> 0;
    if (iteration === 0) return work;
    return { ...work, iteration, residualNorm: this.#norms[iteration & 1] };
  }

  /** Sleeps until the other thread has called `announceAnswer`. */
  awaitAnswer(): void {
    while (Atomics.exchange(this.#flags, ANSWERED, 0) === 0) Atomics.wait(this.#flags, ANSWERED, 0);
  }

  announceAnswer(): void {
    Atomics.store(this.#flags, ANSWERED, 1);
    Atomics.notify(this.#flags, ANSWERED);
  }
}
