import fc from 'fast-check';
import { expect, test } from 'vitest';
import { gaussian, lauchli, randsvd } from '../../src/gallery/index';
import { configure, LeastSquares, lstsq, Matrix } from '../../src/index';
import {
  describeBackends,
  describeInstructionSets,
  DTYPES,
  unitRoundoff,
} from '../support/backends';
import { inverseHilbert, nist } from '../solve/problems';
import { hasData } from '../support/data';
import { expectError } from '../support/errors';
import { addInBlocks, problem, relativeError, sameBytes, scaled, uniforms } from './support';

describeInstructionSets('LeastSquares on blocks of equal rows', () => {
  test.each([
    [5, 300],
    [500, 50],
    [4000, 1],
    [30_000, 4],
  ])('keeps its bound for %i rows, %i times', (rows, times) => {
    for (const entry of [0.1, 0.3, 0.77, 1.9]) {
      const [A, b] = [entry, 0.7].map((value) => new Float64Array(rows).fill(value));
      const accumulator = new LeastSquares(1);
      for (let k = 0; k < times; k++) accumulator.add(Matrix.fromColumnMajor(A, rows, 1), b);
      const { x, errorBound } = accumulator.solve();
      expect(Math.abs(x[0] / (0.7 / entry) - 1)).toBeLessThan(errorBound / 2);
    }
  });
});

