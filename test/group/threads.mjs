/** A `Group` of worker threads, which fails a test where MPI would hang or mix up messages. */
import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';

const SLOT = 1 << 17;
const PATIENCE = 60_000;

function groupOf({ rank, size, counters, slots }) {
  /** Returns when every member has come as often. */
  let rounds = 0;
  function meet() {
    const goal = ++rounds * size;
    let arrived = Atomics.add(counters, 0, 1) + 1;
    if (arrived === goal) Atomics.notify(counters, 0);
    for (; arrived < goal; arrived = Atomics.load(counters, 0)) {
      if (Atomics.wait(counters, 0, arrived, PATIENCE) === 'timed-out') {
        throw new Error('a member was left waiting');
      }
    }
  }
  /** Messages take two sets of slots in turn, so one meeting serves each. */
  function share(kind, values) {
    const slotOf = (member) => slots.subarray(((rounds % 2) * size + member) * SLOT);
    const all = Array.from({ length: size }, (_, member) => slotOf(member));
    all[rank].set([kind, values.length]);
    all[rank].set(values, 2);
    meet();
    if (all.some((slot) => slot[0] !== kind || slot[1] !== values.length)) {
      throw new Error(
        `the members are out of step: ${all.map((slot) => slot.slice(0, 2)).join('; ')}`,
      );
    }
    return all.map((slot) => slot.subarray(2, 2 + values.length));
  }
  return {
    rank,
    size,
    sum(values) {
      const all = share(0, values);
      values.forEach((_, k) => (values[k] = all.reduce((sum, part) => sum + part[k], 0)));
    },
    gather: (values) => Float64Array.from(share(1, values).flatMap((part) => [...part])),
    finish: () => share(2, []),
  };
}

/** `run(name, settings, ...parameters)` has every member run that scenario, and gives their results. */
export function startMembers(size) {
  const counters = new Int32Array(new SharedArrayBuffer(4));
  const slots = new Float64Array(new SharedArrayBuffer(8 * 2 * size * SLOT));
  const workers = Array.from(
    { length: size },
    (_, rank) =>
      new Worker(new URL(import.meta.url), { workerData: { rank, size, counters, slots } }),
  );
  return {
    async run(...request) {
      const replies = workers.map((worker) => once(worker, 'message'));
      for (const worker of workers) worker.postMessage(request);
      const outcomes = (await Promise.all(replies)).map(([outcome]) => outcome);
      const failures = outcomes.flatMap(({ failure }) => failure ?? []);
      if (failures.length > 0) throw new Error(failures.join('\n'));
      return outcomes.map(({ result }) => result);
    },
    stop: () => Promise.all(workers.map((worker) => worker.terminate())),
  };
}

if (!isMainThread && workerData?.slots) {
  const { configure } = await import('orthant');
  const scenarios = await import('./scenarios.mjs');
  const { finish, ...group } = groupOf(workerData);
  parentPort.on('message', ([name, settings, ...parameters]) => {
    const outcome = {};
    try {
      configure({ ...settings, threads: 1 });
      outcome.result = scenarios[name](group, ...parameters);
    } catch (error) {
      outcome.failure = `member ${group.rank}: ${error.stack}`;
    }
    // A member that is still sending meets this, fails, and comes here too.
    for (let isInStep = false; !isInStep;) {
      try {
        isInStep = Boolean(finish());
      } catch (error) {
        outcome.failure ??= `member ${group.rank}: ${error.message}`;
      }
    }
    parentPort.postMessage(outcome);
  });
}
