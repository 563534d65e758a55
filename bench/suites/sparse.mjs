import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { lstsq, sparseQR } from 'orthant';
import { rightHandSide, sparseProblems } from '../harness/sparse-problems.mjs';
import { suiteSparse } from '../harness/suitesparse.mjs';

export const title = 'Sparse least squares, beside SuiteSparseQR';

const probe = fileURLToPath(new URL('../harness/sparse-memory.mjs', import.meta.url));

/** The cases on one matrix, which share one run of the peer. */
function beside(name, floor, slow) {
  let problem;
  const measured = (measure) => (context) => {
    const A = problem?.A ?? sparseProblems[name]();
    if (A === undefined) return {};
    const b = rightHandSide(A);
    problem ??= { A, b, peer: suiteSparse(A, b, context.quick ? 0.3 : 1) };
    return measure(problem, context);
  };
  return [
    {
      name: `sparseQR and solve: ${name}`,
      floor,
      goal: 2,
      slow,
      measure: measured(({ A, b, peer }, { time }) => ({
        seconds: time(() => sparseQR(A).solve(b)),
        peer,
      })),
    },
    {
      name: `lstsq, refined: ${name}`,
      floor: floor / 2,
      slow,
      measure: measured(({ A, b, peer }, { time }) => ({ seconds: time(() => lstsq(A, b)), peer })),
    },
    {
      name: `Entries of R over its: ${name}`,
      ceiling: 1.15,
      slow,
      measure: measured(({ A, peer }) => ({
        value: peer && sparseQR(A).R.nonzeros / peer.entries,
      })),
    },
  ];
}

const memory = (name) => ({
  name: `Peak memory over A and factors: ${name}`,
  ceiling: 3,
  slow: true,
  measure: () => ({ value: Number(execFileSync(process.execPath, [probe, name])) }),
});

export const cases = [
  ...beside('illc1033', 0.33, false),
  ...beside('well1850', 0.33, false),
  ...beside('300×300 grid', 1, true),
  ...beside('30³ grid', 1, true),
  ...beside('fixed effects, 4500 + 500', 1, true),
  {
    name: 'lstsq and standardErrors: 1000×1000 grid',
    slow: true,
    measure({ time }) {
      const A = sparseProblems['1000×1000 grid']();
      const b = rightHandSide(A);
      return { seconds: time(() => lstsq(A, b).standardErrors()) };
    },
  },
  ...['300×300 grid', '30³ grid', '1000×1000 grid'].map(memory),
];
