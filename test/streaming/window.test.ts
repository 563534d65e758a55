import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LeastSquares, lstsq } from '../../src/index';
import { describeBackends, DTYPES, unitRoundoff } from '../support/backends';
import { expectError } from '../support/errors';
import { table, tableRecipes } from '../support/tables';
import { rowsOf, windows } from './golden/problems.mjs';
import { addInBlocks, problem, relativeError, sameBytes } from './support';

describeBackends('a window', () => {
  test('is the fit of its last rows at every step, at any rank and with any weights', () => {
    const sizes = fc.array(fc.nat(70), { minLength: 1, maxLength: 3 });
    const recipes = tableRecipes({ most: 3, rows: [150, 150] });
    const property = fc.property(
      recipes,
      fc.integer({ min: 1, max: 60 }),
      sizes,
      (recipe, window, sizes) => {
        const { A, b, weights } = table({ ...recipe, heavy: 0 });
        weights.forEach((_, i) => i % 11 || (weights[i] = 0));
        const accumulator = new LeastSquares(A[0].length, { window });
        for (let end = 0, k = 0; end < A.length; k++) {
          const size = sizes[k % sizes.length];
          const [first, last] = [end, (end = Math.min(A.length, end + Math.max(size, 9)))];
          const between = (from) => [A, b, weights].map((list) => list.slice(from, last));
          const [rows, y, w] = between(first);
          addInBlocks(accumulator, { A: rows, b: y, weights: w }, [size]);

          const [kept, values, counts] = between(Math.max(0, last - window));
          const [fit, exact] = [accumulator.solve(), lstsq(kept, values, { weights: counts })];
          expect(accumulator.rows).toBe(counts.filter(Boolean).length);
          expect([fit.rank, fit.degreesOfFreedom]).toEqual([exact.rank, exact.degreesOfFreedom]);
          expect(Math.abs(fit.residualNorm - exact.residualNorm)).toBeLessThan(
            1e-7 * Math.hypot(...b),
          );
          if (fit.errorBound < 1 && fit.rank > 0)
            expect(relativeError(fit.x, exact.x)).toBeLessThan(fit.errorBound);
        }
      },
    );
    fc.assert(property, { seed: 1, numRuns: 12 });
  });

  test.each(DTYPES)('takes many right-hand sides and the options of solve, in %s', (dtype) => {
    const { A, b } = problem(230, 4, { dtype, rhs: 3 });
    const accumulator = addInBlocks(
      new LeastSquares(4, { dtype, rhs: 3, window: 50 }),
      { A, b },
      [0, 7, 120],
    );
    const options = { ridge: [0, 1, 1, 1], constraints: { C: [[1, 1, 1, 1]], d: [1] } };
    const [fit, exact] = [accumulator.solve(options), lstsq(A.slice(180), b.slice(180), options)];
    expect(relativeError(fit.x, exact.x)).toBeLessThan(100 * unitRoundoff(dtype));
    expect(relativeError(fit.standardErrors(), exact.standardErrors())).toBeLessThan(
      100 * unitRoundoff(dtype),
    );
  });

  test('forgets a sentinel the moment it leaves, and does not drift on a trend', () => {
    const accumulator = new LeastSquares(2, { window: 40 });
    for (let t = 0; t < 20_000; t++) {
      accumulator.add([1, t], t % 1000 === 500 ? 1e20 : 1 + 2 * t);
      if (t % 1000 === 539) expect(Math.abs(accumulator.solve().x[1])).toBeGreaterThan(1e15);
      if (t % 1000 === 540) expect(Math.abs(accumulator.solve().x[1] - 2)).toBeLessThan(1e-12);
    }
  });

  test('has the same bits however it is fed, read, stored or merged', async () => {
    const { A, b } = problem(275, 3);
    const fresh = () => new LeastSquares(3, { window: 100 });
    const whole = fresh().add(A, b);
    let watched = fresh();
    A.forEach((row, i) => {
      watched.add(row, b[i]).solve();
      if (i % 37 === 0) watched = LeastSquares.fromBytes(watched.toBytes());
    });
    const merged = fresh()
      .add(A.slice(0, 200), b.slice(0, 200))
      .merge(fresh().add(A.slice(200), b.slice(200)));
    for (const other of [watched, merged]) {
      expect(sameBytes(other.toBytes(), whole.toBytes())).toBe(true);
      expect(other.solve().x).toEqual(whole.solve().x);
    }
    let progress;
    const streamed = await fresh().addFrom([{ A, b }], {
      onProgress: ({ rows }) => (progress = rows),
    });
    expect(progress).toBe(275);
    expect(relativeError(streamed.merge(streamed).solve().x, whole.solve().x)).toBeLessThan(1e-14);
  });

  test('is left as it was by a call that throws', () => {
    const { A, b } = problem(30, 2);
    const accumulator = new LeastSquares(2, { window: 10 }).add(A, b);
    const before = accumulator.toBytes();
    for (const [code, message, method, ...parameters] of [
      ['ERR_NOT_FINITE', 'A[3][1] is NaN', 'add', A.with(3, [1, NaN]), b],
      ['ERR_NOT_FINITE', 'A[1] is NaN', 'add', [1, NaN], 1],
      ['ERR_NOT_FINITE', 'column 0 of A overflows', 'add', [1e307, 1], 1],
      ['ERR_NOT_FINITE', 'column 0 of b underflows', 'add', [1, 1], 1e-290, { weights: 1e-100 }],
      ['ERR_INVALID_ARGUMENT', 'window', 'remove', A[29], b[29]],
      ['ERR_INVALID_ARGUMENT', 'window 11', 'merge', new LeastSquares(2, { window: 11 })],
    ]) {
      expectError(() => accumulator[method](...parameters), code, message);
      expect(sameBytes(accumulator.toBytes(), before), message).toBe(true);
    }
    for (const options of [
      { window: 0 },
      { window: 5, forgetting: 0.9 },
      { window: 5, bandwidth: 1 },
    ]) {
      expectError(() => new LeastSquares(2, options), 'ERR_INVALID_ARGUMENT', 'window');
    }
    expectError(() => new LeastSquares(9, { window: 2 ** 30 }), 'ERR_TOO_LARGE', 'the window');
  });

  const golden = (name) => readFileSync(join(__dirname, 'golden', `${name}.bin`));

  test.each(Object.entries(windows))(
    'opens the golden file %s, laid out as the manual says',
    (name, given) => {
      const { rows, cols, options } = given;
      const { window, rhs = 1, dtype } = options;
      const bytes = golden(name);
      const accumulator = LeastSquares.fromBytes(bytes);
      const { A, b } = rowsOf(given);
      expect(accumulator).toMatchObject({ cols, ...options });
      expect(
        relativeError(accumulator.solve().x, lstsq(A.slice(-window), b.slice(-window)).x),
      ).toBeLessThan(1e-13);
      expect(sameBytes(accumulator.toBytes(), bytes)).toBe(true);

      const held = Math.min(rows, window);
      expect([
        bytes.readUInt32LE(16),
        ...[64, 72, 80].map((at) => Number(bytes.readBigUInt64LE(at))),
      ]).toEqual([2, window, held, rows % window]);
      const rowBytes = 8 * (cols + rhs) * (dtype === 'complex128' ? 2 : 1);
      const last = A.at(-1)[0];
      expect(bytes.readDoubleLE(88 + ((rows - 1) % window) * rowBytes)).toBe(last.re ?? last);
      expect([...bytes.subarray(88 + held * rowBytes, -32)]).toEqual(Array(held).fill(1));
    },
  );

  test.each([
    ['count of the window', (bytes) => bytes.writeBigUInt64LE(0n, 64)],
    ['count of the window', (bytes) => bytes.writeBigUInt64LE(9n, 80)],
    ['count of rows', (bytes) => bytes.writeBigUInt64LE(1n, 48)],
    ['shape', (bytes) => bytes.writeDoubleLE(0.5, 40)],
    ['length', (bytes) => [28, 36].forEach((at) => bytes.writeUInt32LE(2 ** 30, at))],
    ['no triangles', (bytes) => bytes.writeUInt16LE(2, 26)],
    ['entry', (bytes) => bytes.writeDoubleLE(NaN, 88)],
    ['entry', (bytes) => bytes.writeUInt8(0, bytes.length - 33)],
  ])('refuses stored bytes with a wrong %s', (field, edit) => {
    const bytes = Buffer.from(golden('window'));
    edit(bytes);
    createHash('sha256')
      .update(bytes.subarray(0, -32))
      .digest()
      .copy(bytes, bytes.length - 32);
    expectError(() => LeastSquares.fromBytes(bytes), 'ERR_FORMAT', field);
  });
});
