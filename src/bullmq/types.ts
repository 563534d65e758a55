/** The public types of orthant/bullmq. None refers to BullMQ, so they compile without it. */
import type { DType } from '../kernels/dtype';
import type { Batch, BatchSource, LeastSquaresOptions } from '../streaming/types';

/**
 * Gives the rows of a shard, as one batch or as a stream or iterable of them. It may be called more
 * than once for a shard, and must give the same rows each time. `signal` is aborted when they are
 * no longer wanted.
 */
export type ShardLoader<Shard> = (
  shard: Shard,
  context: { signal: AbortSignal },
) => Batch | BatchSource | Promise<Batch | BatchSource>;

/** Where callers and workers meet. */
export interface QueueOptions {
  /** BullMQ's `connection`: `{ url }`, `{ host, port }` or a client. There is no default. */
  connection: object;
  /** The name of a queue that serves nothing else. By default `'orthant'`. */
  queue?: string | undefined;
  /** BullMQ's prefix for keys. By default `'bull'`, and on Redis Cluster `'{bull}'`. */
  prefix?: string | undefined;
}

/** How far a fold has come. */
export interface FoldProgress {
  /** What `resumeFold` and `cancelFold` take. Absent for a fold in this process. */
  readonly id?: string;
  /** The shards that are done. */
  readonly completed: number;
  /** All the shards. */
  readonly total: number;
}

/** Options for following a fold. */
export interface FollowOptions {
  /** Called at the start, and whenever more shards are done. What it throws cancels the fold. */
  onProgress?: ((progress: FoldProgress) => void) | undefined;
  /** Cancels the fold, which then rejects with the signal's reason within a second. */
  signal?: AbortSignal | undefined;
}

/** Options of `foldShards` in this process. */
export interface LocalFoldOptions<
  Shard,
  D extends DType = 'float64',
  K extends number | undefined = undefined,
>
  extends Omit<LeastSquaresOptions<D, K>, 'window'>, FollowOptions {
  /** Gives the rows of a shard. */
  load: ShardLoader<Shard>;
  /** Absent, which is what makes the fold local. */
  connection?: undefined;
}

/** Options of `resumeFold`. */
export interface ResumeOptions extends QueueOptions, FollowOptions {
  /** Milliseconds between looks at the fold. By default 250. */
  pollInterval?: number | undefined;
}

/** Options of `foldShards` on workers. */
export interface RemoteFoldOptions<
  Shard,
  D extends DType = 'float64',
  K extends number | undefined = undefined,
>
  extends Omit<LeastSquaresOptions<D, K>, 'window'>, ResumeOptions {
  /** Not used, since the workers have their own. With it, one call serves both ways. */
  load?: ShardLoader<Shard> | undefined;
  /** Up to 128 letters, digits, `_`, `.` and `-`. By default a random one. */
  id?: string | undefined;
  /** How often BullMQ tries a shard before it fails the fold. By default 3. */
  attempts?: number | undefined;
  /** Milliseconds before the second attempt, doubled for each later one. By default 1000. */
  backoff?: number | undefined;
}

/** Options of `startWorker`. The numbers are BullMQ's options of the same names. */
export interface ShardWorkerOptions extends QueueOptions {
  /** Shards in progress at once, which helps when loading waits on I/O. By default 1. */
  concurrency?: number | undefined;
  /** Milliseconds for which a silent worker keeps its shard. By default 30000. */
  lockDuration?: number | undefined;
  /** Milliseconds between searches for shards whose lock has run out. By default 30000. */
  stalledInterval?: number | undefined;
  /** How often a shard may lose its worker before it fails the fold. By default 3. */
  maxStalledCount?: number | undefined;
  /** Told of lost connections and locks, which the worker outlives. By default they are warnings. */
  onError?: ((error: Error) => void) | undefined;
}

/** A running worker. */
export interface ShardWorker {
  /** Finishes the shards in progress, takes no more, and disconnects. */
  close(): Promise<void>;
}
