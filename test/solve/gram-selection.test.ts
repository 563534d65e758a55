import fc from 'fast-check';
import { expect, it } from 'vitest';
import { lstsq, Matrix, qr } from '../../src/index';
import { readEquations, readProblem } from '../../src/solve/options';
import { selectByGram } from '../../src/solve/system/gram-selection';
import { describeBackends } from '../support/backends';
import { table, tableRecipes } from '../support/tables';
import { distance, range } from './problems';

const rankByGram = (A, b) => selectByGram(readProblem(...readEquations(A, b), {}))?.top.rows;
const repeated = (rows, times) => range(times).flatMap(() => rows);
const trap = (rows) => table({ features: ['intercept', 'dummies', 'totals', 'empty'], rows });

describeBackends('the rank of a tall table, from its Gram matrix', () => {
  it('gives the fit that QR gives of the same rows, taken once', () => {
    let decided = 0;
    const agree = (recipe) => {
      const { A, b } = table(recipe);
      const times = Math.ceil(2 ** 14 / (A.length * A[0].length));
      const tall = [repeated(A, times), repeated(b, times)];
      const [fit, once] = [lstsq(...tall), lstsq(A, b)];
      expect([fit.rank, fit.estimable]).toEqual([once.rank, once.estimable]);
      expect(distance(fit.x, once.x)).toBeLessThanOrEqual(fit.errorBound + once.errorBound);
      const rank = rankByGram(...tall);
      if (rank === undefined) return;
      decided++;
      expect(rank).toBe(once.rank);
      expect(distance(fit.x, once.x)).toBeLessThan(1e-15);
    };
    fc.assert(fc.property(tableRecipes({ most: 3 }), agree), { seed: 3, numRuns: 24 });
    expect(decided).toBeGreaterThan(8);
  });

  it.each(['float64', 'float32', 'complex128'])('finds a dummy trap in %s', (dtype) => {
    const { A, b } = table({ features: ['intercept', 'dummies', 'units', 'empty'], rows: 3000 });
    const M = Matrix.from(A, { dtype });
    expect(rankByGram(M, b)).toBe(A[0].length - 3);
    expect(lstsq(M, b).rank).toBe(A[0].length - 3);
  });

  it('counts a total that was rounded as dependent', () => {
    const { A, b } = trap(3000);
    const euros = A.map((row) => [
      row.at(-4) / 100,
      row.at(-3) / 100,
      row.at(-2) / 100,
      1,
      row[1],
      row[2] ** 2 * row.at(-3),
    ]);
    expect([rankByGram(euros, b), lstsq(euros, b).rank]).toEqual([5, 5]);
  });

  it('leaves to QR a column that is independent only beyond what squares can show', () => {
    const { A, b } = trap(3000);
    const full = qr(A).rank + 1;
    A.forEach((row, i) => (row[0] += 1e-11 * Math.sin(i)));
    expect([rankByGram(A, b), lstsq(A, b).rank]).toEqual([undefined, full]);
  });

  it('is judged again after the matrix is changed', () => {
    const { A, b } = trap(3000);
    const M = Matrix.from(A);
    const { rank } = lstsq(M, b);
    M.set(0, 0, 2);
    expect(lstsq(M, b).rank).toBe(rank + 1);
  });
});
