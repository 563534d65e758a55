/** What a fit knows besides x. */
import { inspect } from 'node:util';
import { expect, it } from 'vitest';
import { gaussian } from '../../src/gallery/index';
import { LeastSquares, lstsq, Matrix, polyfit, qr, SparseMatrix, stepwise } from '../../src/index';
import { describeBackends } from '../support/backends';
import { expectError } from '../support/errors';
import { table } from '../support/tables';
import { apply, distance, normals, randomRows, range } from './problems';

const line = range(4).map((t) => [1, t]);
const y = [1, 3, 5, 8];
const summary = ({ warnings }) => warnings.map(({ code, columns }) => [code, ...columns].join(' '));

describeBackends('predict', () => {
  it('takes rows, one row, sparse rows and none', () => {
    const fit = lstsq(line, y);
    expect(distance(fit.predict([[1, 10], [0, 1]]), [23.8, 2.3])).toBeLessThan(2e-16); // prettier-ignore
    expect(fit.predict([1, 10])).toBeCloseTo(23.8, 14);
    expect(fit.predict(SparseMatrix.fromTriplets(2, 2, [1], [1], [2]))).toEqual(
      Float64Array.of(0, 4.6),
    );
    expect(fit.predict([]).length).toBe(0);
  });

  it('follows the shape of b, and promotes', () => {
    const fit = lstsq(line, line);
    expect(
      fit
        .predict([[2, 5]])
        .subtract([[2, 5]])
        .norm(),
    ).toBeLessThan(1e-30);
    expect(distance(fit.predict([2, 5]), [2, 5])).toBeLessThan(1e-30);
    const single = lstsq(Matrix.from([[2]], { dtype: 'float32' }), Float32Array.of(1));
    expect(single.predict([Float32Array.of(4)])).toEqual(Float32Array.of(2));
    expect(single.predict([{ re: 2, im: 4 }])).toEqual({ re: 1, im: 2 });
  });

  it('gives the fitted values where the terms cancel', () => {
    const A = range(60).map((i) => range(3).map((k) => (1.76e9 + 60 * i) ** k));
    const b = normals(60, 1);
    const fit = lstsq(A, b);
    const fitted = b.map((value, i) => value - fit.residual[i]);
    expect(distance(apply(A, fit.x), fitted)).toBeGreaterThan(1e-6);
    expect(distance(fit.predict(A), fitted)).toBeLessThan(1e-14);
  });

  it('refuses bad rows', () => {
    const fit = lstsq(line, y);
    expectError(() => fit.predict([1, 2, 3]), 'ERR_SHAPE', /3 entries, but need 2/);
    expectError(() => fit.predict([[1, NaN]]), 'ERR_NOT_FINITE', /A\[0\]\[1\]/);
    expectError(() => fit.predict([1, 1e308]), 'ERR_NOT_FINITE', /overflows/);
  });
});

describeBackends('multipliers', () => {
  it('are 2 for the angles of a triangle', () => {
    const options = { weights: [4, 4, 1], constraints: { C: [[1, 1, 1]], d: [180] } };
    expect(lstsq(Matrix.identity(3), [41, 59, 83], options).multipliers).toEqual(
      Float64Array.of(2),
    );
    expect(lstsq(line, y).multipliers.length).toBe(0);
  });

  it.each(['float64', 'complex128'])(
    'balance the gradient in %s, at any rank and scale',
    (dtype) => {
      const full = gaussian(9, 4, { dtype });
      const twins = Matrix.from(full.toArray().map((row) => row.with(3, row[2])));
      const b = gaussian(9, 2, { dtype, seed: 1 }).scale(1e40);
      const C = Matrix.from([[1e-9, 0, 2e-9, 2e-9], [0, 3e7, 1e7, 1e7], [2e-9, 0, 4e-9, 4e-9]]); // prettier-ignore
      const weights = range(9).map((i) => 1e20 * (i + 1));
      const W = weights.map((weight, i) => range(9).map((k) => +(i === k) * weight));
      for (const [A, ridge] of [
        [full, 3e20],
        [twins, 0],
      ]) {
        // prettier-ignore
        const fit = lstsq(A, b, { weights, ridge, constraints: { C, d: [1e31, 1e47, 2e31] } });
        const gradient = A.adjoint()
          .multiply(W)
          .multiply(fit.residual)
          .subtract(fit.x.scale(ridge));
        expect(C.adjoint().multiply(fit.multipliers).subtract(gradient).norm()).toBeLessThan(
          1e-13 * gradient.norm(),
        );
      }
    },
  );
});

