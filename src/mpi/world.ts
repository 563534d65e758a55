import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { isMainThread } from 'node:worker_threads';
import { invalid, OrthantError } from '../errors';
import { host } from '../host/index';
import { probe } from '../host/probe';
import { backend, configure } from '../kernels/backend';
import { refuseOptions } from '../options';
import type { Group } from '../orthogonal/types';
import { type MpiGroup, POINT_TO_POINT } from './exchange';
import { type Mpi, startMpi } from './library';

let group: MpiGroup | undefined;

/** MPI would read whatever it is given as doubles. */
function doubles(values: unknown, name: string): Float64Array {
  if (Object.prototype.toString.call(values) === '[object Float64Array]')
    return values as Float64Array;
  throw invalid(name, 'a Float64Array', values);
}

/** Divides this rank's threads by the number of ranks that may run on the same cores of the same host. */
function shareCores(mpi: Mpi): void {
  const status = probe(() => readFileSync('/proc/self/status', 'utf8'), '');
  const cores = `${hostname()} ${/^Cpus_allowed:.*/m.exec(status)?.[0]}`;
  const digest = createHash('sha256').update(cores).digest().readUIntBE(0, 6);
  const sharers = mpi.allgather(Float64Array.of(digest)).filter((other) => other === digest).length;
  if (host.variable('ORTHANT_THREADS') ?? host.variable('OMP_NUM_THREADS')) return;
  configure({ threads: Math.max(1, Math.floor(backend().threads / sharers)) });
}

/**
 * The processes that `mpirun` started, as a group; without `mpirun`, this one alone. The first call,
 * which every process must make, starts MPI and shares the cores of each host among its ranks.
 * MPI is finalized at a clean exit. After any other, `mpirun` ends the remaining ranks.
 *
 * @throws `ERR_NO_NATIVE` without koffi, or without Open MPI or MPICH; `ERR_INVALID_ARGUMENT` in a
 * worker thread.
 */
export function world(): Group;
export function world(options?: unknown): Group {
  refuseOptions(options, 'world');
  if (group !== undefined) return group;
  if (!isMainThread) {
    throw new OrthantError('ERR_INVALID_ARGUMENT', 'world must be called on the main thread');
  }
  const mpi = startMpi();
  // Finalizing waits for every rank, and after a failure the others may be waiting for this one.
  process.once('exit', (code) => code === 0 && mpi.finalize());
  shareCores(mpi);
  return (group = Object.freeze({
    rank: mpi.rank,
    size: mpi.size,
    sum: (values: Float64Array) => mpi.allreduce(doubles(values, 'what group.sum is given')),
    gather: (values: Float64Array) => mpi.allgather(doubles(values, 'what group.gather is given')),
    [POINT_TO_POINT]: mpi.exchange,
  }));
}
