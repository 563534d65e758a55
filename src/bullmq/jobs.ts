/** The tree as BullMQ jobs: their ids, what they carry, and what they give back. */
import { createHash } from 'node:crypto';
import type { FlowJob, JobsOptions } from 'bullmq';
import { type ErrorCode, OrthantError } from '../errors';
import { LeastSquares } from '../streaming/accumulator';
import type { Run } from './claim';
import { type Accumulator, type Node, type Problem, treeOver } from './tree';

/** Names the layout of jobs and the shape of the tree. A change to either needs a new name. */
export const JOB_NAME = 'orthant-fold-1';

export interface JobData {
  /** The name of the run, with which the ids of its jobs begin. */
  readonly fold: string;
  readonly problem: Problem;
  /** In a leaf. */
  readonly shard?: unknown;
  /** In the others: the ids of the children, in the order in which they are merged. */
  readonly parts?: readonly string[];
}

export interface RootData extends JobData {
  readonly total: number;
  readonly fingerprint: string;
  /** How Orthant 0.1 tells the workers to drop what is left. */
  readonly isCancelled?: boolean;
}

export const rootId = (fold: string): string => `${fold}/root`;

/** Of any node but the root. */
export const jobId = (fold: string, { first, end }: Node): string => `${fold}/${first}-${end}`;

export function fingerprintOf({ cols, options }: Problem, shards: readonly unknown[]): string {
  const { rhs, bandwidth, forgetting, dtype } = options;
  const text = JSON.stringify([cols, rhs, bandwidth, forgetting, dtype, shards]);
  return createHash('sha256').update(text).digest('hex');
}

/**
 * BullMQ keeps a child's result with its parent, under the child's key, so a second delivery cannot
 * add a second result, and the child itself can go as soon as it completes.
 */
export function flowOf(
  { name: fold, total, fingerprint }: Run,
  problem: Problem,
  shards: readonly unknown[],
  queueName: string,
  retries: Pick<JobsOptions, 'attempts' | 'backoff'>,
): FlowJob {
  function job(node: Node): FlowJob {
    const parts = node.children?.map((child) => jobId(fold, child));
    const data: JobData = { fold, problem, ...(parts ? { parts } : { shard: shards[node.first] }) };
    const opts = {
      ...retries,
      jobId: jobId(fold, node),
      failParentOnFailure: true,
      removeOnComplete: true,
    };
    return { name: JOB_NAME, queueName, data, opts, children: node.children?.map(job) };
  }
  const root = job(treeOver(0, total));
  const data: RootData = { ...root.data, total, fingerprint };
  return { ...root, data, opts: { ...retries, jobId: rootId(fold) } };
}

export function encodeTriangle(accumulator: Accumulator): string {
  return Buffer.from(accumulator.toBytes()).toString('base64');
}

export function decodeTriangle(result: unknown): Accumulator {
  return LeastSquares.fromBytes(Buffer.from(String(result), 'base64'));
}

const CODED = /^orthant (ERR_[A-Z_]+): (.*)$/s;

/** Of a failure BullMQ keeps the message, so the code travels inside it. */
export function toReason(error: unknown): Error {
  if (error instanceof OrthantError) return new Error(`orthant ${error.code}: ${error.message}`);
  return new Error((error as Error | undefined)?.message || String(error), { cause: error });
}

export function fromReason(reason: string): Error {
  const [, code, message] = CODED.exec(reason) ?? [];
  return code ? new OrthantError(code as ErrorCode, message) : new Error(reason);
}
