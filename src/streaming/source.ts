/** Reading batches from a stream or any iterable, one at a time. */
import { OrthantError } from '../errors';
import { host } from '../host/index';
import { deferred, readOptions } from '../options';
import type { Batch, BatchSource } from './types';

/** A source that is always ready would keep timers and I/O waiting; they get a turn this often. */
const TURN_MS = 10;

/** Shared, since a run of short sources holds the event loop as one long source does. */
let lastTurn = 0;

export function isSource(value: unknown): value is BatchSource {
  if (typeof value !== 'object' || value === null) return false;
  return Symbol.asyncIterator in value || Symbol.iterator in value;
}

/** Settles as `work` does, or as soon as the signal is aborted, with its reason. */
export async function unlessAborted<T>(work: Promise<T>, signal?: AbortSignal): Promise<T> {
  let stop = () => {};
  const aborted = new Promise<never>((_, reject) => (stop = () => reject(signal?.reason)));
  if (signal?.aborted) stop();
  signal?.addEventListener('abort', stop);
  try {
    return await Promise.race([aborted, work]);
  } finally {
    signal?.removeEventListener('abort', stop);
  }
}

const batchReaders = { A: deferred, b: deferred, weights: deferred, firstColumn: deferred };

/** Asks for a batch only when `take` is done with the one before. An error closes the source. */
export async function forEachBatch(
  source: BatchSource,
  take: (batch: Batch) => void,
  signal?: AbortSignal,
): Promise<void> {
  let index = 0;
  for await (const batch of source) {
    signal?.throwIfAborted();
    try {
      take(readOptions(batch, batchReaders, 'the batch') as Batch);
    } catch (error) {
      if (!(error instanceof OrthantError)) throw error;
      throw new OrthantError(error.code, `in batch ${index}, ${error.message}`, { cause: error });
    }
    index++;
    if (performance.now() - lastTurn < TURN_MS) continue;
    await host.nextTurn();
    lastTurn = performance.now();
  }
}
