import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { posix } from 'node:path';

export const MAX_THREADS = 1024;

/** A file's text, or nothing if it cannot be read. */
type Read = (path: string) => string;

function readIfPresent(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

/** The CPUs that one cgroup allows, in version 2's file or version 1's two. */
function quotaOf(directory: string, read: Read): number {
  const text =
    read(`${directory}/cpu.max`) ||
    `${read(`${directory}/cpu.cfs_quota_us`)} ${read(`${directory}/cpu.cfs_period_us`)}`;
  const [quota, period] = text.trim().split(/\s+/).map(Number);
  return quota > 0 && period > 0 ? quota / period : Infinity;
}

/** The mounted directories of this process's CPU cgroups and of their ancestors; see cgroups(7). */
function* cgroupDirectories(read: Read): Generator<string> {
  const groups = [...read('/proc/self/cgroup').matchAll(/^\d+:([^:\n]*):(.*)$/gm)];
  const mounts = read('/proc/self/mountinfo').matchAll(
    /^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S+ (\S+)$/gm,
  );
  for (const [, root, mountPoint, type, options] of mounts) {
    if (type === 'cgroup' && !options.split(',').includes('cpu')) continue;
    const controller = type === 'cgroup' ? 'cpu' : '';
    const group = groups.find(([, controllers]) => controllers.split(',').includes(controller));
    const below = posix.relative(root, group?.[2] ?? root).split('/');
    const depth = below[0] === '..' ? 0 : below.length;
    for (let level = 0; level <= depth; level++) {
      yield posix.join(mountPoint, ...below.slice(0, level));
    }
  }
}

/**
 * The thread count when none is given: `OMP_NUM_THREADS`, or else the cores this process may run
 * on, cut to its CPU quota. Node.js 20 counts the cores but does not read the quota.
 */
export function defaultThreads(read: Read = readIfPresent): number {
  // OpenMP takes a list, whose first entry is for the outermost loop.
  const requested = Number(process.env.OMP_NUM_THREADS?.split(',')[0]);
  if (Number.isInteger(requested) && requested > 0) return Math.min(requested, MAX_THREADS);
  const quotas = [...cgroupDirectories(read)].map((directory) => quotaOf(directory, read));
  return Math.min(availableParallelism(), ...quotas.map(Math.ceil), MAX_THREADS);
}
