/** A fold that lives in Redis, as its caller sees it. Any process that knows the id can be that. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { FlowJob, Job } from 'bullmq';
import { OrthantError } from '../errors';
import { CANCELLED, Claim, type Outcome, type Run } from './claim';
import { Connection } from './connection';
import { decodeTriangle, fromReason, JOB_NAME, jobId, type RootData, rootId } from './jobs';
import type { Place } from './place';
import { type Accumulator, failureAt, type Node, nodesOf, treeOver } from './tree';
import type { ResumeOptions } from './types';

type Following = Pick<ResumeOptions, 'onProgress' | 'signal' | 'pollInterval'>;

/** Between looks at a job that a worker still holds, or that another caller is about to add. */
const RETRY_MS = 50;

/** A caller that has claimed an id and not added its jobs by then is taken for dead. */
const startMilliseconds = (shards: number) => 10_000 + shards;

/** Few enough for Redis to answer well within the deadline of an aborted call. */
const REMOVALS_AT_ONCE = 500;

export class RemoteFold {
  private readonly claim: Claim;
  private readonly pollInterval: number;

  private constructor(
    private readonly connection: Connection,
    private readonly following: Following,
  ) {
    this.pollInterval = following.pollInterval ?? 250;
    this.claim = new Claim(connection, this.pollInterval);
  }

  static open<T>(
    place: Place,
    id: string,
    following: Following,
    use: (fold: RemoteFold) => Promise<T>,
  ): Promise<T> {
    return Connection.open(place, id, following.signal, (connection) =>
      use(new RemoteFold(connection, following)),
    );
  }

  /** Starts `own`, or joins the run of the same fingerprint that holds the id, and follows it. */
  async start(own: Run, flow: FlowJob): Promise<Accumulator> {
    for (;;) {
      this.following.signal?.throwIfAborted();
      const run = (await this.join(own))!;
      if (run.name === own.name) {
        await this.submit(run, flow);
        return this.follow(run);
      }
      if (run.fingerprint === own.fingerprint) {
        if (await this.isAlive(run)) return this.follow(run);
      } else if ((await this.claim.settle(run))?.kind !== 'cancelled') {
        throw new OrthantError(
          'ERR_INVALID_ARGUMENT',
          `the id ${this.connection.id} belongs to a fold of other shards or options; cancel that one, or choose another`,
        );
      }
      await this.end(run, CANCELLED);
    }
  }

  async resume(): Promise<Accumulator> {
    const run = await this.join();
    if (run && (await this.isAlive(run))) return this.follow(run);
    if (run) await this.end(run, CANCELLED);
    throw new OrthantError(
      'ERR_INVALID_ARGUMENT',
      `there is no fold with the id ${this.connection.id}: it was never started on this queue, or has ended`,
    );
  }

  /** Returns whether there was a fold. */
  async cancel(): Promise<boolean> {
    const run = await this.join();
    if (run) await this.end(run, CANCELLED);
    return run !== undefined;
  }

  /** Orthant 0.1 made no claims, and named a run by its id. Such a run comes before `own`. */
  private async join(own?: Run): Promise<Run | undefined> {
    const name = this.connection.id;
    const unclaimed = await this.root(name);
    return this.claim.join(unclaimed ? { ...unclaimed.data, name } : own, own?.fingerprint);
  }

  private async root(name: string): Promise<Job<RootData> | undefined> {
    const { queue, id } = this.connection;
    const root = await this.connection.ask(queue.getJob(rootId(name)));
    if (root === undefined || root.name === JOB_NAME) return root;
    throw new OrthantError('ERR_FORMAT', `the fold ${id} is from another release of Orthant`);
  }

  /** If Redis refuses the jobs, the id is freed. If it fails to answer, they may be there. */
  private async submit(run: Run, flow: FlowJob): Promise<void> {
    try {
      await this.connection.add(flow);
    } catch (error) {
      const { cause } = error as { cause?: Error };
      if (cause?.name === 'ReplyError') await this.end(run, CANCELLED);
      throw error;
    }
  }

  /** Whether another caller's run is worth following. Its jobs come a moment after its claim. */
  private async isAlive(run: Run): Promise<boolean> {
    const deadline = performance.now() + startMilliseconds(run.total);
    for (; ; await sleep(RETRY_MS)) {
      const isLate = performance.now() > deadline;
      const root = await this.root(run.name);
      const outcome = await this.claim.settle(run);
      if (outcome) return outcome.kind !== 'cancelled';
      if (root || isLate) return root !== undefined && !root.data.isCancelled;
      await this.cancelIfThrows(run, () => this.following.signal?.throwIfAborted());
    }
  }

