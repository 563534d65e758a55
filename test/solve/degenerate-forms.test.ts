/** Masked rows, a ridge for each unknown, exact observations, and wide fits with a ridge. */
import { expect, it } from 'vitest';
import { LeastSquares, lstsq, Matrix, polyfit, stepwise, svd } from '../../src/index';
import { describeBackends } from '../support/backends';
import { expectError } from '../support/errors';
import { table } from '../support/tables';
import { exactFit, VANISHING } from './exact';
import {
  apply,
  autoregressive,
  distance,
  expectExact,
  lowRank,
  METHODS,
  normals,
  randomRows,
  range,
  U,
} from './problems';

describeBackends('a row of weight zero', () => {
  const { A, b } = table({ features: ['intercept', 'year'], rows: 12 });
  const weights = range(12).map((i) => +(i % 4 !== 1));
  const [holed, missing] = [A.with(1, [1, NaN]).with(5, [Infinity, 0]), b.with(9, NaN)];
  const counted = (list) => list.filter((_, i) => weights[i]);
  const { x } = lstsq(counted(A), counted(b));

  it('may hold anything, and has NaN for its residual', () => {
    for (const options of [{}, { method: 'svd' }, { errorCovariance: autoregressive(12, 0) }]) {
      const fit = lstsq(holed, missing, { weights, ...options });
      expect([fit.x, fit.degreesOfFreedom]).toEqual([x, 7]);
      expect(Array.from(fit.residual, (r) => +!Number.isNaN(r))).toEqual(weights);
    }
    expect(stepwise(holed, missing, { weights }).x).toEqual(x);
    const years = holed.map((row) => row[1] * row[0]);
    expect(polyfit(years, missing, 1, { weights }).coefficients).toEqual(x);
  });

  it('may do so in an accumulator, in a block, in a band or alone', () => {
    const singly = new LeastSquares(2);
    holed.forEach((row, i) => singly.add(row, missing[i], { weights: weights[i] }));
    const twice = new LeastSquares(2).add(A, b, { weights }).add(holed, missing, { weights });
    for (const accumulator of [singly, twice.remove(holed, missing, { weights })]) {
      expect(distance(accumulator.solve().x, x)).toBeLessThan(1e-11);
    }
    const band = new LeastSquares(2, { bandwidth: 1 }).add([[NaN, 1], [2, 0]], [1, 4], { weights: [0, 1] }); // prettier-ignore
    expect(band.solve().x[0]).toBe(2);
  });

  it('hides no other row from the check', () => {
    expectError(
      () => lstsq(holed.with(7, [NaN, 1]), missing, { weights }),
      'ERR_NOT_FINITE',
      /A\[7\]\[0\]/,
    );
    expectError(
      () => lstsq(holed, missing.with(10, NaN), { weights }),
      'ERR_NOT_FINITE',
      /b\[10\]/,
    );
  });
});

describeBackends('a ridge for each unknown', () => {
  it.each(['auto', ...METHODS])('is exact by %s, tall or wide', (method) => {
    for (const [m, n] of [
      [9, 4],
      [3, 6],
    ]) {
      // prettier-ignore
      const ridge = range(n).map((j) => j * 10 ** (j - 2));
      const weights = range(m).map((i) => 1 + i / 3);
      expectExact(randomRows(m, n, 1), normals(m, 2), { method, ridge, weights });
    }
  });

  it('leaves the spared columns to the rank rule', () => {
    const A = range(9).map((i) => [1, +(i % 2 === 0), i % 2, i, i]);
    const [b, ridge] = [normals(9, 1), [0, 0, 0, 0.5, 2]];
    const fit = lstsq(A, b, { ridge });
    expect([fit.rank, ...fit.estimable]).toEqual([4, 0, 0, 0, 1, 1]);
    const reference = exactFit(A, b, { ridge: ridge.map((value) => value || VANISHING) });
    expect(reference.error(fit.x)).toBeLessThan(Math.min(2 * U, fit.errorBound));
    expect(reference.error(new LeastSquares(5).add(A, b).solve({ ridge }).x)).toBeLessThan(1e-14);
  });

  it('is refused if it is negative, not finite or of the wrong length', () => {
    const attempt = (ridge) => () => lstsq([[1, 2]], [1], { ridge });
    expectError(attempt([1, -1]), 'ERR_INVALID_ARGUMENT', /ridge\[1\] is -1/);
    expectError(attempt([1, NaN]), 'ERR_NOT_FINITE', /ridge\[1\]/);
    expectError(attempt([1]), 'ERR_SHAPE', /ridge has 1 entries/);
    expectError(attempt('1'), 'ERR_INVALID_ARGUMENT', /ridge/);
  });
});

