import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { describe, expect, test } from 'vitest';
import { LeastSquares, lstsq, Matrix } from '../../src/index';
import { describeBackends, unitRoundoff } from '../support/backends';
import { expectError } from '../support/errors';
import { problems, rowsOf } from './golden/problems.mjs';
import { relativeError, sameBytes, scaled } from './support';

const golden = (name) => readFileSync(join(__dirname, 'golden', `${name}.bin`));
const sha256 = (bytes) => createHash('sha256').update(bytes).digest();
const withRows = Object.entries(problems).filter(([, { rows }]) => rows > 0);

/** The weight that each row of a golden problem has in the end. */
const weightsOf = ({ rows, removed = 0, doublings = 0, options: { forgetting = 1 } }) =>
  Array.from(
    { length: rows },
    (_, i) => +(i >= removed) * 2 ** doublings * forgetting ** (rows - 1 - i),
  );

/** An edited copy, with both checksums made right again. */
function resealed(name, edit) {
  const bytes = Buffer.from(golden(name));
  edit(bytes);
  sha256(bytes.subarray(0, 20)).copy(bytes, 20, 0, 4);
  sha256(bytes.subarray(0, -32)).copy(bytes, bytes.length - 32);
  return bytes;
}

describeBackends('golden files', () => {
  test.each(withRows)('%s opens, solves and is written back unchanged', (name, problem) => {
    const { rows, cols, options, removed = 0, doublings = 0 } = problem;
    const accumulator = LeastSquares.fromBytes(golden(name));
    expect(accumulator).toMatchObject({
      cols,
      rows: (rows - removed) * 2 ** doublings,
      ...options,
    });
    const { A, b } = rowsOf(problem);
    const [fit, exact] = [accumulator.solve(), lstsq(A, b, { weights: weightsOf(problem) })];
    expect(relativeError(fit.x, exact.x)).toBeLessThan(1e-12 + unitRoundoff(options.dtype));
    expect(relativeError(fit.residualNorms, exact.residualNorms)).toBeLessThan(1e-13);
    expect(fit.x instanceof Matrix).toBe('rhs' in options || options.dtype === 'complex128');
    expect(sameBytes(accumulator.toBytes(), golden(name))).toBe(true);
  });

  test.each(withRows)('%s goes on after any pause as it would have without', (name, problem) => {
    const { A, b } = rowsOf(problem);
    const steady = LeastSquares.fromBytes(golden(name));
    let paused = LeastSquares.fromBytes(golden(name));
    for (let k = 0; k < (name === 'settled' ? 600 : 12); k++) {
      const rows = [A, b].map((list) => list.slice(k, k + (k % 3 ? 1 : 7)));
      steady.add(...rows);
      paused.add(...rows);
      if (k < 12 || k % 50 === 0) paused = LeastSquares.fromBytes(paused.toBytes());
    }
    expect(sameBytes(paused.toBytes(), steady.toBytes())).toBe(true);
  });
});

