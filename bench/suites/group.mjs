import { execFileSync, spawnSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { Basis, gmres } from 'orthant';
import { gaussian, laplacian } from 'orthant/gallery';
import { mpirun } from '../../scripts/mpirun.mjs';
import { now } from '../harness/timing.mjs';

const { ORTHOGONALIZATION_METHODS } = createRequire(import.meta.url)(
  '../../dist/orthogonal/methods',
);

export const title = 'Rows across processes';

const hasMpi = spawnSync('mpirun.openmpi', ['--version']).status === 0;

/** Two ranks of Open MPI beside one, each with one thread. */
function onTwoRanks(name, problem) {
  const script = fileURLToPath(new URL('../harness/rank.mjs', import.meta.url));
  const time = (ranks) => {
    const [command, ...rest] = mpirun('Open MPI', ranks, script, JSON.stringify(problem));
    return Number(execFileSync(command, rest, { env: { ...process.env, ORTHANT_THREADS: '1' } }));
  };
  return {
    name: `${name}, two ranks`,
    slow: true,
    measure: () => ({ seconds: time(2), peer: { name: 'one rank', seconds: time(1) } }),
  };
}

/**
 * One member of a group whose every message takes 100 µs, and then 1 ms. `prepare` is given the group,
 * and returns what is to be timed.
 */
function underLatency(name, prepare) {
  function time(latency) {
    let [delay, messages] = [0, 0];
    const send = (values) => {
      for (const arrival = now() + delay; now() < arrival;);
      messages++;
      return values;
    };
    const action = prepare({ rank: 0, size: 1, sum: send, gather: send });
    [delay, messages] = [latency, 0];
    const start = now();
    action();
    return { seconds: now() - start, messages };
  }
  const best = (latency) =>
    [1, 2].map(() => time(latency)).reduce((a, b) => (a.seconds < b.seconds ? a : b));
  return {
    name: `${name}, at 100 µs`,
    unit: ' messages',
    slow: true,
    measure() {
      const { seconds, messages } = best(1e-4);
      return { seconds, peer: { name: 'at 1 ms', seconds: best(1e-3).seconds }, value: messages };
    },
  };
}

const ROWS = 8000;

let blocks;
const appending = (method) =>
  underLatency(`'${method}'`, (group) => {
    blocks ??= [0, 1, 2, 3, 4].map((seed) => gaussian(ROWS, 16, { seed }));
    const basis = new Basis(ROWS, { method, capacity: 80, group });
    for (const X of blocks.slice(1)) basis.append(X);
    return () => basis.append(blocks[0]);
  });

const solving = (name, options) =>
  underLatency(`GMRES(100), ${name}`, (group) => {
    const [A, b] = [laplacian([100, ROWS / 100]), gaussian(ROWS, 1).column(0)];
    return () => gmres(A, b, { restart: 100, maxIterations: 100, tolerance: 0, ...options, group });
  });

const twoStage = { sStep: 5, orthogonalization: 'two-stage-pip' };
const cube = { grid: [64, 64, 64], restart: 60, maxIterations: 60 };

export const cases = [
  ...(hasMpi
    ? [
        onTwoRanks('orthogonalize 400000×32', { rows: 400000, cols: 32 }),
        onTwoRanks('GMRES(60), 64³', cube),
        onTwoRanks('GMRES(60), 64³, two-stage', { ...cube, ...twoStage }),
      ]
    : []),
  solving("'cgs2'", { orthogonalization: 'cgs2' }),
  solving("'auto'", {}),
  solving("'cholqr2', sStep 5", { sStep: 5, orthogonalization: 'cholqr2' }),
  solving('two-stage, sStep 5', { ...twoStage, panelSize: 100 }),
  solving("'sketched', sStep 5", { sStep: 5, orthogonalization: 'sketched' }),
  // 16 columns are appended to 64.
  ...ORTHOGONALIZATION_METHODS.map(appending),
];