  /**
   * Waits for the outcome. It reads the state and not BullMQ's events, which are trimmed, and which
   * a caller that restarts has missed.
   */
  private async follow(run: Run): Promise<Accumulator> {
    const { onProgress, signal } = this.following;
    const { id } = this.connection;
    const { total } = run;
    let reported = -1;
    const report = (completed: number) => {
      if (completed > reported) onProgress?.({ id, completed, total });
      reported = Math.max(reported, completed);
      signal?.throwIfAborted();
    };
    for (; ; await sleep(this.pollInterval, undefined, { signal }).catch(() => {})) {
      const seen = await this.outcomeInJobs(run);
      const pending = onProgress && !seen ? await this.countPending(run) : total;
      // Asked last: jobs are removed only after this is set, and would then look lost or complete.
      const outcome = await this.claim.settle(run, seen);
      if (outcome === undefined) {
        await this.cancelIfThrows(run, () => report(total - pending));
        continue;
      }
      await this.clear(run, outcome);
      if (outcome.kind === 'result') {
        report(total);
        return decodeTriangle(outcome.triangle);
      }
      if (outcome.kind === 'failure') {
        throw failureAt(outcome.node, outcome.shard, fromReason(outcome.reason));
      }
      throw new DOMException(`the fold ${id} was cancelled, or lost by Redis`, 'AbortError');
    }
  }

  private async cancelIfThrows(run: Run, action: () => void): Promise<void> {
    try {
      action();
    } catch (error) {
      await this.end(run, CANCELLED);
      throw error;
    }
  }

  private async outcomeInJobs({ name, total }: Run): Promise<Outcome | undefined> {
    const root = await this.root(name);
    if (root === undefined || root.data.isCancelled) return CANCELLED;
    if (root.finishedOn === undefined) return undefined;
    if (root.returnvalue) return { kind: 'result', triangle: root.returnvalue };
    return this.failureBelow(name, treeOver(0, total), root);
  }

  /** A parent only knows that a child failed, so the reason is sought further down. */
  private async failureBelow(name: string, node: Node, job: Job): Promise<Outcome> {
    for (const child of node.children ?? []) {
      if (!job.failedReason?.includes(`${jobId(name, child)} `)) continue;
      const below = await this.connection.ask(this.connection.queue.getJob(jobId(name, child)));
      if (below) return this.failureBelow(name, child, below);
    }
    const alone = { ...node, children: node.children && [] };
    return { kind: 'failure', node: alone, shard: job.data.shard, reason: job.failedReason ?? '' };
  }

  /** How many shards are not done. If Redis will not say, as at maxmemory, progress stands still. */
  private countPending({ name, total }: Run): Promise<number> {
    const { bullmq, queue } = this.connection;
    async function countBelow({ children = [] }: Node, id: string): Promise<number> {
      const job = new bullmq.Job(queue, JOB_NAME, {}, {}, id);
      const { unprocessed = [], failed = [] } = await job.getDependencies({
        unprocessed: {},
        failed: {},
      });
      const keys = [...unprocessed, ...failed];
      const counts = children.map((child) => {
        const childId = jobId(name, child);
        if (!keys.includes(queue.toKey(childId))) return 0;
        return child.children ? countBelow(child, childId) : 1;
      });
      return (await Promise.all(counts)).reduce((sum, count) => sum + count, 0);
    }
    return this.connection.ask(countBelow(treeOver(0, total), rootId(name)).catch(() => total));
  }

  /** Ends a run with `candidate`, unless it has an outcome already. */
  private async end(run: Run, candidate: Outcome): Promise<void> {
    await this.clear(run, (await this.claim.settle(run, candidate))!);
  }

  /**
   * Removes the jobs of a settled run, and then frees the id, so that this can be done again if it
   * is cut short. The root goes first, which tells the workers to let go of the rest.
   */
  private async clear(run: Run, outcome: Outcome): Promise<void> {
    const below = outcome.kind === 'result' ? [] : nodesOf(treeOver(0, run.total)).slice(1);
    let held = [rootId(run.name), ...below.map((node) => jobId(run.name, node))];
    while ((held = await this.removeUnlessHeld(held)).length > 0) await sleep(RETRY_MS);
    // The queue's log of events holds a copy of every result.
    await this.connection.ask(this.connection.queue.trimEvents(0));
    await this.claim.leave(run);
  }

  /**
   * Returns the jobs that workers hold. One by one: BullMQ's removal of a tree misses the locks
   * below a parent that has failed.
   */
  private async removeUnlessHeld(ids: readonly string[]): Promise<string[]> {
    const { queue } = this.connection;
    const held = [];
    for (let first = 0; first < ids.length; first += REMOVALS_AT_ONCE) {
      const some = ids.slice(first, first + REMOVALS_AT_ONCE);
      const removals = some.map((id) => queue.remove(id, { removeChildren: false }));
      const codes = await this.connection.ask(Promise.all(removals));
      held.push(...some.filter((_, k) => codes[k] !== 1));
    }
    return held;
  }
}