describeBackends('a wide fit with a ridge', () => {
  it.each([1e-3, 1e-18, 1e-30, 1e-200])(
    'of %d is exact on dependent rows, in every form',
    (ridge) => {
      const [A, b] = [lowRank(3, 17, 2, 1), normals(3, 2)];
      for (const options of [
        { ridge },
        { ridge: range(17).map((j) => (j * ridge) / 3), weights: [1, 7, 1e9] },
        { ridge, errorCovariance: autoregressive(3, 0.5), constraints: { C: [range(17)], d: [1] } },
      ]) {
        expectExact(A, b, options);
      }
    },
  );

  it('never forms an n×n matrix, which here would be past the size limit', () => {
    const n = 50_000;
    const rows = [(j) => 1 + (j % 2), (j) => j % 3].map((entry) =>
      Float64Array.from(range(n), entry),
    );
    const [A, b] = [Matrix.from([...rows, rows[0]]), [1, 2, 4]];
    const weights = [1, 5, 2];
    for (const ridge of [1e-9, 1e-40]) {
      const fit = lstsq(A, b, { weights, ridge });
      expect(distance(fit.predict(A), [3, 2, 3])).toBeLessThan(1e-12);
      expect(fit.residualNorm).toBeCloseTo(Math.sqrt(6), 12);
    }
    expect(stepwise(A, b, { ridge: 1, maxColumns: 2 }).order.length).toBe(2);
  });

  it('has the cond of its weighted rows above those of the ridge', () => {
    const [A, weights] = [randomRows(2, 4, 1), [1, 1e6]];
    const weighted = A.map((row, i) => row.map((a) => a * Math.sqrt(weights[i])));
    for (const ridge of [0, 1e-6, [0, 1, 2, 3]]) {
      const below = range(4).map((j) =>
        range(4).map((k) => +(j === k) * Math.sqrt(ridge[j] ?? ridge)),
      );
      const { s } = svd(ridge ? [...weighted, ...below] : weighted);
      expect(lstsq(A, [1, 2], { weights, ridge }).cond / (s[0] / s.at(-1))).toBeCloseTo(1, 8);
    }
  });
});

describeBackends('a semidefinite errorCovariance', () => {
  const diagonal = (values) => values.map((value, i) => values.map((_, j) => +(i === j) * value));
  const [A, b] = [randomRows(7, 3, 1), normals(7, 2)];

  it('makes an observation of no variance a constraint', () => {
    const fit = lstsq(A, b, { errorCovariance: diagonal([1, 0, 1, 1, 1, 1, 1]) });
    const held = lstsq(A.toSpliced(1, 1), b.toSpliced(1, 1), {
      constraints: { C: [A[1]], d: [b[1]] },
    });
    expect([fit.degreesOfFreedom, fit.multipliers.length]).toEqual([4, 0]);
    for (const read of [(f) => f.x, (f) => f.standardErrors(), (f) => [f.residualNorm, f.cond]]) {
      expect(distance(read(fit), read(held))).toBeLessThan(1e-14);
    }
    expect(lstsq([[1], [1], [1]], [1, 2, 4], { errorCovariance: diagonal([0, 1, 1]) }).x[0]).toBe(
      1,
    );
  });

  it.each(['auto', ...METHODS])('is exact by %s for errors that are tied together', (method) => {
    const B = Matrix.from(lowRank(7, 5, 5, 3));
    const errorCovariance = B.multiply(B.adjoint()).toArray();
    expectExact(A, b, { method, errorCovariance });
    const weights = range(7).map((i) => 9 * 4 ** i);
    const deviations = weights.map((weight) => 3 / Math.sqrt(weight));
    const combined = errorCovariance.map((row, i) =>
      row.map((c, j) => c * deviations[i] * deviations[j]),
    );
    expectExact(
      A,
      b,
      { method, errorCovariance, weights },
      { reference: { errorCovariance: combined } },
    );
  });

  it('may be singular only to within rounding, and says so', () => {
    const B = Matrix.from(randomRows(7, 4, 3));
    const noise = B.multiply(normals(4, 4));
    const observed = apply(A, [1, 2, 3]).map((value, i) => value + noise[i]);
    const fit = lstsq(A, observed, { errorCovariance: B.multiply(B.adjoint()) });
    expect(distance(fit.x, [1, 2, 3])).toBeLessThan(1e-12);
    expect(fit.warnings.at(-1).message).toMatch(/singular only to within rounding/);
  });

  it('takes exact observations that agree, and refuses ones that do not', () => {
    const errorCovariance = diagonal([0, 0, 1]);
    const attempt = (second) => lstsq([[1], [2], [1]], [1, second, 5], { errorCovariance });
    expect([attempt(2).x[0], attempt(2).degreesOfFreedom]).toEqual([1, 1]);
    expectError(() => attempt(2.001), 'ERR_INFEASIBLE', /an exact observation/);
    const tied = [[1, 1], [1, 1]]; // prettier-ignore
    expect(lstsq([[1], [1]], [3, 3], { errorCovariance: tied }).x[0]).toBe(3);
    expectError(() => lstsq([[1], [1]], [3, 4], { errorCovariance: tied }), 'ERR_INFEASIBLE');
  });

  it('must not be indefinite', () => {
    const errorCovariance = [[1, 2, 0], [2, 1, 0], [0, 0, 0]]; // prettier-ignore
    expectError(
      () => lstsq([[1], [1], [1]], [1, 2, 3], { errorCovariance }),
      'ERR_NOT_POSITIVE_DEFINITE',
    );
  });
});
