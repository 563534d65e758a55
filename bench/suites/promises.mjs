import { execFileSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { configure } from 'orthant';
import { gaussian } from 'orthant/gallery';
import * as promises from 'orthant/promises';
import { now } from '../harness/timing.mjs';

export const title = 'Off the event loop';

/** The longest gap between the ticks of a 1 ms timer, from before a call until after its result. */
export async function stallDuring(action) {
  let [last, longest] = [now(), 0];
  const timer = setInterval(() => {
    longest = Math.max(longest, now() - last);
    last = now();
  }, 1);
  const start = now();
  await action();
  const seconds = now() - start;
  await sleep(5);
  clearInterval(timer);
  return { seconds, value: 1000 * longest };
}

export async function factorAndRead(A) {
  const { Q, R } = await promises.qr(A, { eager: ['Q'] });
  return Q.get(0, 0) * R.get(0, 0);
}

/** The worst of `repeats` calls. */
function stall(name, prepare, { ceiling = 20, repeats = 5, slow } = {}) {
  const measure = async ({ quick }) => {
    const action = prepare();
    globalThis.gc?.(); // or the first call pays for moving the input that was just built
    const runs = [];
    while (runs.length < (quick ? 1 : repeats)) runs.push(await stallDuring(action));
    return runs.reduce((worst, run) => (run.value > worst.value ? run : worst));
  };
  return { name: `Longest stall: ${name}`, unit: ' ms', ceiling, slow, measure };
}

function square(toForm = (A) => A, backend = 'auto') {
  return () => {
    const A = toForm(gaussian(2048, 2048));
    configure({ backend });
    return () => factorAndRead(A);
  };
}

const problem = (m, n) => [gaussian(m, n), gaussian(m, 1, { seed: 1 }).column(0)];

async function bestOfThree(action) {
  let best = Infinity;
  for (let run = 0; run < 3; run++) {
    const start = now();
    await action();
    best = Math.min(best, now() - start);
  }
  return best;
}

const FIRST_CALL = `
  const { factorAndRead, stallDuring } = await import(${JSON.stringify(import.meta.url)});
  const A = (await import('orthant/gallery')).gaussian(2048, 2048);
  console.log(JSON.stringify(await stallDuring(() => factorAndRead(A))));`;

export const cases = [
  {
    name: 'Longest stall: Q and R, 2048², first call of a process',
    unit: ' ms',
    ceiling: 20,
    measure() {
      const cwd = fileURLToPath(new URL('.', import.meta.url));
      return JSON.parse(
        execFileSync(process.execPath, ['--input-type=module', '-e', FIRST_CALL], { cwd }),
      );
    },
  },
  stall('Q and R, 2048²', square()),
  stall(
    'Q and R, 2048², array of rows',
    square((A) => A.toArray()),
  ),
  stall('Q and R, 2048², fallback', square(undefined, 'js'), { repeats: 1, slow: true }),
  stall('lstsq, 1000000×16', () => {
    const [A, b] = problem(1_000_000, 16);
    return () => promises.lstsq(A, b);
  }),
  {
    name: 'Sixteen 2000×400 fits at once, over in turn',
    ceiling: 1.3,
    async measure() {
      const [A, b] = problem(2000, 400);
      const atOnce = () => Promise.all(Array.from({ length: 16 }, () => promises.lstsq(A, b)));
      const seconds = await bestOfThree(atOnce);
      const inTurn = await bestOfThree(async () => {
        for (let call = 0; call < 16; call++) await promises.lstsq(A, b);
      });
      return { seconds, peer: { name: 'in turn', seconds: inTurn }, value: seconds / inTurn };
    },
  },
  {
    name: 'Round trip of a 200×10 fit',
    unit: ' µs',
    async measure() {
      const [A, b] = problem(200, 10);
      const batch = async () => {
        for (let call = 0; call < 1000; call++) await promises.lstsq(A, b);
      };
      const seconds = (await bestOfThree(batch)) / 1000;
      return { seconds, value: 1e6 * seconds };
    },
  },
];
