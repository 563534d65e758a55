import { gmres, lstsqIterative, SparseMatrix } from 'orthant';
import { gaussian } from 'orthant/gallery';

export const title = 'Iterative solvers, times SciPy';

const [SIDE, RESTART, TOLERANCE] = [64, 60, 1e-6];

/** The seven-point Laplacian, plus central differences for a wind, as compressed rows. */
function stencil(wind) {
  const [pointers, indices, values] = [[0], [], []];
  for (let row = 0; row < SIDE ** 3; row++) {
    for (const step of [-(SIDE ** 2), -SIDE, -1, 0, 1, SIDE, SIDE ** 2]) {
      const place = step && (Math.floor(row / Math.abs(step)) % SIDE) + Math.sign(step);
      if (place < 0 || place >= SIDE) continue;
      indices.push(row + step);
      values.push(step === 0 ? 6 : wind * Math.sign(step) - 1);
    }
    pointers.push(indices.length);
  }
  return [Int32Array.from(pointers), Int32Array.from(indices), Float64Array.from(values)];
}

/** Cases on one matrix, which share one SciPy solve. */
function onGrid(matrix, wind, variants) {
  let peer;
  return variants.map(([variant, options, limits]) => ({
    name: `GMRES(${RESTART}), ${SIDE}³ ${matrix}${variant}`,
    ...limits,
    slow: true,
    async measure({ time, scipy }) {
      const [n, entries] = [SIDE ** 3, stencil(wind)];
      const A = SparseMatrix.fromCSR(n, n, ...entries);
      const b = A.multiply(new Float64Array(n).fill(1));
      const seconds = time(() => {
        const { reason } = gmres(A, b, { restart: RESTART, tolerance: TOLERANCE, ...options });
        if (reason !== 'converged') throw new Error(`gmres ended by ${reason}`);
      });
      peer ??= await scipy('krylov.gmres', [...entries, b, RESTART, TOLERANCE]);
      return { seconds, peer };
    },
  }));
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
  name: `LSQR, ${ROWS}×${COLS}, ${STEPS} steps`,
  floor: 2,
  slow: true,
  async measure({ time, scipy }) {
    const entries = scattered();
    const b = gaussian(ROWS, 1, { seed: 2 }).column(0);
    const A = SparseMatrix.fromCSR(ROWS, COLS, ...entries);
    const seconds = time(() => {
      const { reason } = lstsqIterative(A, b, { tolerance: 0, maxIterations: STEPS });
      if (reason !== 'limit') throw new Error(`LSQR ended by ${reason}`);
    });
    return { seconds, peer: await scipy('krylov.lsqr', [COLS, ...entries, b, STEPS]) };
  },
};

const sStepLimits = { floor: 4.5, goal: 8 };

export const cases = [
  ...onGrid('Laplacian', 0, [
    ['', {}, { floor: 3 }],
    [', sStep 5', { sStep: 5 }, sStepLimits],
    [', sStep 10', { sStep: 10 }, sStepLimits],
    [', sStep 5, two-stage', { sStep: 5, orthogonalization: 'two-stage-pip' }],
  ]),
  // Not Hermitian, so every step passes over the basis twice.
  ...onGrid('convection', 0.1, [
    ['', {}],
    [', sStep 10', { sStep: 10 }],
  ]),
  lsqr,
];
