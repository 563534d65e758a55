/** What `onProgress` is told. No total comes with it: most calls choose their route as they go. */
export interface CallProgress {
  /** The time since the call left the queue. */
  readonly seconds: number;
  /** A rough count of the floating-point operations so far, which never falls. */
  readonly flops: number;
  /** From `gmres` and `lstsqIterative`, after their first step: how many have been taken. */
  readonly iteration?: number;
  /** With `iteration`: the method's running value of ‖b − Ax‖. */
  readonly residualNorm?: number;
}

/**
 * The options that every call of `orthant/promises` has beside its own. Any call may also reject
 * with `ERR_QUEUE_FULL` or `ERR_WORKER_FAILED`.
 */
export interface CallOptions {
  /** Ends the call, waiting or running, and frees its memory. It rejects with `signal.reason`. */
  signal?: AbortSignal | undefined;
  /** Called ten times a second while the call runs. What it throws ends the call and rejects it. */
  onProgress?: ((progress: CallProgress) => void) | undefined;
}

/** The option of a call whose result has parts that are computed on first use. */
export interface EagerOptions<Part extends string> extends CallOptions {
  /** The parts to compute in the worker. The first use of any other blocks the event loop. */
  eager?: readonly Part[] | undefined;
}

/** The settings of `configurePool`: the limits of the pool of workers. */
export interface PoolConfiguration {
  /** How many calls run at once, from 1 to 256. By default the number of cores, kept from 2 to 4. */
  workers: number;
  /** How many more may wait. By default 1024. */
  maxQueue: number;
}
