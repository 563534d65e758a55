/** Seeded problems, published ones, and the check that most tests make. */
import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { gaussian, randsvd } from '../../src/gallery/index';
import { lstsq, Matrix, qr } from '../../src/index';
import { dataPath } from '../support/data';
import { exactFit, VANISHING } from './exact';

export const U = 2 ** -53;

export const range = (length) => Array.from({ length }, (_, i) => i);
export const normals = (length, seed) => Array.from(gaussian(length, 1, { seed }).column(0));
export const randomRows = (m, n, seed) => gaussian(m, n, { seed }).toArray();
export const apply = (rows, x) => rows.map((row) => row.reduce((sum, a, j) => sum + a * x[j], 0));

/** ‖x − y‖ / ‖y‖. */
export const distance = (x, y) =>
  Math.hypot(...Array.from(y, (entry, i) => x[i] - entry)) / Math.hypot(...y);

/** ‖A‖ = 1, x is Gaussian, and b = Ax + r with r orthogonal to A and of norm `residual`. */
export function conditioned(m, n, cond, residual, seed) {
  const A = randsvd(m, n, { cond, seed });
  const noise = normals(m, seed + 1).fill(0, 0, n);
  const r = qr(A).applyQ(noise);
  const scale = m > n ? residual / Math.hypot(...noise) : 0;
  const rows = A.toArray();
  return { A: rows, b: apply(rows, normals(n, seed + 2)).map((entry, i) => entry + scale * r[i]) };
}

/** Asserts that the fit is the exact one to `tolerance`, and that its bound says as much. */
export function expectExact(A, b, options = {}, { tolerance = 4 * U, reference = options } = {}) {
  const fit = lstsq(A, b, options);
  const isDeficient = fit.rank < A[0].length && !reference.ridge;
  const error = exactFit(A, b, isDeficient ? { ...reference, ridge: VANISHING } : reference).error(
    fit.x,
  );
  expect(error).toBeLessThanOrEqual(tolerance);
  expect(fit.errorBound).toBeGreaterThanOrEqual(error);
  expect(fit.errorBound).toBeLessThanOrEqual(100 * Math.max(tolerance / 4, error));
  return fit;
}

/** [Re −Im; Im Re]. */
export function realForm(Z) {
  const rows = Matrix.from(Z, { dtype: 'complex128' }).toArray();
  return [
    ...rows.map((row) => [...row.map((z) => z.re), ...row.map((z) => -z.im)]),
    ...rows.map((row) => [...row.map((z) => z.im), ...row.map((z) => z.re)]),
  ];
}

/** [Re; Im] of a matrix of one column. */
export const realVector = (z) => realForm(z).map((row) => row[0]);

export const NIST = [
  'Norris',
  'Pontius',
  'NoInt1',
  'NoInt2',
  'Filip',
  'Longley',
  ...range(5).map((k) => `Wampler${k + 1}`),
];

/** A NIST StRD regression: its data, its design matrix in doubles, and its certified values. */
export function nist(name) {
  const lines = readFileSync(dataPath('nist', `${name}.dat`), 'utf8').split(/\r?\n/);
  const fields = (line) => line.trim().split(/\s+/);
  const certified = lines
    .slice(0, 60)
    .filter((line) => /^\s*B\d+\s+\S+\s+\S+\s*$/.test(line))
    .map(fields);
  const data = lines
    .slice(60)
    .filter((line) => line.trim())
    .map((line) => fields(line).map(Number));
  const powers = certified.map(([parameter]) => Number(parameter.slice(1)));
  const design = ([, ...x]) => (name === 'Longley' ? [1, ...x] : powers.map((k) => x[0] ** k));
  return {
    x: data.map((row) => row[1]),
    y: data.map((row) => row[0]),
    A: data.map(design),
    coefficients: certified.map((row) => Number(row[1])),
    deviations: certified.map((row) => Number(row[2])),
  };
}

/** Golub and Businger (1964), section 4: five columns of the inverse Hilbert matrix of order 6. */
export const inverseHilbert = {
  A: [
    [36, -630, 3360, -7560, 7560],
    [-630, 14700, -88200, 211680, -220500],
    [3360, -88200, 564480, -1411200, 1512000],
    [-7560, 211680, -1411200, 3628800, -3969000],
    [7560, -220500, 1512000, -3969000, 4410000],
    [-2772, 83160, -582120, 1552320, -1746360],
  ],
  b: [463, -13860, 97020, -258720, 291060, -116424],
  x: [1, 1 / 2, 1 / 3, 1 / 4, 1 / 5],
  /** Orthogonal to the columns. */
  orthogonal: [4620, 3960, 3465, 3080, 2772, 2520],
};

/** Peters and Wilkinson (1970), section 10: a 7×6 section of the Hilbert matrix, in integers. */
export const hilbertSection = range(7).map((i) => range(6).map((j) => 360360 / (i + j + 1)));

/** Small integers, of rank at most r. */
export function lowRank(m, n, r, seed) {
  const integers = (rows) => rows.map((row) => row.map((a) => Math.round(5 * a) || 1));
  return Matrix.from(integers(randomRows(m, r, seed)))
    .multiply(integers(randomRows(r, n, seed + 1)))
    .toArray();
}

/** The covariance of a first-order autoregression. */
export const autoregressive = (m, rho) =>
  range(m).map((i) => range(m).map((j) => rho ** Math.abs(i - j)));

export const METHODS = ['qr', 'cod', 'svd', 'mgs', 'lu', 'normal', 'seminormal', 'riley'];
