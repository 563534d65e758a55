import fc from 'fast-check';
import { expect, it } from 'vitest';
import { lstsq, Matrix } from '../../src/index';
import { describeBackends } from '../support/backends';
import { table, tableRecipes } from '../support/tables';
import { exactFit, VANISHING } from './exact';
import { conditioned, distance, lowRank, normals, U } from './problems';

describeBackends('named methods, as their papers treat dependent columns', () => {
  it.each(['mgs', 'lu', 'riley'])("'%s' shares between two equal columns", (method) => {
    const A = [1, 2, 3].map((t) => [t, t]);
    for (const refine of [true, false]) {
      const { x, rank } = lstsq(A, [2, 4, 6], { method, refine });
      expect(rank).toBe(1);
      expect(distance(x, [1, 1])).toBeLessThan(8 * U);
    }
  });

  it.each(['mgs', 'lu', 'riley'])("'%s' keeps within its bound on tables", (method) => {
    const isBounded = (recipe, refine) => {
      const { A, b } = table(recipe);
      const { x, errorBound } = lstsq(A, b, { method, refine });
      const error = exactFit(A, b, { ridge: VANISHING }).error(x) || 0;
      expect(error).toBeLessThanOrEqual(Math.min(errorBound, refine ? 1e-14 : Infinity));
    };
    const recipes = tableRecipes({ most: 3, rows: [16, 20] });
    fc.assert(fc.property(recipes, fc.boolean(), isBounded), { seed: 4, numRuns: 16 });
  });

  it("'lu' keeps the column with the largest entry, and 'mgs' the longest", () => {
    const A = [[5, 0], [0, 3], [0, 3], [0, 3], [0, 3]].map(([p, q]) => [p, q, (6 * p + 7 * q) / 8]); // prettier-ignore
    const support = (method) =>
      Array.from(lstsq(A, [1, 2, 3, 4, 5], { method, solution: 'basic' }).x, (x) => +(x !== 0));
    expect([support('lu'), support('mgs')]).toEqual([
      [1, 1, 0],
      [1, 0, 1],
    ]);
  });

  it("unrefined 'riley' finds the shortest solution by its iteration alone", () => {
    for (const [m, n] of [
      [12, 7],
      [5, 9],
    ]) {
      const [A, b] = [lowRank(m, n, 3, 1), normals(m, 3)];
      const { x, errorBound } = lstsq(A, b, { method: 'riley', refine: false });
      const error = exactFit(A, b, { ridge: VANISHING }).error(x);
      expect(error).toBeLessThanOrEqual(errorBound);
      expect(errorBound).toBeLessThan(1e-10);
    }
  });

  // Leon, Björck and Gander 2013, bound 51.
  it.each([1, 1e200])("unrefined 'mgs' gives a residual orthogonal to A, at scale %d", (scale) => {
    const { A, b } = conditioned(30, 6, 1e4, 1e-10, 1);
    const M = Matrix.from(A);
    const fit = lstsq(
      A,
      b.map((value) => scale * value),
      { method: 'mgs', refine: false },
    );
    const r = fit.residual.map((value) => value / scale);
    const gradient = Math.hypot(...M.transpose().multiply(r));
    expect(gradient / (M.norm() * Math.hypot(...r))).toBeLessThan(8 * U);
    expect(fit.residualNorm / scale / lstsq(A, b).residualNorm).toBeCloseTo(1, 3);
  });
});
