import { performance } from 'node:perf_hooks';

/** Short calls are timed in batches this long, so that they pay their share of garbage collection. */
export const BATCH_SECONDS = 0.01;

export const now = () => performance.now() / 1000;

/** The best time of one call of `action`, over at least three batches and about `budget` seconds. */
export function bestTime(action, budget) {
  const deadline = now() + budget;
  let best = Infinity;
  for (let batches = 0; batches < 3 || now() < deadline; batches++) {
    const start = now();
    let calls = 0;
    let elapsed;
    do {
      action();
      calls++;
      elapsed = now() - start;
    } while (elapsed < BATCH_SECONDS);
    best = Math.min(best, elapsed / calls);
    if (elapsed > 4 * budget) break;
  }
  return best;
}
