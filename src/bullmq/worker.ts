/** The process that loads shards and merges triangles. */
import type { Job } from 'bullmq';
import { OrthantError } from '../errors';
import { callback, integer, readOptions } from '../options';
import { loadBullMQ, milliseconds, placeOf, queueReaders, reach } from './connection';
import { fromResult, JOB_NAME, type JobData, rootId, toReason, toResult } from './jobs';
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
    if (found) return fromResult(found[1]);
    // BullMQ releases a parent whose child was removed, just as if it had completed.
    throw new OrthantError('ERR_WORKER_FAILED', `the job ${id} was removed from the queue`);
  });
  return mergeAll(job.data.problem, triangles);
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
      return toResult(await work);
    } catch (error) {
      throw stop.signal.aborted ? stop.signal.reason : toReason(error);
    } finally {
      clearInterval(timer);
    }
  }

  const settings = { ...place.options, maxStalledCount: 3, ...limits, autorun: false };
  const worker = new Worker(place.name, run, settings);
  await reach(worker).catch(async (error) => {
    await worker.close(true);
    throw error;
  });
  worker.on('error', report).run().catch(report);
  return { close: () => worker.close() };
}
