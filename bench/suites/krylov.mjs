import { gmres, lstsqIterative, SparseMatrix } from 'orthant';
import { gaussian, laplacian } from 'orthant/gallery';
import { now } from '../harness/timing.mjs';

export const title = 'Iterative solvers, times SciPy';

const [SIDE, RESTART, TOLERANCE] = [64, 60, 1e-6];

/** One SciPy solve serves every variant. */
let scipyGmres;

function onLaplacian(variant, options, limits) {
  return {
    name: `GMRES(${RESTART}), ${SIDE}³ Laplacian${variant}`,
    ...limits,
    slow: true,
    async measure({ time, scipy }) {
      const A = laplacian([SIDE, SIDE, SIDE]);
      const b = A.multiply(new Float64Array(A.cols).fill(1));
      const seconds = time(() => {
        const { reason } = gmres(A, b, { restart: RESTART, tolerance: TOLERANCE, ...options });
        if (reason !== 'converged') throw new Error(`gmres ended by ${reason}`);
      });
      scipyGmres ??= await scipy('krylov.gmres', [SIDE, b, RESTART, TOLERANCE]);
      return { seconds, peer: scipyGmres };
    },
  };
}

const [ROWS, COLS, PER_ROW, STEPS] = [1e6, 1e5, 8, 50];

/** Scattered entries, in columns of unequal size so that LSQR needs all its steps. */
function scattered() {
  const pointers = Int32Array.from({ length: ROWS + 1 }, (_, i) => i * PER_ROW);
  const draws = gaussian(ROWS * PER_ROW, 1, { seed: 1 }).column(0);
  const indices = new Int32Array(draws.map((draw) => Math.floor(Math.abs(draw) * 2 ** 40) % COLS));
  const values = gaussian(ROWS * PER_ROW, 1)
    .column(0)
    .map((value, k) => value * (0.01 + indices[k] / COLS));
  return [pointers, indices, values];
}

const lsqr = {
  name: `LSQR, ${ROWS}×${COLS}, ${STEPS} steps, first solve with the matrix`,
  floor: 2,
  slow: true,
  async measure({ scipy }) {
    const entries = scattered();
    const b = gaussian(ROWS, 1, { seed: 2 }).column(0);
    // A new matrix each time, so that forming its adjoint is counted.
    const times = [1, 2].map(() => {
      const A = SparseMatrix.fromCSR(ROWS, COLS, ...entries);
      const start = now();
      const { reason } = lstsqIterative(A, b, { tolerance: 0, maxIterations: STEPS });
      if (reason !== 'limit') throw new Error(`LSQR ended by ${reason}`);
      return now() - start;
    });
    return {
      seconds: Math.min(...times),
      peer: await scipy('krylov.lsqr', [COLS, ...entries, b, STEPS]),
    };
  },
};

const sStepLimits = { floor: 4.5, goal: 8 };

export const cases = [
  onLaplacian('', {}, { floor: 3 }),
  onLaplacian(', sStep 5', { sStep: 5 }, sStepLimits),
  onLaplacian(', sStep 10', { sStep: 10 }, sStepLimits),
  onLaplacian(
    ', sStep 5, two-stage',
    { sStep: 5, orthogonalization: 'two-stage-pip' },
    sStepLimits,
  ),
  lsqr,
];