describeBackends('warnings', () => {
  it('say which columns depend on which, group by group', () => {
    const { A, b, labels } = table({
      features: ['intercept', 'dummies', 'money', 'totals', 'empty'],
    });
    const of = (...names) =>
      range(labels.length)
        .filter((j) => names.includes(labels[j]))
        .join(' ');
    const fit = lstsq(A, b);
    expect(summary(fit)).toEqual(
      [of('intercept', 'dummies'), of('totals'), of('empty')].map(
        (list) => `DEPENDENT_COLUMNS ${list}`,
      ),
    );
    expect(fit.warnings[1].message).toMatch(/column \d+ is a combination of columns \d+ and \d+/);
    expect(Array.from(fit.estimable)).toEqual(labels.map((label) => +(label === 'money')));
  });

  it('are silent on a sound fit, whatever its units', () => {
    const stamps = range(20).map((i) => [1, 1.7e12 + 6e4 * i, Math.sin(i) / 1000]);
    for (const A of [
      stamps,
      stamps.map((row) => row.map((a) => a * 1e-100)).map(([p, , r]) => [p, r]),
    ]) {
      expect(lstsq(A, normals(20, 1)).warnings).toEqual([]);
    }
  });

  it('name a column that is only rounding, on every route', () => {
    const A = range(120).map((t) => [
      1,
      Math.cos((Math.PI * t) / 6),
      Math.cos(Math.PI * t),
      Math.sin(Math.PI * t),
    ]);
    const b = normals(120, 1);
    const weights = b.map(() => 1e30);
    const fits = [{}, { weights }, { method: 'qr', weights }].map((options) =>
      lstsq(A, b, options),
    );
    for (const fit of [...fits, new LeastSquares(4).add(A, b).solve()]) {
      expect(summary(fit)).toEqual(['NEGLIGIBLE_COLUMN 3']);
    }
    for (const method of ['auto', 'qr'])
      expect(lstsq(A, b, { method, ridge: 1e-6 }).warnings).toEqual([]);
  });

  it('say why no digit is promised', () => {
    const cause = (...parameters) => lstsq(...parameters).warnings.at(-1).message;
    expect(
      cause(
        y.map((a) => [a, a / 10]),
        y,
      ),
    ).toMatch(/only to within rounding/);
    expect(cause(line, y, { rcond: 0.5 })).toMatch(/rcond/);
    expect(cause([[1], [1]], [1, -1])).toMatch(/x is zero/);
  });

  it('show when a fit is printed or serialized', () => {
    const fit = lstsq([[1, 2], [2, 4]], [1, 2]); // prettier-ignore
    expect(inspect(fit)).toMatch(/^Fit \{.*rank: 1.*column 0 is a multiple of column 1/s);
    expect(JSON.parse(JSON.stringify(fit)).warnings[0].columns).toEqual([0, 1]);
    expect(inspect(lstsq(line, y))).not.toMatch(/warnings/);
  });

  it('speak of the powers of a polynomial, and of the columns that stepwise chose', () => {
    expect(Array.from(polyfit([0, 1, 1], [1, 2, 3], 3).estimable)).toEqual([1, 0, 0, 0]);
    expect(summary(polyfit([-1, 1], [1, 2], 2))).toEqual(['DEPENDENT_COLUMNS 0 2']);
    const chosen = stepwise(randomRows(8, 3, 1), normals(8, 2), { maxColumns: 1 });
    expect([chosen.estimable.indexOf(1), chosen.estimable.lastIndexOf(1)]).toEqual([
      chosen.order[0],
      chosen.order[0],
    ]);
  });
});

it('methods refuse options, as functions do', () => {
  const [f, fit, accumulator] = [qr(line), lstsq(line, y), new LeastSquares(2)];
  const options = { ridge: 1 };
  for (const call of [
    () => f.solve(y, options),
    () => f.applyQ(y, options),
    () => f.applyQAdjoint(y, options),
    () => f.cond(options),
    () => f.fullQ(options),
    () => f.update(y, [1, 1], options),
    () => f.insertRows(0, [1, 1], options),
    () => f.insertColumns(0, y, options),
    () => f.deleteRows(0, 1, options),
    () => f.deleteColumns(0, 1, options),
    () => fit.predict(line, options),
    () => fit.covariance(0, options),
    () => fit.standardErrors(options),
    () => polyfit(y, y, 1).predict(1, options),
    () => accumulator.merge(accumulator, options),
    () => accumulator.toBytes(options),
    () => LeastSquares.fromBytes(accumulator.toBytes(), options),
  ]) {
    expectError(call, 'ERR_INVALID_ARGUMENT', /takes no options, but was given ridge/);
  }
});
