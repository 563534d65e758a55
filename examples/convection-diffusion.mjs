/** Heat in a circling wind: −ε∇²u + w·∇u = 0 on the unit square, with one hot wall. */
import { gmres, ilu0, jacobi, SparseMatrix, ssor } from 'orthant';

const SIDE = 64;
const DIFFUSION = 0.02;
const h = 1 / (SIDE + 1);

const wind = (x, y) => [8 * (2 * y - 1) * x * (1 - x), -8 * (2 * x - 1) * y * (1 - y)];

/** Five-point differences, upwind for the convection. Entries given twice are summed. */
function discretize() {
  const [rows, cols, values] = [[], [], []];
  const b = new Float64Array(SIDE * SIDE);
  const add = (row, col, value) => (rows.push(row), cols.push(col), values.push(value));
  const isInside = (index) => index >= 0 && index < SIDE;
  for (let row = 0; row < b.length; row++) {
    const [i, j] = [row % SIDE, Math.floor(row / SIDE)];
    const [wx, wy] = wind((i + 1) * h, (j + 1) * h);
    for (const [di, dj] of [
      [-1, 0],
      [1, 0],
      [0, -1],
      [0, 1],
    ]) {
      const coupling = DIFFUSION + h * Math.max(0, -(wx * di + wy * dj));
      add(row, row, coupling);
      if (isInside(i + di) && isInside(j + dj)) add(row, row + di + SIDE * dj, -coupling);
      else if (i + di === SIDE) b[row] += coupling;
    }
  }
  return [SparseMatrix.fromTriplets(b.length, b.length, rows, cols, values), b];
}

const [A, b] = discretize();
const preconditioners = { none: undefined, jacobi: jacobi(A), ssor: ssor(A), ilu0: ilu0(A) };

export const runs = Object.entries(preconditioners).map(([name, preconditioner]) => ({
  name,
  ...gmres(A, b, { preconditioner, sStep: 5, tolerance: 1e-10 }),
}));

// The four walls are alike under a quarter turn, so the exact mean temperature is 1/4.
for (const { name, reason, iterations, x } of runs) {
  const mean = x.reduce((sum, u) => sum + u) / x.length;
  console.log(
    `${name.padEnd(6)} ${reason} in ${iterations} steps, mean temperature ${mean.toFixed(6)}`,
  );
}
