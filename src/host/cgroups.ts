/** What a Linux container allows this process; see cgroups(7). Elsewhere there is no limit. */
import { readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { probe } from './probe';

/** A file's text, or nothing if it cannot be read. */
export type Read = (path: string) => string;

const readIfPresent: Read = (path) => probe(() => readFileSync(path, 'utf8'), '');

/** The mounted directories of this process's cgroups for one controller, and of their ancestors. */
function* directoriesOf(controller: 'cpu' | 'memory', read: Read): Generator<string> {
  const groups = [...read('/proc/self/cgroup').matchAll(/^\d+:([^:\n]*):(.*)$/gm)];
  const mounts = read('/proc/self/mountinfo').matchAll(
    /^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S+ (\S+)$/gm,
  );
  for (const [, root, mountPoint, type, options] of mounts) {
    if (type === 'cgroup' && !options.split(',').includes(controller)) continue;
    const listed = type === 'cgroup' ? controller : ''; // version 2 lists no controllers
    const group = groups.find(([, controllers]) => controllers.split(',').includes(listed));
    const below = posix.relative(root, group?.[2] ?? root).split('/');
    const depth = below[0] === '..' ? 0 : below.length;
    for (let level = 0; level <= depth; level++) {
      yield posix.join(mountPoint, ...below.slice(0, level));
    }
  }
}

/** The least of the groups' limits. An absent one reads as 0, −1 or NaN. */
function tightest(limits: number[]): number {
  return Math.min(...limits.filter((limit) => limit > 0));
}

/** The CPU time allowed, in cores, from version 2's file or version 1's two. */
export function cpuQuota(read = readIfPresent): number {
  const quotaOf = (directory: string) => {
    const text =
      read(`${directory}/cpu.max`) ||
      `${read(`${directory}/cpu.cfs_quota_us`)} ${read(`${directory}/cpu.cfs_period_us`)}`;
    const [quota, period] = text.trim().split(/\s+/).map(Number);
    return quota / period;
  };
  return tightest([...directoriesOf('cpu', read)].map(quotaOf));
}

/**
 * The bytes past which the process is killed. `process.constrainedMemory()` will not do: it gives
 * the soft limit where that is lower, and a process may pass that one.
 */
export function hardMemoryLimit(read = readIfPresent): number {
  const limitOf = (directory: string) =>
    Number(read(`${directory}/memory.max`) || read(`${directory}/memory.limit_in_bytes`));
  return tightest([...directoriesOf('memory', read)].map(limitOf));
}
