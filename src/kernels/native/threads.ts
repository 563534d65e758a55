import { availableParallelism } from 'node:os';
import { cpuQuota, type Read } from '../../host/cgroups';
import { host } from '../../host/index';
import { probe } from '../../host/probe';

/**
 * The thread count when none is given: `OMP_NUM_THREADS`, or else the cores this process may run
 * on, cut to its CPU quota. Node.js 20 counts the cores but does not read the quota.
 */
export function defaultThreads(read?: Read): number {
  // OpenMP takes a list, whose first entry is for the outermost loop.
  const requested = Number(host.variable('OMP_NUM_THREADS')?.split(',')[0]);
  if (Number.isInteger(requested) && requested > 0) return requested;
  return Math.min(probe(availableParallelism, 1), Math.ceil(cpuQuota(read)));
}
