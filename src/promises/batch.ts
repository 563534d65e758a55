import { setImmediate } from 'node:timers/promises';
import type { Promote } from '../matrix/types';
import { readOptions } from '../options';
import type {
  BatchDType,
  BatchFits,
  BatchMatrices,
  BatchOptions,
  BatchVectors,
} from '../solve/batch/lstsq-batch';
import { batchReaders, readBatch } from '../solve/batch/read';
import { callReaders } from './call-options';
import { run } from './run';
import type { CallOptions } from './types';

/** A list of problems is read on the caller's thread, this much at a time: a millisecond or two. */
const ENTRIES_PER_TURN = 1 << 17;

/**
 * Many small fits in a worker, with the guarantee, cost and errors of the synchronous `lstsqBatch`.
 */
export async function lstsqBatch<A extends BatchMatrices, B extends BatchVectors>(
  A: A,
  b: B,
  options?: BatchOptions & CallOptions,
): Promise<BatchFits<Promote<BatchDType<A>, BatchDType<B>>>> {
  const { weights, ridge, ...others } = readOptions(options, { ...batchReaders, ...callReaders() });
  const reading = readBatch(A, b, { weights, ridge });
  for (let entries = 0; ;) {
    const step = reading.next();
    if (step.done) return run('lstsqBatch', [step.value], others);
    if ((entries += step.value) < ENTRIES_PER_TURN) continue;
    entries = 0;
    await setImmediate();
    (others as CallOptions).signal?.throwIfAborted();
  }
}
