/** The process that loads shards and merges triangles. */
import type { Job } from 'bullmq';
import { OrthantError } from '../errors';
import { callback, integer, readOptions } from '../options';
import { create, muted, reach } from './connection';
import { decodeTriangle, encodeTriangle, JOB_NAME, type JobData, rootId, toReason } from './jobs';
import { loadBullMQ } from './peer';
import { type Client, isClient, milliseconds, placeOf, queueReaders } from './place';
import { type Accumulator, foldShard, mergeAll } from './tree';
import type { ShardLoader, ShardWorker, ShardWorkerOptions } from './types';

/** How often a worker in mid-shard looks whether its fold has ended. */
const WATCH_MS = 250;

const workerReaders = {
  ...queueReaders,
  concurrency: integer(1),
  lockDuration: milliseconds(1),
  stalledInterval: milliseconds(1),
  maxStalledCount: integer(0),
  onError: callback,
};

async function mergeChildren(job: Job<JobData>, parts: readonly string[]): Promise<Accumulator> {
  const results = Object.entries(await job.getChildrenValues());
  const triangles = parts.map((id) => {
    const found = results.find(([key]) => key.endsWith(`:${id}`));
    if (found) return decodeTriangle(found[1]);
    // BullMQ releases a parent whose child was removed, just as if it had completed.
    throw new OrthantError('ERR_WORKER_FAILED', `the job ${id} was removed from the queue`);
  });
  return mergeAll(job.data.problem, triangles);
}

/** BullMQ gives a worker no client that gives up on a command, as ioredis does by default. */
function patientCopy(connection: unknown): Client | undefined {
  if (!isClient(connection) || !connection.options?.maxRetriesPerRequest) return undefined;
  return connection.duplicate({ maxRetriesPerRequest: null, lazyConnect: true });
}

/**
 * Starts a worker in this process, for every fold on the queue. It runs until it is closed. A shard
 * whose worker dies is loaded again by another, and no shard counts twice.
 *
 * @throws `ERR_INVALID_ARGUMENT`, and `ERR_WORKER_FAILED` if BullMQ is not installed or Redis cannot
 * be reached at the start.
 */
export async function startWorker<Shard>(
  load: ShardLoader<Shard>,
  options: ShardWorkerOptions,
): Promise<ShardWorker> {
  const loader = callback(load, 'load') as ShardLoader<unknown>;
  const { connection, queue, prefix, onError, ...limits } = readOptions(options, workerReaders);
  const place = placeOf({ connection, queue, prefix });
  const report = onError ?? ((error: Error) => process.emitWarning(error));
  const { Job, UnrecoverableError, Worker } = await loadBullMQ();

  async function run(job: Job<JobData>): Promise<string> {
    if (job.name !== JOB_NAME) {
      throw new UnrecoverableError(`this worker runs ${JOB_NAME}, and not ${job.name}`);
    }
    const { fold, problem, parts, shard } = job.data;
    const stop = new AbortController();
    async function watch(): Promise<void> {
      const root = await Job.fromId(worker, rootId(fold));
      if (root && !root.data.isCancelled && root.finishedOn === undefined) return;
      stop.abort(new UnrecoverableError('the fold has ended'));
    }

    const timer = setInterval(() => watch().catch(report), WATCH_MS);
    try {
      await watch();
      stop.signal.throwIfAborted();
      const work = parts
        ? mergeChildren(job, parts)
        : foldShard(problem, loader, shard, stop.signal);
      return encodeTriangle(await work);
    } catch (error) {
      throw stop.signal.aborted ? stop.signal.reason : toReason(error);
    } finally {
      clearInterval(timer);
    }
  }

  const copy = patientCopy(place.options.connection);
  const settings = { ...place.options, maxStalledCount: 3, ...limits, autorun: false };
  if (copy) settings.connection = copy as never;
  const worker = create(() => new Worker(place.name, run, settings));
  const close = (force: boolean) => worker.close(force).finally(() => copy?.disconnect());
  await reach(worker).catch(async (error) => {
    muted(worker);
    await close(true);
    throw error;
  });
  worker.on('error', report).run().catch(report);
  return { close: () => close(false) };
}
