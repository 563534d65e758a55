import fc from 'fast-check';
import { expect, it } from 'vitest';
import { lstsq, Matrix, pinv, qr, rank, stepwise } from '../../src/index';
import { describeBackends } from '../support/backends';
import { tableRecipes } from '../support/tables';
import { apply, range } from './problems';
import { expectSameWhenRepeated, REPEATED } from './repeated-rows';
import { expectExactOnTable, expectLawsOnTable, SOLVERS } from './table-laws';

describeBackends('on tables that look like data', () => {
  it('fits are exact, and know what is estimable', () => {
    fc.assert(fc.property(tableRecipes({ most: 3 }), expectExactOnTable), { seed: 1, numRuns: 12 });
  });

  it('repeating, reordering and units leave the rank and the fitted values alone', () => {
    fc.assert(fc.property(tableRecipes({ most: 3 }), expectLawsOnTable), { seed: 2, numRuns: 8 });
  });

  it.each(Object.keys(REPEATED))('40,000 repeated rows change nothing of %s', (name) => {
    expectSameWhenRepeated(REPEATED[name], 40_000, { everyMethod: true });
  });

  it.each([6, 9, 12])(
    'no answer fits worse than the basic one, on powers of a dose up to %d',
    (degree) => {
      const doses = range(21).map((i) => 10 ** Math.floor(i / 3));
      const A = doses.map((dose) => range(degree + 1).map((k) => dose ** k));
      const b = doses.map((dose) => dose / (dose + 1000));
      const left = (x, m = 21) =>
        Math.hypot(
          ...apply(A, x)
            .map((value, i) => value - b[i])
            .slice(0, m),
        );
      const basic = left(lstsq(A, b, { solution: 'basic' }).x);
      expect(basic).toBeLessThan(1e-3);
      for (const [name, solve] of Object.entries(SOLVERS)) {
        expect(left(solve(A, b).x), name).toBeLessThan(1.01 * basic);
      }
      expect(lstsq(A, b).warnings.at(-1).message).toMatch(/x is a basic one/);
    },
  );

  it('a wide fit gives way to the basic one too, though its rows are clearly independent', () => {
    // The shortest solution takes the difference of two huge columns for the small one.
    const A = [
      [1.1e12, 1.1e12 + 7.3, 0.001],
      [2.3e12, 2.3e12 + 809.9, -0.003],
    ];
    const b = [0.7, 3.1];
    for (const x of [lstsq(A, b).x, qr(A).solve(b), pinv(A).multiply(b)]) {
      apply(A, x).forEach((value, i) => expect(value).toBeCloseTo(b[i], 12));
    }
  });

  it('stepwise takes no column that the rank rule calls dependent', () => {
    const people = [[2001, 1981], [2001, 1973], [2009, 1984], [2008, 1971], [2011, 1946], [2000, 1946]]; // prettier-ignore
    const A = people.map(([year, birth]) => [1, year, birth, year - birth]);
    const b = [6, 0, 1, 3, 3, 0];
    for (const options of [{}, { ridge: 1e-60 }, { weights: [1, 2, 3, 4, 5, 6] }]) {
      const { order, history, residualNorm } = stepwise(Matrix.from(A), b, options);
      expect([order.length, rank(A)]).toEqual([3, 3]);
      expect(history[3] / residualNorm).toBeCloseTo(1, 10);
    }
    // Here it is on offer while the rank still has room, for a column that would gain nothing.
    const more = [...A.map((row) => [...row, 0]), [0, 0, 0, 0, 1]];
    expect(Array.from(stepwise(more, [...b, 0]).order.slice(3))).toEqual([4]);
  });
});
