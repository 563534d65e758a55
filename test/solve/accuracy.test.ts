import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { cond, lstsq, Matrix } from '../../src/index';
import { parseMatrixMarket } from '../../src/io/index';
import { describeBackends } from '../support/backends';
import { dataPath, hasData } from '../support/data';
import { exactFit } from './exact';
import {
  apply,
  conditioned,
  distance,
  expectExact,
  hilbertSection,
  inverseHilbert,
  NIST,
  nist,
  normals,
  randomRows,
  range,
  U,
} from './problems';

const RESIDUALS = [0, 1e-8, 1e-3, 1, 1e3];

/** The same problem with its unknowns in wildly different units. */
function inOtherUnits(A, seed) {
  const units = normals(A[0].length, seed).map((z) => 10 ** (3 * z));
  return A.map((row) => row.map((a, j) => a * units[j]));
}

describeBackends('lstsq by default', () => {
  it.skipIf(!hasData).each(NIST)('has every coefficient and standard error of %s', (name) => {
    const { A, y, deviations } = nist(name);
    const fit = lstsq(A, y);
    expect(fit.rank).toBe(deviations.length);
    expect(exactFit(A, y).worstEntry(fit.x)).toBeLessThan(1e-15);

    const [errors, covariance] = [fit.standardErrors(), fit.covariance()];
    deviations.forEach((certified, j) => {
      const tolerance = certified === 0 ? 1e-14 : certified * (name === 'Filip' ? 1e-7 : 1e-10);
      expect(Math.abs(errors[j] - certified)).toBeLessThan(tolerance);
      expect(Math.abs(Math.sqrt(covariance.get(j, j)) - certified)).toBeLessThan(tolerance);
    });
  });

  it.each([0, 1, 120])('solves the inverse Hilbert problem with %d times the residual', (t) => {
    const { A, b, x, orthogonal } = inverseHilbert;
    const fit = lstsq(
      A,
      b.map((entry, i) => entry + t * orthogonal[i]),
    );
    expect(Array.from(fit.x)).toEqual(x);
    expect(Math.hypot(...fit.residual.map((r, i) => r - t * orthogonal[i]))).toBeLessThan(1e-9);
  });

  it('solves the three right-hand sides of Peters and Wilkinson at once', () => {
    const signs = [1, -1, 1, -1, 1, -1];
    const last = range(7).map((i) => (i === 6 ? 360360 : 0));
    const sides = [apply(hilbertSection, signs.map(Math.abs)), apply(hilbertSection, signs), last];
    const { x, residual, residualNorms, residualNorm } = lstsq(
      hilbertSection,
      Matrix.from(sides).transpose(),
    );
    expect(Array.from(x.column(0))).toEqual(signs.map(Math.abs));
    expect(Array.from(x.column(1))).toEqual(signs);
    const published = [
      -1964.88753438, 56763.0624545, -386981.898785, 1011942.0505, -1121356.98211, 443179.237939,
    ];
    expect(distance(x.column(2), published)).toBeLessThan(1e-11);
    const r = [1, -42, 420, -1680, 3150, -2772, 924].map((entry) => 15.5153699823 * entry);
    expect(distance(residual.column(2), r)).toBeLessThan(1e-11);
    expect(residualNorms[0] + residualNorms[1]).toBeLessThan(1e-15);
    expect(residualNorm / Math.hypot(...r)).toBeCloseTo(1, 10);
  });

  it.each(range(17))('is exact, with a bound that is true and tight, at κ = 1e%d', (power) => {
    let seed = 1000 * power;
    for (const residual of RESIDUALS) {
      for (const [m, n] of [
        [3, 2],
        [7, 7],
        [9, 6],
        [40, 5],
      ]) {
        const problem = conditioned(m, n, 10 ** power, residual, (seed += 3));
        const A = seed % 2 ? inOtherUnits(problem.A, seed) : problem.A;
        const reference = exactFit(A, problem.b);
        const [fit, rough] = [true, false].map((refine) => lstsq(A, problem.b, { refine }));
        const error = reference.error(fit.x);
        expect(fit.errorBound).toBeGreaterThanOrEqual(error);
        expect(rough.errorBound).toBeGreaterThanOrEqual(reference.error(rough.x));
        if (power > 13 && fit.rank < n) continue;
        expect(error).toBeLessThan(4 * U);
        expect(fit.errorBound).toBeLessThan(100 * U);
      }
    }
  });

  it.each([
    [1e1, 'normal'],
    [3e2, 'normal'],
    [3e3, 'seminormal'],
    [1e10, 'seminormal'],
    [1e13, 'qr'],
  ])('takes the fastest route it can certify at κ = %d', (kappa, method) => {
    const { A, b } = conditioned(300, 6, kappa, 1e-9, 5);
    const fit = expectExact(A, b);
    expect(fit.method).toBe(method);
    expect(fit.cond / cond(A)).toBeCloseTo(1, 2);
  });

  it.each([
    [40, 32, 'normal'],
    [40, 33, 'qr'],
    [65, 33, 'qr'],
    [66, 33, 'normal'],
    [200, 64, 'normal'],
    [200, 65, 'normal'],
  ])('finds the integers that made b at %d×%d, by %s', (m, n, method) => {
    const A = randomRows(m, n, n).map((row) => row.map((a) => Math.round(1000 * a)));
    const x = range(n).map((j) => j + 1);
    const fit = lstsq(A, apply(A, x));
    expect([fit.method, ...fit.x]).toEqual([method, ...x]);
    expect(fit.residualNorm).toBeLessThan(1e-18);
  });

  it('is only backward stable without refinement', () => {
    const { A, b } = conditioned(30, 5, 1e8, 0, 1);
    const error = exactFit(A, b).error(lstsq(A, b, { refine: false }).x);
    expect(error).toBeGreaterThan(1e-12);
    expect(error).toBeLessThan(1e-6);
  });

  it('gives the covariance of a straight line', () => {
    // For t = 0…3 the inverse normal matrix is [14 −6; −6 4] / 20, and here σ² = 4 / 2.
    const fit = lstsq(
      range(4).map((t) => [1, t]),
      [
        [1, 3],
        [-1, -3],
        [-1, -3],
        [1, 3],
      ],
    );
    expect(fit.degreesOfFreedom).toBe(2);
    expect(distance(fit.covariance().toColumnMajor(), [1.4, -0.6, -0.6, 0.4])).toBeLessThan(1e-14);
    expect(fit.covariance(1).get(0, 1)).toBeCloseTo(-5.4, 13);
    expect(
      distance(fit.standardErrors().toColumnMajor(), [1.4, 0.4, 12.6, 3.6].map(Math.sqrt)),
    ).toBeLessThan(1e-14);
  });

  it.skipIf(!hasData)('gives the known norms for illc1033', () => {
    const [A, b] = ['illc1033', 'illc1033_rhs1'].map((name) =>
      parseMatrixMarket(readFileSync(dataPath('matrices', `${name}.mtx`))),
    );
    const fit = lstsq(A, b);
    expect(fit.residualNorm / 0.752157868699).toBeCloseTo(1, 11);
    expect(fit.x.norm() / 10302.3151992).toBeCloseTo(1, 11);
  });
});
