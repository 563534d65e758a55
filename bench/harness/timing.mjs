import { performance } from 'node:perf_hooks';

/** Short calls are timed in batches this long, so that they pay their share of garbage collection. */
export const BATCH_SECONDS = 0.01;

export const now = () => performance.now() / 1000;

function timeBatch({ before, action }) {
  before?.();
  const start = now();
  for (let calls = 1; ; calls++) {
    action();
    const elapsed = now() - start;
    if (elapsed >= BATCH_SECONDS) return elapsed / calls;
  }
}

/**
 * The best time of one call of each runner's `action`, given about `budget` seconds apiece and at
 * least three batches. Runners take turns, so that a drift of the machine reaches all alike.
 */
export function bestTimes(runners, budget) {
  const deadline = now() + budget * runners.length;
  let best = runners.map(timeBatch);
  const least = Math.max(...best) > 4 * budget ? 1 : 3;
  for (let batches = 1; batches < least || now() < deadline; batches++) {
    best = runners.map((runner, k) => Math.min(best[k], timeBatch(runner)));
  }
  return best;
}

export const bestTime = (action, budget) => bestTimes([{ action }], budget)[0];
