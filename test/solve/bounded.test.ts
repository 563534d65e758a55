import fc from 'fast-check';
import { expect, it } from 'vitest';
import { LeastSquares, lstsq, Matrix } from '../../src/index';
import { describeBackends } from '../support/backends';
import { expectError } from '../support/errors';
import { boundedCases, expectExactInBox, expectOptimal } from './bounded-oracle';
import { apply, distance, lowRank, normals, randomRows, range } from './problems';

const nonNegative = { bounds: { lower: 0 } };

describeBackends('bounds', () => {
  it('give the best of all active sets, in exact arithmetic', () => {
    fc.assert(fc.property(boundedCases, expectExactInBox), { seed: 1, numRuns: 30 });
  });

  it('are not the clipped solution, and change nothing where they do not bind', () => {
    const A = [[1, 0], [1, 1], [1, 2]]; // prettier-ignore
    const fit = lstsq(A, [-1, 1, 3], nonNegative);
    expect([...fit.x, ...fit.active, fit.rank, fit.degreesOfFreedom]).toEqual([
      0, 1.4, -1, 0, 2, 2,
    ]);
    expect(fit.standardErrors()[0]).toBeNaN();
    expect(fit.standardErrors()[1]).toBeCloseTo(Math.sqrt(1.2 / 2 / 5), 15);
    for (const rows of [randomRows(9, 4, 1), lowRank(9, 4, 2, 1), randomRows(2, 4, 1)]) {
      const b = normals(rows.length, 2);
      const [free, boxed] = [lstsq(rows, b), lstsq(rows, b, { bounds: { lower: -99, upper: 99 } })];
      expect([boxed.x, boxed.rank, boxed.active, boxed.estimable]).toEqual([
        free.x,
        free.rank,
        free.active,
        free.estimable,
      ]);
    }
  });

  it('land exactly where the fit is exact and the bounds are only touched', () => {
    const A = randomRows(40, 12, 1).map((row) => row.map((a) => Math.round(9 * a)));
    const x = range(12).map((j) => j % 3);
    const fit = lstsq(A, apply(A, x), { bounds: { lower: 0, upper: 2 } });
    expect([Array.from(fit.x), Array.from(fit.active)]).toEqual([x, x.map((value) => value - 1)]);
    expect(fit.errorBound).toBeLessThan(1e-15);
  });

  it.each([[300, 40], [40, 40], [15, 60]])('meet the conditions for a minimum at %d×%d', (m, n) => {
    const blur = range(m).map((i) => range(n).map((j) => Math.exp(-(((i / m - j / n) * 6) ** 2))));
    const twins = randomRows(m, n / 2, 3).map((row) => [...row, ...row.map((a, j) => (j % 2 ? a : -a))]);
    const sum = { C: [Array(n).fill(1)], d: [1] };
    for (const A of [randomRows(m, n, 1), blur, twins]) {
      const b = normals(m, 2).map((z, i) => A[i][3] + A[i][n - 9] + z / 10);
      for (const options of [nonNegative, { bounds: { lower: -0.1, upper: 0.1 } }, { ...nonNegative, constraints: sum }]) {
        expectOptimal(A, b, options);
      }
    }
  }); // prettier-ignore

  it('give each right-hand side its own active set and statistics', () => {
    const [A, B] = [randomRows(12, 4, 1), Matrix.from(randomRows(12, 3, 2))];
    const options = { ...nonNegative, constraints: { C: [[1, 1, 1, 1]], d: [[1, 2, 0.1]] } };
    const fit = lstsq(A, B, options);
    for (const j of range(3)) {
      const alone = lstsq(A, B.column(j), {
        ...options,
        constraints: { ...options.constraints, d: [options.constraints.d[0][j]] },
      });
      expect([
        fit.x.column(j),
        fit.active.slice(4 * j, 4 * j + 4),
        fit.multipliers.column(j),
      ]).toEqual([alone.x, alone.active, alone.multipliers]);
      expect([fit.standardErrors().column(j), fit.covariance(j).toArray()]).toEqual([
        alone.standardErrors(),
        alone.covariance().toArray(),
      ]);
    }
  });

  it('hold in an accumulator, in float32, and beside masked rows and exact observations', () => {
    const [A, b] = [randomRows(30, 5, 1), normals(30, 2)];
    const exact = lstsq(A, b, nonNegative);
    const streamed = new LeastSquares(5).add(A, b).solve(nonNegative);
    expect([streamed.active, streamed.degreesOfFreedom]).toEqual([
      exact.active,
      exact.degreesOfFreedom,
    ]);
    expect(distance(streamed.x, exact.x)).toBeLessThan(streamed.errorBound);
    expect(streamed.residualNorm).toBeCloseTo(exact.residualNorm, 13);
    const single = lstsq(Matrix.from(A, { dtype: 'float32' }), Float32Array.from(b), nonNegative);
    expect(distance(single.x, exact.x)).toBeLessThan(1e-6);
    const weights = [...b.map(() => 1), 0];
    expect(lstsq([...A, A[0]], [...b, NaN], { ...nonNegative, weights }).x).toEqual(exact.x);
    const errorCovariance = [[0, 0], [0, 1]]; // prettier-ignore
    expect(Array.from(lstsq([[1, 1], [1, 0]], [2, 5], { ...nonNegative, errorCovariance }).x)).toEqual([2, 0]); // prettier-ignore
  });

  it('take constraints that meet the box only in a corner, to within rounding', () => {
    const [A, b] = [randomRows(12, 10, 1), normals(12, 2)];
    const constraints = { C: [Array(10).fill(1)], d: [1] };
    for (const bounds of [{ lower: 0.1 }, { upper: 0.1 }, { lower: 0.1, upper: 0.1 }]) {
      expect(distance(lstsq(A, b, { bounds, constraints }).x, Array(10).fill(0.1))).toBeLessThan(
        1e-15,
      );
    }
    expectError(
      () => lstsq(A, b, { bounds: { lower: 0.11 }, constraints }),
      'ERR_INFEASIBLE',
      /row 0 of Cx = d/,
    );
  });

  it('do not hide dependent columns behind a bound that nothing presses on', () => {
    const A = range(9).map((i) => [1, ...range(3).map((level) => +(i % 3 === level))]);
    const b = range(9).map((i) => [5, 2, 4][i % 3] + i / 8);
    const fit = lstsq(A, b, { bounds: { lower: [0, 0, 0, 0] } });
    expect(fit.active).toContain(-1);
    expect([fit.rank, ...fit.estimable, fit.warnings[0].code]).toEqual([
      3,
      0,
      0,
      0,
      0,
      'DEPENDENT_COLUMNS',
    ]);
  });

  it('count in the error bound a sign that working precision cannot see', () => {
    const A = [[0, 1, 0, 0.002], [1, 1, 3e5, 0.004]]; // prettier-ignore
    const bounds = { lower: [0, 0, -Infinity, 0], upper: [Infinity, 1, Infinity, Infinity] };
    const options = { ridge: [0, 0, 1e-4, 1e-4], bounds };
    const { x } = lstsq(A, [10, 2], options);
    for (const fit of [
      lstsq(A, [10, 2], { ...options, refine: false }),
      new LeastSquares(4).add(A, [10, 2]).solve(options),
    ]) {
      expect(fit.errorBound).toBeGreaterThanOrEqual(distance(fit.x, x));
    }
  });

  it('count the rounding of held columns, once the rows are gone', () => {
    const A = [[2000, 0, 1, 8e-3], [2009, 1, 0, 0], [2015, 0, 1, 0], [2012, 1, 0, 5e-3], [2018, 0, 1, 7e-3], [2011, 1, 0, 5e-3]]; // prettier-ignore
    const [b, weights] = [[5, 12, -2, -1, 1, 12], [1, 2, 1, 0, 1e12, 1]]; // prettier-ignore
    const bounds = { upper: [Infinity, Infinity, 1, 1] };
    const accumulator = new LeastSquares(4, { window: 6 }).add(A[0], 7);
    A.forEach((row, i) => accumulator.add(row, b[i], { weights: [weights[i]] }));
    const [fit, refined] = [accumulator.solve({ bounds }), lstsq(A, b, { weights, bounds })];
    expect(fit.errorBound).toBeGreaterThanOrEqual(distance(fit.x, refined.x));
    expect(JSON.parse(JSON.stringify(fit)).active).toEqual([0, 0, 1, 1]);
  });

  it('may lie at the ends of the range', () => {
    const A = range(6).map((i) => [1, i]);
    const b = [1, 3, 5, 8, 9, 11].map((value) => value * 1e30);
    expect(Array.from(lstsq(A, b, { bounds: { upper: 1e-300 } }).x)).toEqual([1e-300, 1e-300]);
    expectError(() => lstsq(A, b, { bounds: { lower: 1e308 } }), 'ERR_NOT_FINITE', /at the bounds/);
  });

  it('are refused when they are contradictory or cannot apply', () => {
    const attempt =
      (options, b = [1]) =>
      () =>
        lstsq([[1, 2]], b, options);
    expectError(attempt({ bounds: { lower: [0, 2], upper: 1 } }), 'ERR_INFEASIBLE', /unknown 1/);
    expectError(attempt({ bounds: { lower: [0] } }), 'ERR_SHAPE', /bounds\.lower/);
    expectError(attempt({ ...nonNegative, rcond: 0.1 }), 'ERR_INVALID_ARGUMENT', /rcond/);
    expectError(attempt(nonNegative, [{ re: 1, im: 1 }]), 'ERR_INVALID_ARGUMENT', /real/);
  });
});
