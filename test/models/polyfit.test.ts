import { expect, it, vi } from 'vitest';
import { gaussian, vandermonde } from '../../src/gallery/index';
import { lstsq, polyfit } from '../../src/index';
import { kernels } from '../../src/kernels/backend';
import { describeBackends } from '../support/backends';
import { hasData } from '../support/data';
import { expectError } from '../support/errors';
import { exact, exactFit, times } from '../solve/exact';
import { distance, NIST, nist, normals, range, realVector, U } from '../solve/problems';

/** Powers of x that are not rounded. */
function exactPowers(points, degree) {
  return points.map((x) =>
    range(degree).reduce((row, k) => [...row, times(row[k], exact(x))], [exact(1)]),
  );
}

describeBackends('polyfit', () => {
  it.skipIf(!hasData).each(NIST.filter((name) => !/Longley|NoInt/.test(name)))(
    'has the certified values of %s',
    (name) => {
      const { x, y, coefficients, deviations } = nist(name);
      const fit = polyfit(x, y, coefficients.length - 1);
      const errors = fit.standardErrors();
      coefficients.forEach((certified, k) => {
        expect(Math.abs(fit.coefficients[k] / certified - 1)).toBeLessThan(1e-13);
        expect(Math.abs(errors[k] - deviations[k])).toBeLessThan(deviations[k] * 1e-12 || 1e-14);
      });
    },
  );

  it.each([
    [0, 1, 8],
    [1000, 1, 6],
    [1.7e12, 6e4, 5],
    [0, 1e-30, 4],
  ])('is exact for points from %d in steps of %d, at degree %d', (start, step, degree) => {
    const x = range(25).map((i) => start + step * i);
    const y = normals(25, 1);
    for (const weights of [undefined, range(25).map((i) => (i === 7 ? 1e35 : i))]) {
      const fit = polyfit(x, y, degree, { weights });
      const reference = exactFit(exactPowers(x, degree), y, { weights });
      expect(reference.worstEntry(fit.coefficients)).toBeLessThan(4 * U);
      expect(fit.errorBound).toBeGreaterThan(reference.error(fit.coefficients));
      expect(fit.errorBound).toBeLessThan(100 * U);
    }
  });

  it.each([
    ['even', (i) => i / 300, 5],
    ['skewed', (i) => 1.01 ** i, 7],
  ])('is exact at many %s points, without forming their powers', (_, point, degree) => {
    const x = range(1100).map(point);
    const y = normals(1100, 1).map((noise, i) => Math.sin(i / 200) + noise / 10);
    const spy = vi.spyOn(kernels(), 'polynomialPass');
    const fit = polyfit(x, y, degree);
    expect(spy.mock.calls.filter(([, { high }]) => high)).toEqual([]);
    spy.mockRestore();
    const reference = exactFit(exactPowers(x, degree), y);
    expect(reference.worstEntry(fit.coefficients)).toBeLessThan(4 * U);
    expect(fit.errorBound).toBeGreaterThan(reference.error(fit.coefficients));
  });

  it('gives a residual for points of weight zero', () => {
    const weights = [1, 2, 0, 1, 0];
    const fit = polyfit([0, 1, 1e6, 2, NaN], [1, 3, 0, 5, 0], 1, { weights });
    expect(fit.degreesOfFreedom).toBe(1);
    expect(fit.residual[2]).toBe(-2000001);
    expect(fit.residual[4]).toBeNaN();
  });

  it('predicts from timestamps, where its coefficients cannot', () => {
    const quintic = (minute) =>
      [3e-9, -1e-7, 2e-5, -1e-3, 0.1, 20].reduce((sum, c) => sum * minute + c, 0);
    const time = (minute) => 1.7e12 + 60000 * minute;
    const { predict, coefficients, rank } = polyfit(
      range(100).map(time),
      range(100).map(quintic),
      5,
    );
    const minutes = range(220).map((i) => i / 2 - 5);
    expect(rank).toBe(6);
    expect(distance(predict(minutes.map(time)), minutes.map(quintic))).toBeLessThan(1e-14);
    expect(predict(time(0))).toBeCloseTo(20, 13);
    expect(Math.abs(coefficients.reduceRight((sum, c) => sum * time(0) + c) - 20)).toBeGreaterThan(
      1,
    );
  });

  it('predicts when its coefficients overflow', () => {
    const fit = polyfit([0, 1e-200, 2e-200], [0, 1, 4], 2);
    expect(fit.predict(3e-200)).toBeCloseTo(9, 13);
    expect(fit.errorBound).toBe(Infinity);
    expectError(() => fit.coefficients, 'ERR_NOT_FINITE', /coefficient/);
  });

  it('agrees with lstsq on its statistics', () => {
    const [x, y] = [range(12), normals(12, 1)];
    const [fit, plain] = [polyfit(x, y, 3), lstsq(vandermonde(x, { cols: 4 }), y)];
    expect(fit.cond / plain.cond).toBeCloseTo(1, 10);
    expect(distance(fit.residual, plain.residual)).toBeLessThan(1e-14);
    expect(
      distance(fit.covariance().toColumnMajor(), plain.covariance().toColumnMajor()),
    ).toBeLessThan(1e-11);
  });

  it('takes the lowest degree that too few points allow', () => {
    const fit = polyfit([1, 1, 3, 3, 9], [1, 3, 5, 7, 100], 4, { weights: [1, 1, 1, 1, 0] });
    expect(fit.rank).toBe(2);
    expect(distance(fit.coefficients, [0, 2, 0, 0, 0])).toBeLessThan(U);
    expect(Array.from(polyfit([5, 5], [1, 2], 1).coefficients)).toEqual([1.5, 0]);
    expect(Array.from(polyfit([], [], 1).coefficients)).toEqual([0, 0]);
  });

  it('keeps the type and shape of its data', () => {
    const single = polyfit(
      Float32Array.of(1000, 1001, 1002, 1003),
      Float32Array.of(1, 2, 5, 10),
      2,
    );
    expect([single.coefficients, single.predict([1004])]).toEqual([
      Float32Array.of(1000001, -2000, 1),
      Float32Array.of(17),
    ]);
    expect(
      polyfit(
        [0, 1],
        [
          [1, 2],
          [2, 5],
        ],
        1,
      )
        .predict([2, 3])
        .toArray(),
    ).toEqual([
      [3, 8],
      [4, 11],
    ]);

    const [z, y] = [1, 2].map((seed) => gaussian(9, 1, { seed, dtype: 'complex128' }));
    for (const x of [z.toArray().flat(), range(9)]) {
      const fit = polyfit(x, y, 3);
      const plain = lstsq(vandermonde(x, { cols: 4 }), y);
      expect(distance(realVector(fit.coefficients), realVector(plain.x))).toBeLessThan(1e-13);
      expect(y.subtract(fit.predict(x)).subtract(plain.residual).norm()).toBeLessThan(1e-13);
    }
  });

  it('has standard errors that do not depend on the unit of the weights, at any rank', () => {
    // One far point crowds the others together, which lowers the rank at degree 6.
    const x = [1e6, ...range(39).map((i) => i / 39)];
    const y = normals(40, 1);
    for (const degree of [1, 3, 6]) {
      const plain = polyfit(x, y, degree);
      expect(plain.rank).toBe(Math.min(degree + 1, 4));
      for (const weight of [2 ** -600, 64, 2 ** 600]) {
        const fit = polyfit(x, y, degree, { weights: x.map(() => weight) });
        expect(fit.standardErrors()[0] / plain.standardErrors()[0]).toBeCloseTo(1, 2);
      }
    }
  });

  it('refuses bad input', () => {
    for (const degree of [-1, 1.5, 1e9, '2', undefined])
      expectError(() => polyfit([1, 2], [1, 2], degree), 'ERR_INVALID_ARGUMENT', /degree/);
    expectError(() => polyfit([1, 2], [1], 1), 'ERR_SHAPE', /y has 1/);
    expectError(() => polyfit([1, NaN], [1, 2], 1), 'ERR_NOT_FINITE', /x\[1\]/);
    expectError(
      () => polyfit([1, 2], [1, 2], 1, { weights: [1, -2] }),
      'ERR_INVALID_ARGUMENT',
      /negative/,
    );
    expectError(() => polyfit([1, 2], [1, 2], 1).predict(NaN), 'ERR_NOT_FINITE');
  });
});
