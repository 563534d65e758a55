import { configure, Matrix } from 'orthant';
import { caseName, calls, inputs } from '../harness/problems.mjs';

const { R, QR, fit } = calls;

export const title = 'Threads, layout and size';

function twoThreads(call, m, n, floor) {
  return {
    name: `Speed on two threads: ${caseName(call, m, n)}`,
    floor,
    slow: m * n > 4e6,
    measure({ race }) {
      const data = inputs(call, m, n);
      const [one, two] = race(
        [1, 2].map((threads) => ({
          before: () => configure({ threads }),
          action: () => call.run(...data),
        })),
      );
      return { seconds: two, peer: { name: 'one thread', seconds: one } };
    },
  };
}

/** A case whose result is how many times longer a call takes on one problem than on another. */
function cost(name, call, ceiling, baseline, problems) {
  return {
    name,
    ceiling,
    slow: true,
    measure({ race }) {
      const [base, seconds] = race(problems().map((data) => ({ action: () => call.run(...data) })));
      return { seconds, peer: { name: baseline, seconds: base }, value: seconds / base };
    },
  };
}

const rowMajor = (call, m, n) =>
  cost(`Time by rows: ${caseName(call, m, n)}`, call, 1.5, 'by columns', () => {
    const [A, b] = inputs(call, m, n);
    return [A, Matrix.fromRowMajor(A.transpose().toColumnMajor(), m, n)].map((form) => [form, b]);
  });

const tenfold = (call, m, n) =>
  cost(`Time at 10× the rows: ${caseName(call, m, n)}`, call, 12, `${m} rows`, () =>
    [m, 10 * m].map((rows) => inputs(call, rows, n)),
  );

/** Where both counts run the same code, the ratio is 1 up to the noise of the clock. */
const NO_LOSS = 0.97;

export const cases = [
  twoThreads(R, 2048, 2048, 1.7),
  twoThreads(R, 32, 32, NO_LOSS),
  twoThreads(R, 128, 128, NO_LOSS),
  twoThreads(R, 211, 211, NO_LOSS),
  twoThreads(fit, 200, 10, NO_LOSS),
  twoThreads(fit, 2003, 23, NO_LOSS),
  ...[QR, fit].flatMap((call) => [
    rowMajor(call, 20000, 256),
    rowMajor(call, 100000, 64),
    rowMajor(call, 1000000, 16),
    tenfold(call, 100000, 64),
  ]),
];
