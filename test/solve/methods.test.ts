import { describe, expect, it } from 'vitest';
import { lauchli, randsvd, vandermonde } from '../../src/gallery/index';
import { lstsq, Matrix } from '../../src/index';
import { describeBackends } from '../support/backends';
import { expectError } from '../support/errors';
import { exactFit } from './exact';
import {
  apply,
  conditioned,
  distance,
  expectExact,
  hilbertSection,
  inverseHilbert,
  lowRank,
  METHODS,
  normals,
  range,
  U,
} from './problems';

const SQUARING = ['normal', 'seminormal'];
const ANY_RANK = ['cod', 'svd', 'mgs', 'lu', 'riley'];
const ones = (n) => new Array(n).fill(1);

describeBackends('named methods', () => {
  describe.each(METHODS)('%s', (method) => {
    const squares = SQUARING.includes(method);
    const roughError = (A, b, x) => distance(lstsq(A, b, { method, refine: false }).x, x);

    it('solves the example of Golub and Businger as they report', () => {
      const { A, b, x, orthogonal } = inverseHilbert;
      const error = roughError(A, b, x);
      expect(error).toBeLessThan(squares ? 1e-2 : 1e-9);
      if (squares) expect(error).toBeGreaterThan(1e-9);
      const fit = lstsq(
        A,
        b.map((entry, i) => entry + 120 * orthogonal[i]),
        { method },
      );
      expect([fit.method, ...fit.x]).toEqual([method, ...x]);
    });

    it('solves the example of Peters and Wilkinson', () => {
      const b = apply(hilbertSection, ones(6));
      expect(roughError(hilbertSection, b, ones(6))).toBeLessThan(squares ? 1e-2 : 3e-9);
      expect(Array.from(lstsq(hilbertSection, b, { method }).x)).toEqual(ones(6));
    });

    it('meets the matrix of Läuchli', () => {
      const A = lauchli(5, { epsilon: 1e-9 });
      const attempt = () => lstsq(A, A.multiply(ones(5)), { method, refine: squares });
      if (method === 'normal') expectError(attempt, 'ERR_BREAKDOWN', /normal equations/);
      else expect(distance(attempt().x, ones(5))).toBeLessThan(1e-13);
    });

    it('recovers the quadratic of Lefferts and Muhonen from ten powers', () => {
      const points = range(33).map((i) => i / 16 - 1);
      const x = [1, 10, 1, ...new Array(7).fill(0)];
      const A = vandermonde(points, { cols: 10 });
      expect(roughError(A, A.multiply(x), x)).toBeLessThan(squares ? 1e-9 : 1e-12);
    });

    it('gives the shortest solution of the wide example of Hanson and Lawson', () => {
      const e = 2 ** -4;
      const x = [-e, 1, e + e ** 3].map((entry) => entry / (1 + e ** 2 + e ** 4));
      expect(
        distance(
          lstsq(
            [
              [1, e, 0],
              [0, 1, e],
            ],
            [0, 1],
            { method },
          ).x,
          x,
        ),
      ).toBeLessThan(2 * U);
    });

    it(ANY_RANK.includes(method) ? 'works at low rank' : 'refuses low rank', () => {
      for (const [m, n] of [
        [8, 5],
        [4, 6],
      ]) {
        const attempt = () => expectExact(lowRank(m, n, 3, 1), normals(m, 3), { method });
        if (ANY_RANK.includes(method)) expect(attempt().rank).toBe(3);
        else expectError(attempt, 'ERR_SINGULAR', /rank 3/);
      }
    });

    it('never understates its error', () => {
      for (const power of method === 'normal' ? [0, 4, 7] : [0, 4, 8, 12]) {
        for (const residual of [0, 1]) {
          const { A, b } = conditioned(12, 5, 10 ** power, residual, power);
          const reference = exactFit(A, b);
          for (const refine of [false, true]) {
            const { x, errorBound } = lstsq(A, b, { method, refine });
            expect(reference.error(x)).toBeLessThan(
              Math.min(errorBound, refine ? 1e-13 : Infinity),
            );
          }
        }
      }
    });

    // LAPACK's dqrt16 and dqrt17, on its ordinary, huge and tiny matrices.
    it.each([1, 1e290, 1e-290])('keeps the residual ratios below 30 at scale %d', (scale) => {
      for (const [m, n, sides] of [
        [1, 1, 1],
        [5, 3, 2],
        [3, 10, 2],
        [50, 10, 15],
        [35, 33, 1],
      ]) {
        const unit = randsvd(m, n, { cond: Math.min(m, n) > 1 ? 2 : 1, seed: m });
        const b = randsvd(m, sides, { cond: 1, seed: n });
        const scaled = (M) => M.toArray().map((row) => row.map((entry) => entry * scale));
        const { x } = lstsq(scaled(unit), scaled(b), { method, refine: false });
        const r = b.subtract(unit.multiply(x));
        const ratio =
          m <= n
            ? r.norm('one') / x.norm('one')
            : unit.adjoint().multiply(r).norm('one') / b.norm('one');
        expect(ratio / (Math.max(m, n, sides) * unit.norm('one') * U)).toBeLessThan(30);
      }
    });

    it('has the same statistics as the others', () => {
      const { A, b } = conditioned(12, 5, 100, 1, 1);
      const [fit, usual] = [lstsq(A, b, { method }), lstsq(A, b)];
      expect(fit.cond).toBeCloseTo(100, 7);
      expect(
        Matrix.from(fit.covariance()).subtract(usual.covariance()).norm() /
          usual.covariance().norm(),
      ).toBeLessThan(1e-10);
    });
  });
});