describeBackends('LeastSquares', ({ backend }) => {
  test.each([[0], [2], [6]])('meets a known solution within its bound, in blocks of %i', (size) => {
    const { A, orthogonal } = inverseHilbert;
    const exact = Float64Array.from(inverseHilbert.x);
    for (const [t, most] of [
      [0, 1e-9],
      [120, 1e-4],
    ]) {
      const b = inverseHilbert.b.map((value, i) => value + t * orthogonal[i]);
      const fit = addInBlocks(new LeastSquares(5), { A, b }, [size]).solve();
      expect(relativeError(fit.x, exact)).toBeLessThan(Math.min(most, fit.errorBound));
      expect(fit.errorBound).toBeGreaterThan(1e6 * lstsq(A, b).errorBound);
      expect(fit.errorBound).toBeLessThan(1000 * most * (1 + t));
      expect(fit.residualNorm).toBeCloseTo(t * Math.hypot(...orthogonal), 6);
    }
  });

  test.skipIf(!hasData).each([
    ['Longley', 1e-9],
    ['Pontius', 1e-11],
    ['Filip', 1e-6],
  ])("meets NIST's certified values for %s, a row at a time", (name, tolerance) => {
    const { A, y, coefficients, deviations } = nist(name);
    const fit = addInBlocks(new LeastSquares(A[0].length), { A, b: y }, [0]).solve();
    const worst = (found, certified) =>
      Math.max(...found.map((v, j) => Math.abs(v / certified[j] - 1)));
    expect(worst(fit.x, coefficients)).toBeLessThan(tolerance);
    expect(worst(fit.standardErrors(), deviations)).toBeLessThan(tolerance);
  });

  test("solves Läuchli's problem, whose normal equations are singular", () => {
    const A = lauchli(5, { epsilon: 1e-9 }).toArray();
    const b = [5, ...Array(5).fill(1e-9)];
    for (const size of [0, 6]) {
      const fit = addInBlocks(new LeastSquares(5), { A, b }, [size]).solve();
      expect(relativeError(fit.x, new Float64Array(5).fill(1))).toBeLessThan(1e-6);
    }
  });

  test.each(DTYPES)('agrees with lstsq in every result and option, in %s', (dtype) => {
    const { A, b } = problem(300, 7, { dtype, rhs: 3 });
    const random = uniforms(1);
    const weights = A.map((_, i) => (i % 7 ? 3 * random() : 0));
    const accumulator = new LeastSquares(7, { dtype, rhs: 3 });
    addInBlocks(accumulator, { A, b, weights }, [0, 3, 50, 0, 6]);
    expect(accumulator.rows).toBe(257);

    const constraints = { C: [[1, 1, 1, 1, 1, 1, 1]], d: [2] };
    const whole = [A, b].map((rows) => Matrix.from(rows, { dtype }));
    const tolerance = 300 * unitRoundoff(dtype);
    for (const options of [{}, { ridge: 40 }, { constraints }, { ridge: 2, constraints }]) {
      const [fit, exact] = [accumulator.solve(options), lstsq(...whole, { ...options, weights })];
      expect([fit.x.dtype, fit.rank]).toEqual([dtype, 7]);
      expect(fit.degreesOfFreedom).toBe(exact.degreesOfFreedom);
      expect(relativeError(fit.x, exact.x)).toBeLessThan(Math.min(tolerance, 2 * fit.errorBound));
      expect(relativeError(fit.residualNorms, exact.residualNorms)).toBeLessThan(tolerance);
      expect(relativeError(fit.covariance(2), exact.covariance(2))).toBeLessThan(tolerance);
      expect(Math.abs(fit.cond / exact.cond - 1)).toBeLessThan(tolerance);
    }
  });

  test.each(DTYPES)('solves at any time and rank, in %s', (dtype) => {
    const { A: some, b } = problem(12, 4, { dtype });
    const A = some.map((row) => [...row, scaled(row[1], 2)]);
    const accumulator = new LeastSquares(5, { dtype });
    expect(accumulator.solve()).toMatchObject({ rank: 0, residualNorm: 0, degreesOfFreedom: 0 });
    A.forEach((row, i) => {
      const fit = accumulator.add(row, b[i]).solve();
      const exact = lstsq(A.slice(0, i + 1), b.slice(0, i + 1));
      expect([fit.rank, fit.degreesOfFreedom]).toEqual([exact.rank, exact.degreesOfFreedom]);
      expect(relativeError(fit.x, exact.x)).toBeLessThan(300 * unitRoundoff(dtype));
    });
  });

  test('keeps its bound for any blocks, merges, weights and condition', () => {
    const cases = fc.record({
      dtype: fc.constantFrom('float64', 'complex128'),
      n: fc.integer({ min: 1, max: 20 }),
      extra: fc.nat(80),
      digits: fc.nat(6),
      sizes: fc.array(fc.nat(30), { minLength: 1, maxLength: 4 }),
      split: fc.nat(100),
      seed: fc.integer({ min: 1, max: 1e6 }),
    });
    const property = fc.property(cases, ({ dtype, n, extra, digits, sizes, split, seed }) => {
      const A = randsvd(n + extra, n, { cond: 10 ** digits, dtype, seed }).toArray();
      const { b } = problem(n + extra, 1, { dtype, seed });
      const weights = A.map(uniforms(seed));
      const [first, second] = [[0, split], [split]].map((range) => {
        const part = { A: A.slice(...range), b: b.slice(...range) };
        const rows = { ...part, weights: weights.slice(...range) };
        return addInBlocks(new LeastSquares(n, { dtype }), rows, sizes);
      });
      const fit = first.merge(second).solve();
      expect(relativeError(fit.x, lstsq(A, b, { weights }).x)).toBeLessThan(fit.errorBound);
      expect(fit.errorBound).toBeLessThan(0.5);
    });
    fc.assert(property, { seed: 8, numRuns: 40 });
  });

  test('folds a block of many chunks and leaves, with the same bits on any threads', () => {
    const [A, b] = [gaussian(200_001, 3), gaussian(200_001, 2, { seed: 1 })];
    const fold = () => new LeastSquares(3, { rhs: 2 }).add(A, b);
    const [fit, exact] = [fold().solve(), lstsq(A, b)];
    expect(relativeError(fit.x, exact.x)).toBeLessThan(1e-12);
    expect(relativeError(fit.residualNorms, exact.residualNorms)).toBeLessThan(1e-14);
    if (backend === 'js') return;
    const [one, three] = [1, 3].map((threads) => (configure({ threads }), fold().toBytes()));
    expect(sameBytes(one, three)).toBe(true);
  });

  test('keeps its bound over many equal rows, whose roundings are least random', () => {
    for (const forgetting of [1, 0.9999]) {
      const accumulator = new LeastSquares(1, { forgetting });
      for (let i = 0; i < 200_000; i++) accumulator.add([0.3], 0.1);
      const { x, errorBound } = accumulator.solve();
      expect(Math.abs(x[0] / (0.1 / 0.3) - 1)).toBeLessThan(errorBound);
      expect(errorBound).toBeLessThan(1e-10);
    }
  });

  test('sees two constant columns as dependent, however many rows come singly', () => {
    const accumulator = new LeastSquares(2);
    for (let i = 0; i < 400_000; i++) accumulator.add([0.3, 0.1], 1);
    const { x, rank } = accumulator.solve();
    expect(rank).toBe(1);
    expect(relativeError(x, Float64Array.of(3, 1))).toBeLessThan(1e-12);
  });

  test('does not take more float32 rows for a lower rank', () => {
    const A = randsvd(50, 4, { cond: 1e4, dtype: 'float32' });
    const accumulator = new LeastSquares(4, { dtype: 'float32' });
    const { x } = accumulator.add(A, A.multiply(Float32Array.of(1, 2, 3, 4))).solve();
    for (let k = 0; k < 30; k++) accumulator.merge(accumulator);
    const fit = accumulator.solve();
    expect([fit.rank, fit.degreesOfFreedom]).toEqual([4, 50 * 2 ** 30 - 4]);
    expect(relativeError(fit.x, x)).toBeLessThan(1e-6);
  });

  test.each([2 ** 963, 2 ** -963])('takes entries near %d', (scale) => {
    const { A, b } = problem(60, 4);
    const rows = { A: A.map((row) => row.map((a) => a * scale)), b: b.map((v) => v * scale) };
    const accumulator = addInBlocks(new LeastSquares(4), rows, [0, 2, 20]);
    const fit = accumulator.merge(accumulator).remove(rows.A, rows.b).solve();
    const exact = lstsq(A, b);
    expect(relativeError(fit.x, exact.x)).toBeLessThan(Math.min(1e-13, fit.errorBound));
    expect(fit.errorBound).toBeLessThan(1e-10);
    expect(fit.residualNorm / scale).toBeCloseTo(exact.residualNorm, 12);
  });

  test('counts the digits that subnormal data lose', () => {
    const { A, b } = problem(60, 3);
    const tiny = (value) => value * 2 ** -1050;
    const rows = { A: A.map((row) => row.map(tiny)), b: b.map(tiny) };
    const fit = addInBlocks(new LeastSquares(3), rows, [0, 9]).solve();
    expect(relativeError(fit.x, lstsq(rows.A, rows.b).x)).toBeLessThan(fit.errorBound);
  });

  test.each(DTYPES)('forgets by the row, however the rows come, in %s', (dtype) => {
    const { A, b } = problem(400, 5, { dtype });
    const exact = lstsq(A, b, { weights: A.map((_, i) => 0.95 ** (399 - i)) });
    const fold = (range, sizes) => {
      const rows = { A: A.slice(...range), b: b.slice(...range) };
      return addInBlocks(new LeastSquares(5, { dtype, forgetting: 0.95 }), rows, sizes);
    };
    const halves = fold([0, 380], [7]).merge(fold([380], [0]));
    for (const accumulator of [fold([0], [0]), fold([0], [400]), halves]) {
      const fit = accumulator.solve();
      expect(relativeError(fit.x, exact.x)).toBeLessThan(100 * unitRoundoff(dtype));
      expect(fit.residualNorm).toBeCloseTo(exact.residualNorm, 12);
      expect(fit.degreesOfFreedom).toBe(20 - 5);
    }
  });

  test.each([[0], [500]])(
    'holds an unknown whose column falls silent, then drops it (%i)',
    (size) => {
      const { A, b: noise } = problem(500, 3);
      const rows = (A) => ({ A, b: A.map(([p, q, r], i) => p + 2 * q + 3 * r + 1e-6 * noise[i]) });
      const accumulator = addInBlocks(new LeastSquares(3, { forgetting: 0.8 }), rows(A), [size]);
      const silent = rows(A.map(([p, , r]) => [p, 0, r]));
      const ranks = Array.from({ length: 15 }, () => {
        const { x, rank } = addInBlocks(accumulator, silent, [size]).solve();
        expect(relativeError(x, Float64Array.of(1, rank === 3 ? 2 : 0, 3))).toBeLessThan(1e-5);
        return rank;
      });
      expect([ranks[10], ranks[14], accumulator.solve().errorBound]).toEqual([3, 2, Infinity]);
    },
  );

  test.each([{}, { forgetting: 0.9 }])('is left as it was by a call that throws: %o', (options) => {
    const { A, b } = problem(40, 3);
    const accumulator = new LeastSquares(3, options).add(A, b);
    const before = accumulator.toBytes();
    const spoiled = A.with(39, [1, NaN, 1]);
    const huge = A.map(() => [1, 1e308, 1]);
    const fresh = (cols, more) => new LeastSquares(cols, { ...options, ...more });
    for (const [code, message, method, ...parameters] of [
      ['ERR_NOT_FINITE', 'A[39][1] is NaN', 'add', spoiled, b],
      ['ERR_NOT_FINITE', 'A[39][1] is NaN', 'add', spoiled, b, { weights: A.map((_, i) => i) }],
      ['ERR_NOT_FINITE', 'b[20] is Infinity', 'add', A, b.with(20, Infinity)],
      ['ERR_NOT_FINITE', 'A[2] is -Infinity', 'add', [1, 2, -Infinity], 1],
      ['ERR_NOT_FINITE', 'b[0] is NaN', 'add', [1, 2, 3], NaN],
      ['ERR_NOT_FINITE', 'column 1 of A overflows', 'add', huge, b],
      ['ERR_NOT_FINITE', 'overflows', 'add', [1, 1e290, 1], 1, { weights: 1e100 }],
      ['ERR_SHAPE', 'need 3 entries', 'add', [1, 2], 1],
      ['ERR_SHAPE', 'b has 39 entries', 'add', A, b.slice(1)],
      ['ERR_SHAPE', 'right-hand side', 'add', A, A],
      ['ERR_INVALID_ARGUMENT', 'A[1] must be a number', 'add', [1, '2', 3], 1],
      ['ERR_INVALID_ARGUMENT', 'b is complex', 'add', [1, 2, 3], { re: 1, im: 1 }],
      ['ERR_INVALID_ARGUMENT', 'weights must', 'add', [1, 2, 3], 1, { weights: -1 }],
      ['ERR_INVALID_ARGUMENT', 'unknown key', 'add', [1, 2, 3], 1, { weight: 1 }],
      ['ERR_INVALID_ARGUMENT', 'firstColumn', 'add', [1, 2], 1, { firstColumn: 2 }],
      ['ERR_INVALID_ARGUMENT', 'b must be', 'add', [1, 2, 3]],
      ['ERR_SHAPE', 'cols 4', 'merge', fresh(4)],
      ['ERR_INVALID_ARGUMENT', 'forgetting 0.5', 'merge', fresh(3, { forgetting: 0.5 })],
      ['ERR_INVALID_ARGUMENT', 'a LeastSquares', 'merge', before],
      ['ERR_INVALID_ARGUMENT', 'unknown key "refine"', 'solve', { refine: true }],
    ]) {
      expectError(() => accumulator[method](...parameters), code, message);
      expect(sameBytes(accumulator.toBytes(), before), message).toBe(true);
    }
  });

  test('refuses weights that leave nothing of a column', () => {
    const add = (accumulator) => accumulator.add([1], 1e-290, { weights: 1e-100 });
    expectError(() => add(new LeastSquares(1)), 'ERR_NOT_FINITE', 'column 0 of b underflows');
    expect(add(new LeastSquares(1).add([1], 2)).solve().x[0]).toBe(2);
  });

  test.each([1, 2, 3])('refuses them in a band too, given %i rows', (count) => {
    const accumulator = new LeastSquares(3, { bandwidth: 1 });
    const [A, b, firstColumn, weights] = [
      [[1e-200], [1], [1]],
      [1, 1, 1],
      [1, 0, 2],
      [1e-300, 1, 1],
    ].map((list) => list.slice(0, count));
    const add = () => accumulator.add(A, b, { firstColumn, weights });
    const before = accumulator.toBytes();
    expectError(add, 'ERR_NOT_FINITE', 'column 1 of A underflows');
    expect(sameBytes(accumulator.toBytes(), before)).toBe(true);
    accumulator.add([1], 2, { firstColumn: 1 });
    expect(add().solve().x[1]).toBe(2);
  });

  test('takes detached bytes for truncated ones', () => {
    const bytes = new LeastSquares(1).toBytes();
    structuredClone(bytes.buffer, { transfer: [bytes.buffer] });
    for (const input of [bytes, bytes.buffer]) {
      expectError(() => LeastSquares.fromBytes(input), 'ERR_FORMAT', 'truncated');
    }
  });

  test('is not changed by being read, and does not change what it gave or took', () => {
    const { A, b } = problem(30, 4);
    const [quiet, watched, other] = [0, 1, 2].map(() => new LeastSquares(4).add(A, b));
    const early = watched.solve();
    const [kept, expected] = [other.toBytes(), quiet.solve().covariance().toArray()];
    A.forEach((row, i) => {
      quiet.add(row, b[i]);
      watched.add(row, b[i]).solve({ ridge: i });
      watched.toBytes();
    });
    expect(sameBytes(quiet.toBytes(), watched.toBytes())).toBe(true);
    new LeastSquares(4).merge(other).add(A[0], 1);
    expect(sameBytes(other.toBytes(), kept)).toBe(true);
    expect(early.covariance().toArray()).toEqual(expected);
  });

  test('takes no rows, and refuses a bad or huge shape', () => {
    expect(new LeastSquares(2, { rhs: 2 }).add([], []).remove([], []).rows).toBe(0);
    expectError(() => new LeastSquares(0), 'ERR_INVALID_ARGUMENT', 'cols');
    expectError(() => new LeastSquares(2, { forgetting: 0 }), 'ERR_INVALID_ARGUMENT', 'forgetting');
    expectError(() => new LeastSquares(1e6), 'ERR_TOO_LARGE');
  });
});
