/** The queue of calls, and the workers that they wait for. */
import { EventEmitter } from 'node:events';
import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import { setImmediate } from 'node:timers';
import type { TransferListItem } from 'node:worker_threads';
import type { Piscina } from 'piscina';
import { OrthantError } from '../errors';
import { probe } from '../host/probe';
import { integer, readOptions } from '../options';
import type { Reply, Request } from './orthant-worker';
import { Status } from './status';
import type { PoolConfiguration } from './types';

/** A worker takes about 50 ms to start, and its garbage goes only when it ends. */
const IDLE_MILLISECONDS = 10_000;

/** Native calls share the cores anyway. Two workers let a small call pass a large one. */
const limits: PoolConfiguration = {
  workers: Math.min(Math.max(probe(availableParallelism, 1), 2), 4),
  maxQueue: 1024,
};

/** Both in order of arrival. */
const waiting = new Set<Job>();
const running = new Set<Job>();

let threads: Piscina | undefined;

/**
 * The workers' script and the library that runs it. Throws if a bundler has left them behind.
 *
 * File tracers follow `require.resolve`. A `require` or `createRequire` in plain sight would also
 * make bundlers take in Piscina, and with it a binary that they cannot bundle.
 */
function findRuntime() {
  const filename = require.resolve('./orthant-worker.js');
  const load: NodeJS.Require = Reflect.apply(createRequire, undefined, [filename]);
  const library = load(require.resolve('piscina')) as typeof import('piscina');
  // The caller's flags, such as `--input-type`, are not meant for a worker. Yarn's loader is.
  const execArgv = process.versions.pnp ? ['--require', load.resolve('pnpapi')] : [];
  return { filename, library, execArgv };
}

/** Loaded now, or the first call would stall for it. */
const runtime = probe(findRuntime, undefined);

/** @internal */
export const hasWorkers = runtime !== undefined;

function workerFailure(cause: unknown): OrthantError {
  const reason = (cause as Error).message;
  return new OrthantError('ERR_WORKER_FAILED', `the worker of this call failed: ${reason}`, {
    cause,
  });
}

/** Node waits at exit for its workers, and so for any native kernel that they are in. */
function cancelAll(): void {
  for (const job of running) job.status.cancel();
}

function startThreads(): Piscina {
  const { filename, execArgv, library } = runtime!;
  const pool = new library.Piscina({
    filename,
    name: 'perform',
    minThreads: 0,
    maxThreads: limits.workers,
    idleTimeout: IDLE_MILLISECONDS,
    atomics: 'disabled', // or an idle worker would run no timers, and keep its work arrays
    execArgv,
    resourceLimits: { maxYoungGenerationSizeMb: 6 }, // dead arrays are freed as often as this fills
    recordTiming: false,
  });

  // Piscina rejects the task of a worker that dies, but leaves one queued whose worker never starts.
  let cause: unknown = new Error('it ended while starting');
  const rejectStranded = () => {
    const sent = [...running].filter((job) => job.sentTo === pool);
    if (sent.length <= pool.threads.length) return;
    sent.findLast((job) => !job.status.hasStarted)?.stop(workerFailure(cause));
  };
  pool.on('error', (error) => (cause = error));
  pool.on('workerDestroy', () => setImmediate(rejectStranded));
  process.off('exit', cancelAll).on('exit', cancelAll);
  return pool;
}

function admitWaiting(): void {
  for (const job of waiting) {
    if (running.size >= limits.workers) return;
    waiting.delete(job);
    running.add(job);
    job.wake();
  }
}

/** The jobs of each signal, behind one listener: Node warns of a leak at the eleventh. */
const followers = new WeakMap<AbortSignal, Set<Job>>();

function stopFollowers(this: AbortSignal): void {
  for (const job of followers.get(this) ?? []) job.stop(this.reason);
}

/** One call's place in the queue, and then in a worker, until `leave`. @internal */
export class Job {
  readonly status = new Status();
  /** Set while a worker owes the reply. */
  sentTo?: Piscina;
  wake = (): void => {};
  /** Piscina's other form of signal. An AbortSignal for each call would wait for a full collection. */
  readonly #stopper = new EventEmitter();
  #stopped?: { reason: unknown };
  readonly #signal?: AbortSignal;

  constructor(signal: AbortSignal | undefined) {
    const { workers, maxQueue } = limits;
    if (running.size >= workers && waiting.size >= maxQueue) {
      throw new OrthantError(
        'ERR_QUEUE_FULL',
        `${running.size} calls are running and ${waiting.size} are waiting, where maxQueue is ${maxQueue}; try again later, or raise it with configurePool`,
      );
    }
    this.#signal = signal;
    if (signal !== undefined) {
      followers.set(signal, (followers.get(signal) ?? new Set<Job>()).add(this));
      signal.addEventListener('abort', stopFollowers);
    }
    waiting.add(this);
    admitWaiting();
  }

  throwIfStopped(): void {
    if (this.#stopped) throw this.#stopped.reason;
  }

  /** Resolves when a worker is free for this job. */
  async turn(): Promise<void> {
    if (waiting.has(this) && !this.#stopped) {
      await new Promise<void>((resolve) => (this.wake = resolve));
    }
    this.throwIfStopped();
  }

  async send(request: Request, transferList: TransferListItem[]): Promise<Reply> {
    this.throwIfStopped();
    let reply: Reply;
    try {
      this.sentTo = threads ??= startThreads();
      reply = await this.sentTo.run(request, { transferList, signal: this.#stopper });
    } catch (error) {
      this.throwIfStopped();
      throw workerFailure(error);
    }
    this.throwIfStopped();
    return reply;
  }

  /** Rejects whatever the job awaits. Piscina ends its worker, which frees all that it holds. */
  stop(reason: unknown): void {
    this.sentTo = undefined;
    this.status.cancel();
    this.#stopped ??= { reason };
    this.#stopper.emit('abort');
    this.wake();
  }

  leave(): void {
    const others = this.#signal && followers.get(this.#signal);
    others?.delete(this);
    if (others?.size === 0) this.#signal?.removeEventListener('abort', stopFollowers);
    this.status.cancel(); // a worker that was ended from outside may still be in a kernel
    waiting.delete(this);
    running.delete(this);
    admitWaiting();
  }
}

/**
 * Changes the limits of the pool, for this JavaScript thread. One that is left out keeps its value.
 * Calls that are running or waiting go on.
 *
 * @returns the limits now in force.
 * @throws `ERR_INVALID_ARGUMENT`.
 */
export function configurePool(settings?: {
  [Limit in keyof PoolConfiguration]?: number | undefined;
}): PoolConfiguration {
  const changes = readOptions(
    settings,
    { workers: integer(1, 256), maxQueue: integer() },
    'settings',
  );
  // The old workers finish what they have, and end when they have been idle.
  if ((changes.workers ?? limits.workers) !== limits.workers) threads = undefined;
  Object.assign(limits, changes);
  admitWaiting();
  return { ...limits };
}
