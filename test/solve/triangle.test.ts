import { expect, it } from 'vitest';
import { Fit, lstsq, Matrix, qr } from '../../src/index';
import { block } from '../../src/kernels/view';
import { roundingGrowth } from '../../src/solve/certify/error-bound';
import { readProblem } from '../../src/solve/options';
import { fitState } from '../../src/solve/result/state';
import { leastSquares } from '../../src/solve/routes/index';
import { describeBackends } from '../support/backends';
import { exactFit } from './exact';
import { conditioned, distance, lowRank, normals, U } from './problems';

function fromTriangle(A, b, options) {
  const n = A[0].length;
  const { R } = qr(A.map((row, i) => [...row, b[i]]));
  const whole = Matrix.viewOf(R);
  const compression = {
    rows: A.length,
    residualNorms: Float64Array.of(R.get(n, n)),
    backwardError: roundingGrowth({ rows: A.length, cols: n }) * U,
    noise: 2 * A.length * U,
  };
  const [left, right] = [block(whole, 0, 0, n, n), block(whole, 0, n, n)];
  const problem = readProblem({ view: left }, { view: right }, options);
  return Fit.adopt(fitState(leastSquares({ ...problem, compression }), 'float64', true));
}

describeBackends('a fit from a triangle', () => {
  it('is that of its rows', () => {
    const b = normals(20, 3);
    for (const A of [conditioned(20, 4, 10, 0, 1).A, lowRank(20, 4, 2, 1)]) {
      for (const options of [{}, { ridge: 0.5 }, { constraints: { C: [[1, 2, 3, 4]], d: [1] } }]) {
        const [fit, whole] = [fromTriangle(A, b, options), lstsq(A, b, options)];
        expect([fit.rank, fit.degreesOfFreedom]).toEqual([whole.rank, whole.degreesOfFreedom]);
        const tolerance = fit.rank < 4 ? 1e-12 : fit.errorBound;
        expect(tolerance).toBeLessThan(1e-8);
        expect(distance(fit.x, whole.x)).toBeLessThan(tolerance);
        expect(distance(fit.standardErrors(), whole.standardErrors())).toBeLessThan(1e-12);
      }
    }
  });

  it.each([1, 1e4, 1e8])('counts the rounding of the triangle at κ = %d', (cond) => {
    for (const residual of [0, 1]) {
      const { A, b } = conditioned(20, 4, cond, residual, 1);
      const { x, errorBound } = fromTriangle(A, b, {});
      expect(errorBound).toBeGreaterThan(exactFit(A, b).error(x));
      if (residual === 0) expect(errorBound).toBeLessThan(1000 * U * cond);
    }
  });
});
