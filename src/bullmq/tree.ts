/**
 * The TSQR reduction tree over a list of shards, and the work at its nodes. Its shape depends on
 * their number alone, so neither the workers nor the order in which they finish changes a bit.
 */
import { invalid, OrthantError } from '../errors';
import type { DType } from '../kernels/dtype';
import { LeastSquares } from '../streaming/accumulator';
import { isSource, unlessAborted } from '../streaming/source';
import type { LeastSquaresOptions } from '../streaming/types';
import type { FollowOptions, ShardLoader } from './types';

export type Accumulator = LeastSquares<DType, number | undefined>;

/** The arguments of `new LeastSquares`. */
export interface Problem {
  readonly cols: number;
  readonly options: LeastSquaresOptions<DType, number | undefined>;
}

/** Stands for shards `first` up to `end`. A leaf loads one, and the others merge their children. */
export interface Node {
  readonly first: number;
  readonly end: number;
  readonly children?: readonly Node[];
}

/** A merge takes microseconds and a job milliseconds, so the tree is flat. */
const FAN_IN = 16;

/** The root is never a leaf. */
export function treeOver(first: number, end: number): Node {
  let size = 1;
  while (size * FAN_IN < end - first) size *= FAN_IN;
  const children: Node[] = [];
  for (let next = first; next < end; next += size) {
    const last = Math.min(end, next + size);
    children.push(last - next === 1 ? { first: next, end: last } : treeOver(next, last));
  }
  return { first, end, children };
}

/** A node and all below it, parents first. */
export function nodesOf(node: Node): Node[] {
  return [node, ...(node.children ?? []).flatMap(nodesOf)];
}

export async function foldShard(
  { cols, options }: Problem,
  load: ShardLoader<unknown>,
  shard: unknown,
  signal: AbortSignal,
): Promise<Accumulator> {
  signal.throwIfAborted();
  const rows = await unlessAborted(Promise.resolve(load(shard, { signal })), signal);
  if (typeof rows !== 'object' || rows === null) {
    throw invalid('what load returns', '{ A, b }, or a stream or an iterable of them', rows);
  }
  return new LeastSquares(cols, options).addFrom(isSource(rows) ? rows : [rows], { signal });
}

export function mergeAll({ cols, options }: Problem, parts: readonly Accumulator[]): Accumulator {
  return parts.reduce((all, part) => all.merge(part), new LeastSquares(cols, options));
}

/** Names the shard, or the shards whose merge failed. An `OrthantError` keeps its code. */
export function failureAt({ first, end, children }: Node, shard: unknown, cause: unknown): Error {
  const place = children
    ? `merging shards ${first} to ${end - 1}`
    : `shard ${first}, ${JSON.stringify(shard).slice(0, 300)},`;
  const code = cause instanceof OrthantError ? cause.code : 'ERR_WORKER_FAILED';
  const reason = (cause as Error | undefined)?.message ?? String(cause);
  return new OrthantError(code, `${place} failed: ${reason}`, { cause });
}

/** Walks the tree in this process, one shard at a time. */
export async function foldLocally(
  problem: Problem,
  shards: readonly unknown[],
  load: ShardLoader<unknown>,
  { onProgress, signal = new AbortController().signal }: FollowOptions,
): Promise<Accumulator> {
  async function visit(node: Node): Promise<Accumulator> {
    const parts = [];
    for (const child of node.children ?? []) {
      parts.push(await visit(child));
      if (!child.children) onProgress?.({ completed: child.end, total: shards.length });
    }
    const shard = shards[node.first];
    try {
      signal.throwIfAborted();
      return node.children
        ? mergeAll(problem, parts)
        : await foldShard(problem, load, shard, signal);
    } catch (error) {
      throw signal.aborted ? signal.reason : failureAt(node, shard, error);
    }
  }
  onProgress?.({ completed: 0, total: shards.length });
  return visit(treeOver(0, shards.length));
}
