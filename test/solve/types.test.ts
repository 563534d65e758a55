import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { gaussian, randsvd } from '../../src/gallery/index';
import { lstsq, Matrix, solve } from '../../src/index';
import { parseMatrixMarket } from '../../src/io/index';
import { describeBackends } from '../support/backends';
import { dataPath, hasData } from '../support/data';
import { expectError } from '../support/errors';
import { exactFit, VANISHING } from './exact';
import {
  conditioned,
  distance,
  lowRank,
  METHODS,
  normals,
  range,
  realForm,
  realVector,
  U,
} from './problems';

const dtype = 'complex128';
const complex = (m, n, seed) => gaussian(m, n, { seed, dtype });
const single = (rows) => Matrix.from(rows, { dtype: 'float32' });
const mapEntries = (Z, map) =>
  Matrix.from(Z.toArray().map((row) => row.map(({ re, im }) => ({ re: map(re), im: map(im) }))));
const integers = (m, n, seed) => mapEntries(complex(m, n, seed), (part) => Math.round(5 * part));

/** Asserts that a complex fit is the exact fit of the equivalent real problem. */
function expectRealEquivalent(A, b, options = {}, ridge = options.ridge) {
  const { weights, errorCovariance, constraints } = options;
  const fit = lstsq(A, b, options);
  const reference = exactFit(realForm(A), realVector(b), {
    ridge,
    weights: weights && [...weights, ...weights],
    errorCovariance: errorCovariance && realForm(errorCovariance),
    constraints: constraints && { C: realForm(constraints.C), d: realVector(constraints.d) },
  });
  expect(fit.x.dtype).toBe(dtype);
  expect(reference.error(realVector(fit.x))).toBeLessThan(Math.min(fit.errorBound, 4 * U));
  expect(fit.errorBound).toBeLessThan(100 * U);
  return fit;
}

describeBackends('complex fits', ({ backend }) => {
  it.each(['auto', ...METHODS])('by %s are those of the real problem', (method) => {
    const A = randsvd(7, 3, { cond: 1e3, dtype });
    expectRealEquivalent(A, complex(7, 1, 1), { method });
    const rough = lstsq(A, complex(7, 1, 1), { method, refine: false });
    expect(distance(realVector(rough.x), realVector(lstsq(A, complex(7, 1, 1)).x))).toBeLessThan(
      1e-8,
    );
    expectRealEquivalent(complex(2, 3, 2), complex(2, 1, 3), { method }, VANISHING);
  });

  it.each([1, 1e9, 1e13])('are exact at κ = %d, whatever the residual', (cond) => {
    const A = randsvd(12, 3, { cond, dtype });
    expectRealEquivalent(A, complex(12, 1, 1));
    const { residual } = lstsq(A, complex(12, 1, 1));
    expectRealEquivalent(A, residual.subtract(A.multiply(complex(3, 1, 2))));
  });

  it('take every form, at any rank', () => {
    const [A, b] = [complex(5, 3, 1), complex(5, 1, 2)];
    const root = integers(5, 7, 3);
    const errorCovariance = root.multiply(root.adjoint());
    const constraints = { C: complex(1, 3, 4), d: complex(1, 1, 5) };
    expectRealEquivalent(A, b, { weights: [3, 1e40, 0, 7, 1], ridge: 0.3, constraints });
    for (const method of ['auto', 'svd'])
      expectRealEquivalent(A, b, { errorCovariance, constraints, method });
    expectRealEquivalent(A.adjoint(), complex(3, 1, 6), { ridge: 0.3 });
    const repeated = Matrix.from([0, 1, 0, 2, 3].map((i) => A.toArray()[i]));
    expectRealEquivalent(repeated, b, { weights: [1e50, 1, 3e50, 1, 1] });
    const deficient = integers(5, 2, 7).multiply(integers(2, 3, 8));
    expect(expectRealEquivalent(deficient, b, {}, VANISHING).rank).toBe(2);
  });

  it('have a Hermitian covariance and real standard errors', () => {
    const A = complex(9, 3, 1);
    const fit = lstsq(A, complex(9, 1, 2).toArray().flat());
    const variance = fit.residualNorm ** 2 / 6;
    const product = mapEntries(
      A.adjoint().multiply(A).multiply(fit.covariance()),
      (part) => part / variance,
    );
    expect(product.subtract(Matrix.identity(3)).norm()).toBeLessThan(1e-14);
    const errors = range(3).map((j) => Math.sqrt(fit.covariance().get(j, j).re));
    expect(distance(fit.standardErrors(), errors)).toBeLessThan(1e-15);
  });

  it.skipIf(!hasData || backend === 'js')('solve young1c', () => {
    const A = parseMatrixMarket(readFileSync(dataPath('matrices', 'young1c.mtx')));
    const x = complex(A.cols, 1, 1);
    expect(solve(A, A.multiply(x)).subtract(x).norm() / x.norm()).toBeLessThan(1e-14);
  });
});

describeBackends('float32 fits', () => {
  it.each([1, 1e2, 1e3, 1e5])('are right to their last digit at κ = %d', (cond) => {
    for (const [m, residual] of [
      [6, 0],
      [60, 0],
      [60, 1],
    ]) {
      const problem = conditioned(m, 5, cond, residual, 1);
      const [A, b] = [single(problem.A), Float32Array.from(problem.b)];
      for (const options of [
        {},
        { method: 'mgs' },
        { weights: range(m).map((i) => (i === 2 ? 1e90 : 1)) },
      ]) {
        const fit = lstsq(A, b, options);
        expect([fit.x, fit.residual].every((vector) => vector instanceof Float32Array)).toBe(true);
        expect(exactFit(A.toArray(), b, options).error(fit.x)).toBeLessThan(
          Math.min(fit.errorBound, 2 ** -23),
        );
        expect(fit.errorBound).toBeLessThan(100 * 2 ** -24);
      }
    }
  });

  it('judge rank in their own precision', () => {
    const { A, b } = conditioned(20, 2, 1e9, 0, 1);
    expect([lstsq(single(A), Float32Array.from(b)).rank, lstsq(A, b).rank]).toEqual([1, 2]);
    const fit = lstsq(single(lowRank(9, 4, 2, 1)), Float32Array.from(normals(9, 2)));
    expect([fit.rank, fit.covariance().dtype, fit.standardErrors().constructor]).toEqual([
      2,
      'float32',
      Float32Array,
    ]);
  });

  it('say when x does not fit', () => {
    expectError(() => lstsq(single([[1e-30]]), Float32Array.of(1e30)), 'ERR_NOT_FINITE', /float32/);
    expectError(() => solve(single([[1e-30]]), Float32Array.of(1e30)), 'ERR_NOT_FINITE', /float32/);
    expect(lstsq(single([[1e30]]), Float32Array.of(1e-30)).errorBound).toBeGreaterThanOrEqual(1);
  });

  it('promote with their data and not with their options', () => {
    const A = single([[1], [2]]);
    expect(lstsq(A, [1, 2]).x).toBeInstanceOf(Float64Array);
    expect(lstsq(A, [1, { re: 2, im: 5 }]).x.get(0, 0)).toEqual({ re: 1, im: 2 });
    expect(lstsq(A, Float32Array.of(1, 2), { constraints: { C: [[1]], d: [3] } }).x).toEqual(
      Float32Array.of(3),
    );
  });
});
