import { againstLapack, caseName, calls, inputs } from '../harness/problems.mjs';

const { R, QR } = calls;

export const title = 'Single precision and complex';

function single(call, m, n) {
  return {
    name: caseName(call, m, n, { dtype: 'float32' }),
    floor: 1.6,
    slow: m * n > 4e6,
    measure({ race }) {
      const problems = ['float32', 'float64'].map((dtype) => inputs(call, m, n, { dtype }));
      const [seconds, double] = race(problems.map((data) => ({ action: () => call.run(...data) })));
      return { seconds, peer: { name: 'our float64', seconds: double } };
    },
  };
}

const complex = (call, m, n) => againstLapack(call, m, n, { dtype: 'complex128', floor: 1.2 });

export const cases = [single, complex].flatMap((type) =>
  [R, QR].flatMap((call) => [type(call, 1024, 1024), type(call, 100000, 64)]),
);
