/** More threads than cores: every solver here takes the default count, as if it were alone. */
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { now } from '../harness/timing.mjs';

export const title = 'Sharing the cores';

const solver = new URL('../harness/solver.mjs', import.meta.url);

const kinds = {
  workers() {
    const worker = new Worker(solver);
    return { emitter: worker, send: (x) => worker.postMessage(x), stop: () => worker.terminate() };
  },
  processes() {
    const child = fork(solver);
    return { emitter: child, send: (x) => child.send(x), stop: () => child.disconnect() };
  },
};

async function secondsOf(action) {
  const start = now();
  await action();
  return now() - start;
}

/** Medians, because the best of several would hide a stall that strikes only some runs. */
const median = (times) => times.sort((a, b) => a - b)[times.length >> 1];

function atOnce(count, kind, m, n, repeats) {
  return {
    name: `${count} ${kind} at once over in turn, lstsq, ${m}×${n}`,
    ceiling: 1.3,
    async measure({ quick }) {
      const solvers = Array.from({ length: count }, kinds[kind]);
      const solve = ({ emitter, send }) => (send({ m, n, repeats }), once(emitter, 'message'));
      const all = () => Promise.all(solvers.map(solve));
      const each = async () => {
        for (const one of solvers) await solve(one);
      };
      await all();
      const [together, apart] = [[], []];
      for (let round = 0; round < (quick ? 3 : 7); round++) {
        apart.push(await secondsOf(each));
        together.push(await secondsOf(all));
      }
      await Promise.all(solvers.map(({ stop }) => stop()));
      const seconds = median(together);
      const peer = { name: 'in turn', seconds: median(apart) };
      return { seconds, peer, value: seconds / peer.seconds };
    },
  };
}

export const cases = [
  atOnce(16, 'workers', 100_000, 64, 1),
  atOnce(16, 'workers', 1000, 500, 2),
  atOnce(2, 'processes', 100_000, 64, 12),
  atOnce(2, 'processes', 1000, 500, 16),
  atOnce(2, 'processes', 300, 300, 50),
];
