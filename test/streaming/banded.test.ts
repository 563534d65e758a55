import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LeastSquares, lstsq, SparseMatrix } from '../../src/index';
import { describeBackends, DTYPES, unitRoundoff } from '../support/backends';
import { expectError } from '../support/errors';
import { addInBlocks, bandedProblem, problem, relativeError, sameBytes, uniforms } from './support';

function shuffled(length, seed) {
  const keys = Array.from({ length }, uniforms(seed));
  const order = keys.map((_, i) => i).sort((i, j) => keys[i] - keys[j]);
  return (list) => order.map((i) => list[i]);
}

describeBackends('LeastSquares with a bandwidth', () => {
  test('equals the dense accumulator for any shape, order, blocks, forgetting and merge', () => {
    const cases = fc.record({
      dtype: fc.constantFrom('float64', 'complex128'),
      w: fc.integer({ min: 1, max: 20 }),
      more: fc.nat(30),
      density: fc.constantFrom(0.5, 3),
      isSorted: fc.boolean(),
      forgetting: fc.constantFrom(1, 0.98),
      sizes: fc.array(fc.nat(40), { minLength: 1, maxLength: 3 }),
      seed: fc.integer({ min: 1, max: 1e6 }),
    });
    const property = fc.property(cases, (given) => {
      const { dtype, w, more, density, isSorted, forgetting, sizes, seed } = given;
      const [n, m] = [w + more, Math.ceil(density * (w + more))];
      const arrange = isSorted ? (list) => list : shuffled(m, seed);
      const { windows, firstColumn, A, b } = bandedProblem(m, n, w, { dtype, seed, rhs: 2 });
      const options = { dtype, rhs: 2, forgetting };
      const [first, second] = [[0, m >> 1], [m >> 1]].map((range) => {
        const part = (list) => arrange(list).slice(...range);
        const rows = { A: part(windows), b: part(b), firstColumn: part(firstColumn) };
        return addInBlocks(new LeastSquares(n, { ...options, bandwidth: w }), rows, sizes);
      });
      // The bytes hold only the band, so nothing may have strayed outside it.
      const fit = LeastSquares.fromBytes(first.merge(second).toBytes()).solve({ ridge: 0.1 });
      const dense = new LeastSquares(n, options).add(arrange(A), arrange(b)).solve({ ridge: 0.1 });
      expect(relativeError(fit.x, dense.x)).toBeLessThan(1e-13);
      expect(relativeError(fit.residualNorms, dense.residualNorms)).toBeLessThan(1e-12);
    });
    fc.assert(property, { seed: 8, numRuns: 50 });
  });

  test.each(DTYPES)('gives every statistic of the dense fit, in %s', (dtype) => {
    const { windows, firstColumn, A, b } = bandedProblem(500, 131, 11, { dtype });
    const accumulator = new LeastSquares(131, { dtype, bandwidth: 11 });
    accumulator.add(windows, b, { firstColumn });
    const tolerance = 1e-11 + 4 * unitRoundoff(dtype);
    const C = problem(2, 131, { dtype, seed: 9 }).A;
    const constraints = { C: [...C, C[0]], d: [1, 2, 1] };
    for (const options of [{}, { ridge: 3 }, { constraints }]) {
      const [fit, exact] = [accumulator.solve(options), lstsq(A, b, options)];
      expect(relativeError(fit.x, exact.x)).toBeLessThan(fit.errorBound);
      expect(fit.errorBound).toBeLessThan(1e-7 + tolerance);
      expect([fit.rank, fit.degreesOfFreedom]).toEqual([131, exact.degreesOfFreedom]);
      expect(fit.residualNorm).toBeCloseTo(exact.residualNorm, 10);
      expect(relativeError(fit.standardErrors(), exact.standardErrors())).toBeLessThan(tolerance);
      expect(relativeError(fit.covariance(), exact.covariance())).toBeLessThan(tolerance);
      // An estimate from below, which the manual says is usually within 10%.
      expect(fit.cond / exact.cond).toBeGreaterThan(0.9);
      expect(fit.cond / exact.cond).toBeLessThan(1 + tolerance);
    }
  });

  test('gives standard errors for more unknowns than a dense triangle may have', () => {
    // Differences along a chain that is tied at its start: unknown j has j + 1 variances in it.
    const n = 50_000;
    const firstColumn = Int32Array.from({ length: n - 1 }, (_, j) => j);
    const chain = new LeastSquares(n, { bandwidth: 2 })
      .add([[1], [1]], [1, -1], { firstColumn: 0, weights: 0.5 })
      .add(Array(n - 1).fill([-1, 1]), new Float64Array(n - 1).fill(1), { firstColumn });
    const fit = chain.solve();
    const expected = Float64Array.from({ length: n }, (_, j) => Math.sqrt(j + 1));
    expect(relativeError(fit.standardErrors(), expected)).toBeLessThan(1e-10);
    expectError(() => fit.covariance(), 'ERR_TOO_LARGE');
  });

  test('solves with unknowns that no row mentions, dependent ones, and constraints', () => {
    const { A, b } = bandedProblem(600, 130, 3);
    const withGap = A.map((row) => row.map((a, j) => (j > 40 && j < 60 ? 0 : a)));
    const twins = A.map((row) =>
      row[7] && row[8] ? row.with(8, row[7]) : row.toSpliced(7, 2, 0, 0),
    );
    const constraints = { C: [Array(130).fill(1)], d: [1] };
    for (const [rows, options, rank] of [
      [withGap, {}, 111],
      [twins, {}, 129],
      [A, { constraints }, 130],
      [withGap, { constraints }, 112],
    ]) {
      const fit = new LeastSquares(130, { bandwidth: 3 }).add(rows, b).solve(options);
      const exact = lstsq(rows, b, options);
      expect(fit.rank).toBe(rank);
      expect(relativeError(fit.x, exact.x)).toBeLessThan(1e-12);
      expect(relativeError(fit.standardErrors(), exact.standardErrors())).toBeLessThan(1e-12);
    }
  });

  test.each([2 ** 960, 2 ** -960])('recovers 20,000 unknowns from data of size %d', (scale) => {
    const n = 20_000;
    const random = uniforms(3);
    const exact = Float64Array.from({ length: n }, (_, j) => (j % 17) - 8);
    const firstColumn = Int32Array.from({ length: 3 * n }, (_, i) => (i * 7919) % (n - 1));
    const A = Array.from(firstColumn, () => [0, 1].map(() => scale * Math.ceil(99 * random())));
    const b = A.map(([p, q], i) => p * exact[firstColumn[i]] + q * exact[firstColumn[i] + 1]);
    const accumulator = new LeastSquares(n, { bandwidth: 2 }).add(A, b, { firstColumn });
    const fit = accumulator.solve();
    expect(relativeError(fit.x, exact)).toBeLessThan(Math.min(1e-14, fit.errorBound));
    expect(fit.errorBound).toBeLessThan(1e-9);
    const C = SparseMatrix.fromTriplets(2, n, [0, 1], [0, n - 1], [1, 1]);
    const pinned = accumulator.solve({ constraints: { C, d: [100, exact[n - 1]] } });
    expect(pinned.x[0]).toBeCloseTo(100, 12);
    expect(relativeError(pinned.x.slice(2000), exact.slice(2000))).toBeLessThan(1e-14);
    expect(accumulator.toBytes().length).toBeLessThan(8 * 3 * n + 200);
  });

  test('folds a tall run of rows into one window by leaves', () => {
    const { windows, firstColumn, A, b } = bandedProblem(24_000, 14, 2);
    const fit = new LeastSquares(14, { bandwidth: 2 }).add(windows, b, { firstColumn });
    const { x, residualNorm } = LeastSquares.fromBytes(fit.toBytes()).solve();
    const exact = lstsq(A, b);
    expect(relativeError(x, exact.x)).toBeLessThan(1e-13);
    expect(residualNorm).toBeCloseTo(exact.residualNorm, 10);
  });

  test('reads windows, full rows and sparse rows alike', () => {
    const { windows, firstColumn, A, b } = bandedProblem(90, 30, 4);
    const cells = windows.flatMap((row, i) => row.map((a, d) => [i, firstColumn[i] + d, a]));
    const S = SparseMatrix.fromTriplets(90, 30, ...[0, 1, 2].map((k) => cells.map((c) => c[k])));
    const bytes = (...rows) => new LeastSquares(30, { bandwidth: 4 }).add(...rows).toBytes();
    for (const full of [A, S]) {
      expect(sameBytes(bytes(full, b), bytes(windows, b, { firstColumn }))).toBe(true);
    }
  });

  test('refuses rows outside the band, and what would need a huge dense triangle', () => {
    const small = new LeastSquares(5, { bandwidth: 2 });
    expectError(() => small.add([0, 1, 0, 1, 0], 1), 'ERR_SHAPE', 'columns 1 and 3');
    expectError(() => small.add([1, 1], 1), 'ERR_SHAPE', 'firstColumn');
    expectError(() => small.add([1, 1, 1], 1, { firstColumn: 0 }), 'ERR_SHAPE', 'from 1 to 2');
    for (const start of [4, -1, 0.5, 2 ** 32]) {
      const add = () => small.add([[1, 1]], [1], { firstColumn: [start] });
      expectError(add, 'ERR_INVALID_ARGUMENT', 'firstColumn[0]');
    }
    expectError(
      () => small.add([1], 1, { firstColumn: 1n }),
      'ERR_INVALID_ARGUMENT',
      'firstColumn',
    );
    expect(small.rows).toBe(0);

    const large = new LeastSquares(5000, { bandwidth: 2 }).add([1, 1], 2, { firstColumn: 9 });
    expectError(() => large.solve(), 'ERR_SINGULAR', 'ridge');
    expectError(() => large.solve({ rcond: 0.1 }), 'ERR_TOO_LARGE', 'rcond');
    expect(large.solve({ ridge: 2 }).x[10]).toBeCloseTo(0.5, 14);
  });
});
