/** One call, from the caller's side: check, queue, copy, send and unpack. */
import { performance } from 'node:perf_hooks';
import { clearInterval, setInterval } from 'node:timers';
import { backend } from '../kernels/backend';
import { readOptions } from '../options';
import { allFields, packArgument } from './arguments';
import { callReaders } from './call-options';
import { serveCallbacks } from './callbacks';
import { type Call, type CallName, CALLS, invoke } from './calls';
import { unpack } from './codec';
import { Parcel, release } from './parcel';
import { hasWorkers, Job } from './pool';
import type { CallOptions, CallProgress } from './types';

/** Copied before a call returns, in under a millisecond. The rest waits until a worker is free. */
const ENTRIES_COPIED_AT_ONCE = 1 << 17;

const PROGRESS_MILLISECONDS = 100;

/** Parts the options that are read here from those of the synchronous call, which reads its own. */
function readCallOptions(call: Call, options: unknown) {
  const readers = callReaders(call.lazy);
  const isObject = Object.prototype.toString.call(options) === '[object Object]';
  const entries = isObject && call.parameters.includes('options') ? allFields(options!) : undefined;
  const select = (isOurs: boolean) =>
    entries &&
    Object.fromEntries(entries.filter(([key]) => Object.hasOwn(readers, key) === isOurs));
  const ours = readOptions(select(true) ?? options, readers) as CallOptions & { eager?: string[] };
  return { ...ours, theirs: select(false) };
}

function reportProgress(job: Job, onProgress: (progress: CallProgress) => void): NodeJS.Timeout {
  const start = performance.now();
  return setInterval(() => {
    try {
      onProgress(job.status.progress((performance.now() - start) / 1000));
    } catch (error) {
      job.stop(error);
    }
  }, PROGRESS_MILLISECONDS);
}

let hasWarned = false;

function warnOfBundling(): void {
  if (hasWarned) return;
  hasWarned = true;
  process.emitWarning(
    'orthant/promises is blocking the event loop: it has been bundled, which leaves the script of ' +
      "its workers behind. Mark 'orthant' as external (esbuild: --external:orthant) and deploy it in node_modules.",
    { code: 'ORTHANT_NO_WORKERS' },
  );
}

/** Runs the call of this name in a worker. */
export async function run<Result>(
  name: CallName,
  data: unknown[],
  options: unknown,
): Promise<Result> {
  const call: Call = CALLS[name];
  const { signal, onProgress, eager = [], theirs } = readCallOptions(call, options);
  const given = [...data, theirs];
  signal?.throwIfAborted();
  if (!hasWorkers) {
    warnOfBundling();
    return invoke(name, given, eager) as Result;
  }

  const { name: kind, simd, threads } = backend();
  const settings = kind === 'js' ? { backend: kind } : { backend: kind, simd, threads };
  const job = new Job(signal);
  const parcel = new Parcel({ allowance: ENTRIES_COPIED_AT_ONCE });
  const held: unknown[] = [];
  let timer, callbacks;
  try {
    const parameters = call.parameters.map((place, k) =>
      packArgument(given[k], place, parcel, held),
    );
    await job.turn();
    timer = onProgress && reportProgress(job, onProgress);
    await parcel.finish(() => job.throwIfStopped());

    callbacks = held.length > 0 ? serveCallbacks(held, job.status) : undefined;
    const port = callbacks?.workerPort;
    const buffers = [...parcel.moved];
    const request = { name, parameters, eager, settings, status: job.status.buffer, buffers, port };
    const reply = await job.send(request, port ? [...buffers, port] : buffers);
    if ('error' in reply) throw unpack(reply.error, (index) => held[index]);
    return unpack(reply.result, (index) => held[index]) as Result;
  } finally {
    clearInterval(timer);
    callbacks?.close();
    release(parcel.moved);
    job.leave();
  }
}
