import fc from 'fast-check';
import { expect, test } from 'vitest';
import { randsvd } from '../../src/gallery/index';
import { LeastSquares, lstsq, Matrix } from '../../src/index';
import { describeBackends, DTYPES, unitRoundoff } from '../support/backends';
import { expectError } from '../support/errors';
import { bandedProblem, problem, relativeError, sameBytes, scaled, uniforms } from './support';

function expectBreakdown(accumulator, parameters, message) {
  const before = accumulator.toBytes();
  expectError(() => accumulator.remove(...parameters), 'ERR_BREAKDOWN', message);
  expect(sameBytes(accumulator.toBytes(), before)).toBe(true);
}

/** Slides a window as far as it will go. Returns the first row that it then holds. */
function slide(accumulator, { A, b }, width) {
  accumulator.add(A.slice(0, width), b.slice(0, width));
  for (let first = 0; first + width < A.length; first++) {
    accumulator.add(A[first + width], b[first + width]);
    try {
      accumulator.remove(A[first], b[first]);
    } catch (error) {
      expect(error.code).toBe('ERR_BREAKDOWN');
      return first;
    }
  }
  return A.length - width;
}

describeBackends('LeastSquares.remove', () => {
  test.each(DTYPES)('slides a window a long way, in %s', (dtype) => {
    const { A, b } = problem(430, 4, { dtype, rhs: 2 });
    const accumulator = new LeastSquares(4, { dtype, rhs: 2 });
    expect(slide(accumulator, { A, b }, 30)).toBe(400);
    const [fit, exact] = [accumulator.solve(), lstsq(A.slice(400), b.slice(400))];
    const tolerance = 1e-12 + unitRoundoff(dtype);
    expect(relativeError(fit.x, exact.x)).toBeLessThan(Math.min(tolerance, fit.errorBound));
    expect(relativeError(fit.residualNorms, exact.residualNorms)).toBeLessThan(1e-12);
    expect([accumulator.rows, fit.degreesOfFreedom]).toEqual([30, 26]);
  });

  test('slides over exact data, and over timestamps, whose κ² is near 1/u', () => {
    const A = Array.from({ length: 800 }, (_, t) => [1, 1.7e9 + 10 * t]);
    const accumulator = new LeastSquares(2);
    expect(slide(accumulator, { A, b: A.map(([, t]) => 3 * t + 1e9) }, 300)).toBe(500);
    const { x, errorBound } = accumulator.solve();
    expect(relativeError(x, Float64Array.of(1e9, 3))).toBeLessThan(errorBound);
    expect(errorBound).toBeLessThan(1e-4);
  });

  test.each(DTYPES)('takes weighted blocks out of a band, in %s', (dtype) => {
    const { A, b, windows, firstColumn } = bandedProblem(400, 45, 3, { dtype });
    const weights = A.map(uniforms(5));
    const every = (list) => list.filter((_, i) => i % 9 === 0);
    const accumulator = new LeastSquares(45, { dtype, bandwidth: 3 }).add(A, b, { weights });
    const options = { weights: every(weights), firstColumn: every(firstColumn) };
    accumulator.remove(every(windows), every(b), options);
    const exact = lstsq(A, b, { weights: weights.map((weight, i) => (i % 9 ? weight : 0)) });
    const fit = accumulator.solve();
    expect(relativeError(fit.x, exact.x)).toBeLessThan(1e-13 + unitRoundoff(dtype));
    expect(fit.residualNorm).toBeCloseTo(exact.residualNorm, 11);
    expect(LeastSquares.fromBytes(accumulator.toBytes()).solve().x).toEqual(fit.x);
  });

  test('either refuses or keeps its bound, whatever passes through the window', () => {
    const cases = fc.record({
      dtype: fc.constantFrom('float64', 'complex128'),
      n: fc.integer({ min: 1, max: 6 }),
      digits: fc.nat(8),
      outlier: fc.nat(9),
      place: fc.constantFrom('A', 'b', 'both', 'one entry'),
      noise: fc.constantFrom(0, 1e-6, 1),
      seed: fc.integer({ min: 1, max: 1e6 }),
    });
    const outcomes = new Set();
    const property = fc.property(cases, ({ dtype, n, digits, outlier, place, noise, seed }) => {
      const whole = randsvd(40, n, { cond: 10 ** digits, dtype, seed });
      const errors = Matrix.from(problem(40, 1, { dtype, seed }).b.map((e) => [scaled(e, noise)]));
      const x = Matrix.from(Array(n).fill([1]));
      const [A, b] = [whole.toArray(), whole.multiply(x).subtract(errors).toArray().flat()];
      const grow = (entry, j = 0) => scaled(entry, place === 'one entry' && j ? 1 : 10 ** outlier);
      if (place !== 'b') A[5] = A[5].map(grow);
      if (place === 'b' || place === 'both') b[5] = grow(b[5]);

      const accumulator = new LeastSquares(n, { dtype });
      const first = slide(accumulator, { A, b }, 12);
      outcomes.add(first === 28);
      if (first === 0) return;
      const rest = (list) => list.slice(first, first + accumulator.rows);
      const [fit, exact] = [accumulator.solve(), lstsq(rest(A), rest(b))];
      expect(relativeError(fit.x, exact.x)).toBeLessThan(fit.errorBound);
      const size = Matrix.from([rest(b)]).norm();
      expect(Math.abs(fit.residualNorm - exact.residualNorm)).toBeLessThan(1e-5 * size);
    });
    fc.assert(property, { seed: 8, numRuns: 60 });
    expect(outcomes.size).toBe(2);
  });

  test('refuses a loss that built up over steps, each of which is harmless', () => {
    const { A, b } = problem(400, 3);
    const shrink = (value, i) => value * 0.9 ** i;
    const rows = { A: A.map((row, i) => row.map((a) => shrink(a, i))), b: b.map(shrink) };
    const accumulator = new LeastSquares(3);
    const first = slide(accumulator, rows, 40);
    expect(first).toBeGreaterThan(20);
    expect(first).toBeLessThan(120);
    const rest = { A: rows.A.slice(first, first + 41), b: rows.b.slice(first, first + 41) };
    expect(relativeError(accumulator.solve().x, lstsq(rest.A, rest.b).x)).toBeLessThan(1e-8);

    // The loss travels with the bytes and through a merge, and a new accumulator is free of it.
    const row = [rest.A[0], rest.b[0]];
    expectBreakdown(LeastSquares.fromBytes(accumulator.toBytes()), row, 'rounding');
    expectBreakdown(new LeastSquares(3).merge(accumulator), row, 'rounding');
    expect(new LeastSquares(3).add(rest.A, rest.b).remove(...row).rows).toBe(40);
  });

  test('keeps its bound when a heavy row outlives a long run of equal ones', () => {
    const A = [0.1, 0.7, -0.2].map((t) => [0.3, t]);
    const b = [0.1, 0.5, 0.9];
    const accumulator = new LeastSquares(2).add(A, b, { weights: 10 }).add([100, 1], 2);
    for (let i = 0; i < 1500; i++) accumulator.add(A[i % 3], b[i % 3]).remove(A[i % 3], b[i % 3]);
    const { x, errorBound } = accumulator.remove([100, 1], 2).solve();
    expect(relativeError(x, lstsq(A, b).x)).toBeLessThan(errorBound / 10);
  });

  test('merges two accumulators that have each had rows removed', () => {
    const { A, b } = problem(60, 3);
    const [first, second] = [0, 30].map((i) =>
      new LeastSquares(3).add(A.slice(i, i + 30), b.slice(i, i + 30)).remove(A[i], b[i]),
    );
    const fit = first.merge(second).solve();
    const exact = lstsq(A, b, { weights: A.map((_, i) => Math.sign(i % 30)) });
    expect(relativeError(fit.x, exact.x)).toBeLessThan(Math.min(1e-14, fit.errorBound));
  });

  test('refuses rows that were never added, or that the fit cannot do without', () => {
    const { A: some, b } = problem(20, 2);
    const A = some.map((row, i) => [...row, i === 4 ? 0.7 : 0]);
    const accumulator = new LeastSquares(3).add(A, b);
    expectBreakdown(accumulator, [[50, 0, 0], 1], 'never added');
    expectBreakdown(accumulator, [A[0], 100], 'never added');
    expectBreakdown(accumulator, [A.slice(0, 5), b.slice(0, 5)], /every unknown|rounding/);
    expectBreakdown(accumulator, [A, b], 'fewer rows than unknowns');
    expectError(() => accumulator.remove([1, NaN, 0], 1), 'ERR_NOT_FINITE', 'A[1]');
    const forgetful = new LeastSquares(3, { forgetting: 0.9 }).add(A, b);
    expectError(() => forgetful.remove(A[0], b[0]), 'ERR_INVALID_ARGUMENT', 'forgetting');
  });
});
