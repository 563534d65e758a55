/** Tables whose rank is near the cut, and the check that repeating their rows changes nothing. */
import { expect } from 'vitest';
import { LeastSquares, lstsq, Matrix, orthogonalize, qr, rank, stepwise } from '../../src/index';
import { distance, range } from './problems';

const rounded = (i) => [2 + Math.sin(i + 1), 5 + 3 * Math.cos(i)];
const withSum = (round) => (i) => {
  const [p, q] = rounded(i).map(round);
  return [1, p, q, round(p + q)];
};

/** The rank, the dtype, and the rows. */
export const REPEATED = {
  'a line through years, in float32': [2, 'float32', range(5).map((i) => [1, 2020 + i])],
  'a quadratic over an hour of epoch seconds': [3, 'float64', range(60).map((i) => range(3).map((k) => (1.76e9 + 60 * i) ** k))],
  'a quadratic over 13 minutes': [3, 'float64', range(40).map((i) => range(3).map((k) => (1.76e9 + 20 * i) ** k)), { isNearCut: true }],
  'a rounded sum': [3, 'float64', range(8).map(withSum(Number))],
  'a rounded sum, in float32': [3, 'float32', range(8).map(withSum(Math.fround))],
  'two constants': [1, 'float64', [[0.3, 0.1]]],
}; // prettier-ignore

/** Calls that no longer have the rows cannot tell a table that `isNearCut` from rounding. */
export function expectSameWhenRepeated(
  [expected, dtype, rows, { isNearCut } = {}],
  length,
  { everyMethod, singly } = {},
) {
  const [period, n] = [rows.length, rows[0].length];
  const m = length - (length % period);
  const Storage = dtype === 'float32' ? Float32Array : Float64Array;
  const [data, b] = [new Storage(m * n), new Storage(m)];
  for (let i = 0; i < m; i++) {
    for (let j = 0; j < n; j++) data[j * m + i] = rows[i % period][j];
    b[i] = 2 + Math.sin(i % period);
  }
  const A = Matrix.fromColumnMajor(data, m, n);
  const [once, fit] = [lstsq(Matrix.from(rows, { dtype }), b.slice(0, period)), lstsq(A, b)];
  expect(distance(fit.x, once.x)).toBeLessThan(dtype === 'float32' ? 2e-7 : 4e-15);

  const ranks = { once: once.rank, lstsq: fit.rank, rank: rank(A), qr: qr(A).rank };
  if (everyMethod) {
    for (const method of ['householder', 'tsqr', 'givens']) ranks[method] = qr(A, { method }).rank;
    ranks.pivoted = qr(A, { pivoting: 'column' }).rank;
    ranks.stepwise = stepwise(A, b).rank;
  }
  if (!isNearCut) {
    ranks.accumulator = new LeastSquares(n, { dtype }).add(A, b).solve().rank;
    ranks.orthogonalize = orthogonalize(A).rank;
  }
  if (singly && !isNearCut) {
    const accumulator = new LeastSquares(n, { dtype });
    for (let i = 0; i < m; i++) accumulator.add(rows[i % period], b[i]);
    ranks.singly = accumulator.solve().rank;
  }
  for (const [name, found] of Object.entries(ranks)) expect(found, name).toBe(expected);
}
