import { host } from '../host/index';
import { readFrame } from '../models/regress/frame';
import type { Regression } from '../models/regress/regression';
import type { RegressOptions, TableInput } from '../models/regress/types';
import { listingAlso, readOptions } from '../options';
import { allFields } from './arguments';
import { callReaders } from './call-options';
import type { Steps } from './copying';
import { run } from './run';
import type { CallOptions } from './types';

const MILLISECONDS_PER_TURN = 2;

async function inTurns<Result>(steps: Steps<Result>, signal?: AbortSignal): Promise<Result> {
  for (;;) {
    signal?.throwIfAborted();
    const deadline = performance.now() + MILLISECONDS_PER_TURN;
    do {
      const next = steps.next();
      if (next.done) return next.value;
    } while (performance.now() < deadline);
    await host.nextTurn();
  }
}

/**
 * The regression of one column on others, fitted in a worker, with the guarantee, cost and errors of
 * the synchronous `regress`. The cells are read on this thread, in turns short enough to leave the
 * event loop free, so leave the table unchanged until the promise settles.
 */
export async function regress(
  table: TableInput,
  options: RegressOptions & CallOptions,
): Promise<Regression> {
  const { signal, onProgress, ...theirs } = Object.fromEntries(allFields(Object(options)));
  const readers = callReaders();
  const ours = readOptions({ signal, onProgress }, readers) as CallOptions;
  const frame = await inTurns(readFrame(table, theirs), ours.signal).catch((error: unknown) => {
    throw listingAlso(error, Object.keys(readers));
  });
  return run('regress', [frame], ours);
}
