/** A fold that lives in Redis, as its caller sees it. Any process that knows the id can be that. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { FlowJob, Job, Queue } from 'bullmq';
import { OrthantError } from '../errors';
import { type BullMQ, loadBullMQ, type Place, reach } from './connection';
import { fromReason, fromResult, JOB_NAME, jobId, type RootData, rootId } from './jobs';
import { type Accumulator, failureAt, type Node, nodesOf, treeOver } from './tree';
import type { ResumeOptions } from './types';

type Following = Pick<ResumeOptions, 'onProgress' | 'signal' | 'pollInterval'>;

/** Between tries to remove a job that a worker still holds. */
const RELEASE_POLL_MS = 50;

/** What the client throws when Redis refuses a command, or stays away. */
const REDIS_ERRORS: readonly unknown[] = ['ReplyError', 'MaxRetriesPerRequestError'];

export class RemoteFold {
  private constructor(
    private readonly bullmq: BullMQ,
    private readonly place: Place,
    private readonly queue: Queue,
    private readonly id: string,
  ) {}

  /** Holds a connection for as long as `use` runs. */
  static async open<T>(
    place: Place,
    id: string,
    use: (fold: RemoteFold) => Promise<T>,
  ): Promise<T> {
    const bullmq = await loadBullMQ();
    const queue = new bullmq.Queue(place.name, place.options);
    try {
      await reach(queue);
      return await use(new RemoteFold(bullmq, place, queue, id));
    } catch (cause) {
      if (!REDIS_ERRORS.includes((cause as Error | undefined)?.name)) throw cause;
      const message = `Redis failed, and may still hold the fold ${id}: ${(cause as Error).message}`;
      throw new OrthantError('ERR_WORKER_FAILED', message, { cause });
    } finally {
      await queue.close();
    }
  }

  async root(): Promise<Job<RootData> | undefined> {
    const root = await this.queue.getJob(rootId(this.id));
    if (root === undefined || root.name === JOB_NAME) return root;
    throw new OrthantError('ERR_FORMAT', `the fold ${this.id} is from another release of Orthant`);
  }

  /** Adds the whole flow in one transaction, unless it is there already. */
  async submit(flow: FlowJob): Promise<void> {
    const root = await this.root();
    if (root?.data.isCancelled) {
      await this.discard();
    } else if (root) {
      if (root.data.fingerprint === flow.data.fingerprint) return;
      throw new OrthantError(
        'ERR_INVALID_ARGUMENT',
        `the id ${this.id} belongs to a fold of other shards or options; cancel that one, or choose another`,
      );
    }
    const producer = new this.bullmq.FlowProducer(this.place.options);
    try {
      await reach(producer);
      await producer.add(flow);
    } finally {
      await producer.close();
    }
  }

  /**
   * Waits for the end, and then removes the fold. It reads the state and not BullMQ's events, which
   * are trimmed, and which a caller that restarts has missed.
   */
  async follow(
    total: number,
    { onProgress, signal, pollInterval = 250 }: Following,
  ): Promise<Accumulator> {
    const tree = treeOver(0, total);
    for (let reported = -1; ; await sleep(pollInterval, undefined, { signal }).catch(() => {})) {
      // Counted first, since a fold that is being removed would look complete.
      const counted = onProgress ? total - (await this.countPending(tree)) : 0;
      const root = await this.root();
      if (root === undefined || root.data.isCancelled) {
        const message = `the fold ${this.id} is gone: cancelled, taken by another caller, or lost by Redis`;
        return this.abandon(new DOMException(message, 'AbortError'));
      }
      const isFinished = root.finishedOn !== undefined;
      if (isFinished && !root.returnvalue) return this.abandon(await this.failureBelow(tree, root));

      const completed = isFinished ? total : counted;
      try {
        if (completed > reported) onProgress?.({ id: this.id, completed, total });
        signal?.throwIfAborted();
      } catch (error) {
        return this.abandon(error);
      }
      reported = Math.max(reported, completed);
      if (!isFinished) continue;
      await this.remove([rootId(this.id)]);
      return fromResult(root.returnvalue);
    }
  }

  /**
   * Removes every job, and returns whether there was a fold. BullMQ removes none that a worker
   * holds, so the workers are told first. The root goes last, so that this can be done again if it
   * is cut short.
   */
  async discard(): Promise<boolean> {
    const root = await this.root();
    if (root === undefined) return false;
    await root.updateData({ ...root.data, isCancelled: true }).catch(async (error) => {
      if (await this.root()) throw error;
    });
    const [, ...rest] = nodesOf(treeOver(0, root.data.total));
    await this.remove(rest.map((node) => jobId(this.id, node)));
    await this.remove([rootId(this.id)]);
    return true;
  }

  private async abandon(reason: unknown): Promise<never> {
    await this.discard();
    throw reason;
  }

  /** One by one: BullMQ's removal of a tree misses the locks below a parent that has failed. */
  private async remove(ids: readonly string[]): Promise<void> {
    for (let held = ids; ; await sleep(RELEASE_POLL_MS)) {
      const codes = await Promise.all(
        held.map((id) => this.queue.remove(id, { removeChildren: false })),
      );
      held = held.filter((_, k) => codes[k] !== 1);
      if (held.length === 0) break;
    }
    // The queue's log of events holds a copy of every result.
    await this.queue.trimEvents(0);
  }

  /** How many shards below a node are not done. */
  private async countPending({ children = [] }: Node, id = rootId(this.id)): Promise<number> {
    const job = new this.bullmq.Job(this.queue, JOB_NAME, {}, {}, id);
    const { unprocessed = [], failed = [] } = await job.getDependencies({
      unprocessed: {},
      failed: {},
    });
    const keys = [...unprocessed, ...failed];
    const counts = children.map((child) => {
      const childId = jobId(this.id, child);
      if (!keys.includes(this.queue.toKey(childId))) return 0;
      return child.children ? this.countPending(child, childId) : 1;
    });
    return (await Promise.all(counts)).reduce((sum, count) => sum + count, 0);
  }

  /** A parent only knows that a child failed, so the reason is sought further down. */
  private async failureBelow(node: Node, job: Job): Promise<Error> {
    for (const child of node.children ?? []) {
      if (!job.failedReason?.includes(`${jobId(this.id, child)} `)) continue;
      const below = await this.queue.getJob(jobId(this.id, child));
      if (below) return this.failureBelow(child, below);
    }
    return failureAt(node, job.data.shard, fromReason(job.failedReason ?? ''));
  }
}
