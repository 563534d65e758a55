/** Long runs of every kind of update, on data that drift. */
import { expect } from 'vitest';
import { Matrix, qr } from '../../src/index';
import { unitRoundoff } from '../support/backends';
import { orthogonalityLoss, range } from './support';

const WINDOW = 30;

const ROWS = {
  quadratic: (t) => [1, t, t * t],
  timestamps: (t) => [1, 1.76e9 + 60 * t],
  sinusoid: (t) => [1, Math.sin(t / 500), Math.cos(t / 500)],
  dependent: (t) => [1, t, 2 * t, 0],
};

const over = (f, t) => range(WINDOW).map((i) => f(t + i));
const wave = (t) => Math.sin(t / 10) + Math.cos(t / 1000);
const lags = (t) => [wave(t), wave(t + 1), wave(t + 2)];

/** Each gives the matrix at step t, and the change that leads to it from the one before. */
export const RUNS = {
  ...Object.fromEntries(
    Object.entries(ROWS).map(([name, row]) => [
      `rows of a ${name} trend`,
      {
        matrix: (t) => over(row, t),
        step: (f, t, as) => f.insertRows(WINDOW, as([row(WINDOW + t - 1)])).deleteRows(0),
      },
    ]),
  ),
  'blocks of rows': {
    matrix: (t) => over(ROWS.quadratic, 2 * t),
    step: (f, t, as) =>
      f
        .insertRows(WINDOW, as([-2, -1].map((i) => ROWS.quadratic(WINDOW + 2 * t + i))))
        .deleteRows(0, 2),
  },
  'lagged columns': {
    matrix: (t) => over(lags, t),
    step: (f, t, as) => f.insertColumns(3, as(over((s) => [wave(s + 2)], t))).deleteColumns(0),
  },
  'a drifting column': {
    matrix: (t) => over((i) => [1, i, wave(i + t)], 0),
    step: (f, t, as) => f.update(as(over((s) => [wave(s) - wave(s - 1)], t)), as([[0], [0], [1]])),
  },
};

/** Q stays within 64u of orthonormal throughout, and QR ends within a random walk of A. */
export function expectNoDrift({ matrix, step }, dtype, steps) {
  const as = (rows) => Matrix.from(rows, { dtype });
  const u = unitRoundoff(dtype);
  let f = qr(as(matrix(0)));
  for (let t = 1; t <= steps; t++) {
    f = step(f, t, as);
    if (t % 61 === 0) expect(orthogonalityLoss(f.Q), `step ${t}`).toBeLessThan(64 * u);
  }
  const A = as(matrix(steps));
  expect(f.Q.multiply(f.R).subtract(A).norm()).toBeLessThan(8 * Math.sqrt(steps) * u * A.norm());
}