describe('the stored format', () => {
  test('writes an empty accumulator as it always did', () => {
    expect(sameBytes(new LeastSquares(2).toBytes(), golden('empty'))).toBe(true);
  });

  test.each(withRows)('%s can be read from the manual alone', (name, problem) => {
    const bytes = golden(name);
    expect(bytes.toString('hex', 0, 8)).toBe('894f5254484c530a');
    expect([bytes.readBigUInt64LE(8), bytes.readUInt32LE(16)]).toEqual([BigInt(bytes.length), 1]);
    expect(resealed(name, () => {})).toEqual(bytes);
    const dtype = ['float64', 'float32', 'complex128'][bytes.readUInt16LE(24) - 1];
    const [n, k, w] = [28, 32, 36].map((at) => bytes.readUInt32LE(at));
    expect(dtype).toBe(problem.options.dtype ?? 'float64');
    expect(bytes.readDoubleLE(40)).toBe(problem.options.forgetting ?? 1);

    let at = 64;
    const real = () => bytes.readDoubleLE((at += 8) - 8);
    const entry = () => (dtype === 'complex128' ? { re: real(), im: real() } : real());
    const list = (length, make) => Array.from({ length }, (_, j) => make(j));
    function triangle() {
      at += 8;
      const rows = list(n, (i) =>
        list(n + k, (j) => (j >= n || (j >= i && j < i + w) ? entry() : 0)),
      );
      return [...rows, ...list(k, (i) => list(n + k, (j) => (j === n + i ? real() : 0)))];
    }
    /** Aᴴ[A b] and the norms of the columns, which no orthogonal transformation changes. */
    function invariants(rows) {
      const M = Matrix.from(rows);
      const gram = M.adjoint().multiply(M).toArray();
      return Matrix.from([...gram.slice(0, n), gram.map((row, j) => row[j])]);
    }
    const { A, b } = rowsOf(problem);
    const weighted = (weights) =>
      A.map((row, i) => [...row, ...b[i]].map((value) => scaled(value, Math.sqrt(weights[i]))));
    const check = (stored, rows) =>
      expect(relativeError(invariants(stored), invariants(rows))).toBeLessThan(1e-13);

    const hasSettled = (bytes.readUInt16LE(26) & 2) !== 0;
    expect(hasSettled).toBe(name === 'settled');
    check([...triangle(), ...(hasSettled ? triangle() : [])], weighted(weightsOf(problem)));
    if (bytes.readBigUInt64LE(56) > 0) {
      check(triangle(), weighted(weightsOf(problem).map((weight) => 1 - weight)));
      expect(list(n + k, real).at(-1)).toBeCloseTo(Math.hypot(...b.flat()), 11);
    }
    expect(at).toBe(bytes.length - 32);
  });

  test('says that every cut is truncated, and every changed byte damaged', () => {
    const bytes = golden('float64');
    const refuses = (given, message) =>
      expectError(() => LeastSquares.fromBytes(given), 'ERR_FORMAT', message);
    bytes.forEach((byte, k) => {
      refuses(bytes.subarray(0, k), 'truncated');
      refuses(bytes.with(k, byte ^ (1 << (k % 8))), 'damaged');
    });
    refuses(Buffer.concat([bytes, bytes]), 'follow the end');
    refuses(Buffer.from('x,y\n1,2\n'), 'not those of a LeastSquares');
    refuses(
      resealed('float64', (edited) => edited.writeUInt32LE(3, 16)),
      'newer format, version 3',
    );
  });

  test.each([
    ['preamble', (bytes) => bytes.writeUInt32LE(0, 16)],
    ['element type', (bytes) => bytes.writeUInt16LE(4, 24)],
    ['flag', (bytes) => bytes.writeUInt16LE(4, 26)],
    ['length', (bytes) => bytes.writeUInt32LE(2 ** 32 - 1, 28)],
    ['shape', (bytes) => bytes.writeUInt32LE(0, 36)],
    ['forgetting', (bytes) => bytes.writeDoubleLE(NaN, 40)],
    ['count of rows', (bytes) => bytes.writeBigUInt64LE(2n ** 53n, 48)],
    ['count of steps', (bytes) => bytes.writeBigUInt64LE(2n ** 63n, 64)],
    ['diagonal', (bytes) => bytes.writeDoubleLE(-1, 72)],
    ['entry', (bytes) => bytes.writeDoubleLE(NaN, 80)],
    ['entry', (bytes) => bytes.writeDoubleLE(-1, bytes.length - 40)],
  ])('refuses a wrong %s under a right checksum', (field, edit) => {
    expectError(() => LeastSquares.fromBytes(resealed('float64', edit)), 'ERR_FORMAT', field);
  });

  test('reads bytes at any offset and from any realm, and nothing else', () => {
    const bytes = golden('banded');
    const foreign = runInNewContext('Uint8Array').from(bytes);
    for (const form of [Uint8Array.of(0, ...bytes).subarray(1), foreign, foreign.buffer]) {
      expect(sameBytes(LeastSquares.fromBytes(form).toBytes(), bytes)).toBe(true);
    }
    expectError(() => LeastSquares.fromBytes('text'), 'ERR_INVALID_ARGUMENT', 'Uint8Array');
  });

  test('counts rows up to 2^53 − 1', () => {
    const most = BigInt(Number.MAX_SAFE_INTEGER);
    const full = LeastSquares.fromBytes(
      resealed('huge', (bytes) => bytes.writeBigUInt64LE(most, 48)),
    );
    expectError(() => full.add([1, 2, 3], 4), 'ERR_TOO_LARGE');
    expect(full.rows).toBe(Number.MAX_SAFE_INTEGER);
  });
});
