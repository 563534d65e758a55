/** The calls that start, follow and cancel a fold. */
import { randomUUID } from 'node:crypto';
import { invalid } from '../errors';
import type { DType } from '../kernels/dtype';
import { abortSignal, callback, integer, readOptions } from '../options';
import { accumulatorReaders, LeastSquares } from '../streaming/accumulator';
import { runName } from './claim';
import { fingerprintOf, flowOf } from './jobs';
import { milliseconds, placeOf, queueReaders, readId } from './place';
import { RemoteFold } from './remote-fold';
import { type Accumulator, foldLocally } from './tree';
import type {
  LocalFoldOptions,
  QueueOptions,
  RemoteFoldOptions,
  ResumeOptions,
  ShardLoader,
} from './types';

const resumeReaders = {
  ...queueReaders,
  onProgress: callback,
  signal: abortSignal,
  pollInterval: milliseconds(1),
};

const { rhs, bandwidth, forgetting, dtype } = accumulatorReaders;

const foldReaders = {
  rhs,
  bandwidth,
  forgetting,
  dtype,
  ...resumeReaders,
  load: callback,
  id: readId,
  attempts: integer(1),
  backoff: milliseconds(0),
};

/** The dtype and `rhs` of a result are those that its options named. */
const typed = <D extends DType, K extends number | undefined>(result: Promise<Accumulator>) =>
  result as Promise<unknown> as Promise<LeastSquares<D, K>>;

/** Copies as JSON does, so that `load` is given the same here as on a worker. */
function readShards(shards: unknown): unknown[] {
  if (!Array.isArray(shards)) throw invalid('shards', 'an array', shards);
  return Array.from(shards, (shard, i) => {
    try {
      return JSON.parse(JSON.stringify(shard));
    } catch {
      throw invalid(`shards[${i}]`, 'a value that JSON can carry', shard);
    }
  });
}

/**
 * Folds the rows of all shards into one accumulator for `cols` unknowns, ready to `solve`. A shard
 * is a small JSON value from which `load` can get its rows. With a `connection` the work goes to the
 * workers of `startWorker`, and without one it is done here. On one instruction set, the bits are
 * the same either way and for any number of workers. It costs one `add` of every row, and one
 * `merge` for each shard.
 *
 * A call with the `id` and the arguments of a fold that is still in Redis joins that fold, and
 * every caller gets its result. Its jobs are removed before the promise settles, but an abort waits
 * only a second for that.
 *
 * @throws `ERR_WORKER_FAILED` naming a shard that kept failing, or the code of the `OrthantError`
 * that it failed with. `ERR_WORKER_FAILED` if BullMQ is not installed or Redis cannot be reached.
 * `ERR_INVALID_ARGUMENT` if another fold has the `id`.
 * The reason of the signal, or an `AbortError` if the fold is cancelled from elsewhere.
 */
export async function foldShards<
  Shard,
  D extends DType = 'float64',
  K extends number | undefined = undefined,
>(
  shards: readonly Shard[],
  cols: number,
  options: LocalFoldOptions<Shard, D, K> | RemoteFoldOptions<Shard, D, K>,
): Promise<LeastSquares<D, K>> {
  const given = readOptions(options, foldReaders);
  const {
    rhs,
    bandwidth,
    forgetting,
    dtype,
    id = randomUUID(),
    attempts = 3,
    backoff = 1000,
  } = given;
  const problem = { cols, options: { rhs, bandwidth, forgetting, dtype } };
  // Refuses here what every worker would.
  new LeastSquares(cols, problem.options);
  const list = readShards(shards);
  given.signal?.throwIfAborted();

  if (given.connection === undefined) {
    const load = callback(given.load, 'without a connection, load') as ShardLoader<unknown>;
    return typed<D, K>(foldLocally(problem, list, load, given));
  }
  const place = placeOf(given);
  const retries = { attempts, backoff: { type: 'exponential', delay: backoff } };
  const run = { name: runName(id), fingerprint: fingerprintOf(problem, list), total: list.length };
  const flow = flowOf(run, problem, list, place.name, retries);
  return typed<D, K>(RemoteFold.open(place, id, given, (fold) => fold.start(run, flow)));
}

/**
 * Follows a fold that another call started, such as one in a process that has died. Its result
 * waits in Redis until a caller comes for it. The type arguments are as for `LeastSquares.fromBytes`.
 *
 * @throws As `foldShards`, and `ERR_INVALID_ARGUMENT` if there is no such fold.
 */
export async function resumeFold<
  D extends DType = 'float64',
  K extends number | undefined = undefined,
>(id: string, options: ResumeOptions): Promise<LeastSquares<D, K>> {
  const given = readOptions(options, resumeReaders);
  const place = placeOf(given);
  return typed<D, K>(RemoteFold.open(place, readId(id, 'id'), given, (fold) => fold.resume()));
}

/**
 * Stops a fold from any process and removes its jobs, waiting for the workers to let go of them.
 * Resolves to whether there was such a fold.
 *
 * @throws `ERR_WORKER_FAILED` if BullMQ is not installed or Redis cannot be reached.
 */
export async function cancelFold(id: string, options: QueueOptions): Promise<boolean> {
  const place = placeOf(readOptions(options, queueReaders));
  return RemoteFold.open(place, readId(id, 'id'), {}, (fold) => fold.cancel());
}
