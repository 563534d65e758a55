import { describe, expect, it } from 'vitest';
import { kahan, randsvd } from '../../src/gallery/index';
import { Matrix, singularValues, ulv, urv } from '../../src/index';
import { exactRank } from '../solve/exact';
import { describeBackends, DTYPES } from '../support/backends';
import { expectError } from '../support/errors';
import { sampleRecipes, table } from '../support/tables';
import {
  diagonalOf,
  expectOrthonormal,
  expectProduct,
  expectTriangular,
  pick,
  range,
  weighted,
} from './support';

/** Checks both decompositions, and gives for each the rank and the norm outside the leading block. */
function decompose(A, options?) {
  return [urv(A, options), ulv(A, options)].map(({ U, R, L, V, rank }) => {
    const T = R ?? L;
    expect([T.rows, V.cols]).toEqual([Math.min(A.rows, A.cols), A.cols]);
    expectTriangular(R ?? L.adjoint());
    expectOrthonormal(U);
    expectOrthonormal(V);
    expectProduct(A, [U, T, V.adjoint()]);
    const least = singularValues(pick(T, range(rank), range(rank))).at(-1);
    return {
      rank,
      least,
      last: diagonalOf(T).at(-1),
      outside: weighted(T, (i, j) => +(i >= rank || j >= rank)).norm(),
    };
  });
}

describeBackends('urv and ulv', () => {
  describe.each(DTYPES)('%s', (dtype) => {
    it('show a gap in the singular values, at any shape', () => {
      for (const [m, n] of [
        [5, 5],
        [14, 5],
        [5, 12],
      ]) {
        const A = randsvd(m, n, { singularValues: [3, 2, 1, 1e-4, 1e-5], dtype });
        for (const { rank, least, outside } of decompose(A, { rcond: 1e-2 })) {
          expect(rank).toBe(3);
          expect(least).toBeCloseTo(1, 4);
          expect(outside).toBeLessThan(5e-4);
        }
      }
      for (const [m, n] of [
        [0, 2],
        [2, 0],
        [2, 3],
      ]) {
        expect(decompose(Matrix.zeros(m, n, { dtype })).map(({ rank }) => rank)).toEqual([0, 0]);
      }
    });
  });

  it("reveal the σ₄₀ = 4.6787e-15 of Kahan's matrix (Leon, Björck and Gander, section 5.2)", () => {
    for (const { rank, outside, last } of decompose(kahan(40, { angle: 0.8 }), { rcond: 1e-13 })) {
      expect(rank).toBe(39);
      expect(last / 4.6787e-15).toBeCloseTo(1, 2);
      expect(outside).toBeLessThan(2 * last);
    }
  });

  it('find the exact rank of tables', () => {
    for (const recipe of sampleRecipes(8)) {
      const { A } = table(recipe);
      for (const { rank, outside } of decompose(Matrix.from(A))) {
        expect(rank).toBe(exactRank(A));
        expect(outside).toBeLessThanOrEqual(1e-14 * Matrix.from(A).norm());
      }
    }
  });

  it('refuse a V too large to hold', () => {
    expectError(() => ulv(Matrix.zeros(1, 5e4)), 'ERR_TOO_LARGE', /^V would be/);
  });
});
