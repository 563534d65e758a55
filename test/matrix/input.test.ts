import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import * as math from 'mathjs';
import { Matrix as MlMatrix, MatrixTransposeView } from 'ml-matrix';
import { describe, expect, test } from 'vitest';
import { Matrix, qr, SparseMatrix } from '../../src/index';
import { runScript } from '../support/child';
import { describeBackends } from '../support/backends';
import { expectError } from '../support/errors';

const ROWS = [
  [1, 2, 3],
  [4, 5, 6],
];
const FLAT = ROWS.flat();

/** `FLAT`, one element into a buffer. */
function offsetView(buffer, length = FLAT.length) {
  const data = new Float64Array(buffer, 8, length);
  data.set(FLAT);
  return data;
}

const FORMS = {
  'rows of arrays': () => ROWS,
  'frozen rows': () => Object.freeze(ROWS.map((row) => Object.freeze([...row]))),
  'rows of mixed typed arrays': () => [Float32Array.of(1, 2, 3), Uint8Array.of(4, 5, 6)],
  'rows from another realm': () => runInNewContext('[[1, 2, 3], Float64Array.of(4, 5, 6)]'),
  'an array from another realm': () =>
    Matrix.fromRowMajor(runInNewContext(`Float64Array.of(${FLAT})`), 2, 3),
  'an offset view': () => Matrix.fromRowMajor(offsetView(new ArrayBuffer(80)), 2, 3),
  'a shared buffer': () => Matrix.fromRowMajor(offsetView(new SharedArrayBuffer(80)), 2, 3),
  'a resizable buffer': () =>
    Matrix.fromRowMajor(offsetView(new ArrayBuffer(80, { maxByteLength: 160 })), 2, 3),
  'a SparseMatrix': () => SparseMatrix.fromCSR(2, 3, [0, 3, 6], [0, 1, 2, 0, 1, 2], FLAT),
  'an ml-matrix matrix': () => new MlMatrix(ROWS),
  'an ml-matrix view': () => new MatrixTransposeView(new MlMatrix(ROWS).transpose()),
  'a dense mathjs matrix': () => math.matrix(ROWS),
  'a sparse mathjs matrix': () => math.sparse(ROWS),
  'a shape alone': () => ({ data: Float64Array.from(FLAT), shape: [2, 3] }),
  'strides over a plain array': () => ({
    data: [null, 1, 4, 2, 5, 3, 6],
    shape: [2, 3],
    stride: [1, 2],
    offset: 1,
  }),
  'strides over integers': () => ({ data: Int16Array.from(FLAT), shape: [2, 3], stride: [3, 1] }),
  'negative strides': () => ({
    data: Float64Array.from(FLAT).reverse(),
    shape: [2, 3],
    stride: [-3, -1],
    offset: 5,
  }),
};

describeBackends('input', () => {
  test.each(Object.keys(FORMS))('%s', (form) => {
    const input = FORMS[form]();
    expect(Matrix.from(input).dtype).toBe('float64');
    expect(Matrix.from(input).toArray()).toEqual(ROWS);
    expect(
      Matrix.from([[1, 10]])
        .multiply(input)
        .toArray(),
    ).toEqual([[41, 52, 63]]);
    expect(qr(input).R.get(0, 0)).toBeCloseTo(Math.sqrt(17), 14);
    expect(Matrix.from(input).toArray()).toEqual(ROWS);
  });

  test.each([
    ['an array', [1, 0, 2]],
    ['a Buffer', Buffer.from([1, 0, 2])],
    ['an offset view', Float64Array.of(9, 1, 0, 2).subarray(1)],
    ['a typed array from another realm', runInNewContext('Float32Array.of(1, 0, 2)')],
    ['a mathjs vector', math.matrix([1, 0, 2])],
    ['one strided dimension', { data: Float64Array.of(1, 9, 0, 9, 2), shape: [3], stride: [2] }],
  ])('%s as a vector', (_, x) => {
    expect(Matrix.from(ROWS).multiply(x)).toEqual(Float64Array.of(7, 16));
  });

  test('is float32 only if all of it is', () => {
    expect(Matrix.from(ROWS.map((row) => Float32Array.from(row))).dtype).toBe('float32');
    expect(Matrix.from({ data: Float32Array.from(FLAT), shape: [2, 3] }).dtype).toBe('float32');
    expect(Matrix.from([Float32Array.of(1), [0.1]]).get(1, 0)).toBe(0.1);
  });

  test('is complex if any entry is', () => {
    const expected = [
      [
        { re: 1, im: 0 },
        { re: 2, im: 0 },
      ],
      [
        { re: 3, im: -4 },
        { re: 5, im: 0 },
      ],
    ];
    expect(
      Matrix.from([
        [1, 2],
        [{ re: 3, im: -4 }, 5],
      ]).toArray(),
    ).toEqual(expected);
    expect(
      Matrix.from(
        math.matrix([
          [1, 2],
          [math.complex(3, -4), 5],
        ]),
      ).toArray(),
    ).toEqual(expected);
  });

  test('strided data that claim to be complex are not read as real', () => {
    const input = { data: Float64Array.of(1, 2, 3, 4), shape: [2, 1], dtype: 'complex128' };
    expectError(() => Matrix.from(input), 'ERR_INVALID_ARGUMENT', /input\.dtype is 'complex128'/);
  });

  test('a zero stride repeats, and overwrite does not write through it', () => {
    const data = Float64Array.of(3, 4);
    const input = { data, shape: [2, 2], stride: [1, 0] };
    expect(Matrix.from(input).toArray()).toEqual([
      [3, 3],
      [4, 4],
    ]);
    expect(qr(input, { overwrite: true }).R.get(0, 1)).toBeCloseTo(5, 14);
  });

  test.each([
    [[], 0, 0],
    [[[], []], 2, 0],
    [new MlMatrix(0, 3), 0, 3],
    [math.zeros(0, 3), 0, 3],
    [{ data: [], shape: [2e9, 0] }, 2e9, 0],
  ])('empty input %# keeps its shape', (input, rows, cols) => {
    expect(Matrix.from(input)).toMatchObject({ rows, cols });
  });

  test('a wrapped buffer may grow, but not shrink or be detached', () => {
    const buffer = new ArrayBuffer(56, { maxByteLength: 160 });
    const tracking = new Float64Array(buffer, 8);
    const matrices = [tracking, offsetView(buffer)].map((data) => Matrix.fromRowMajor(data, 2, 3));
    buffer.resize(160);
    for (const A of matrices) expect(A.toArray()).toEqual(ROWS);
    buffer.resize(48);

    const moved = Float64Array.from(FLAT);
    matrices.push(Matrix.fromRowMajor(moved, 2, 3));
    structuredClone(moved, { transfer: [moved.buffer] });
    for (const A of matrices) {
      for (const use of [() => A.get(0, 0), () => A.set(0, 0, 1), () => A.norm(), () => qr(A)]) {
        expectError(use, 'ERR_INVALID_ARGUMENT', /detached or shrunk/);
      }
    }
    expectError(() => qr({ data: moved, shape: [2, 3] }), 'ERR_SHAPE', /Float64Array of 0/);
    expectError(() => Matrix.from(ROWS).multiply(moved), 'ERR_SHAPE', /0 entries/);
  });

  test.each([NaN, Infinity, -Infinity])('%d is refused by its cell', (value) => {
    const message = `A[1][2] is ${value}`;
    expectError(
      () =>
        qr([
          [1, 2, 3],
          [4, 5, value],
        ]),
      'ERR_NOT_FINITE',
      message,
    );
    expectError(
      () =>
        qr([
          [1, 2, 3],
          [4, 5, { re: 1, im: value }],
        ]),
      'ERR_NOT_FINITE',
      message,
    );
  });
});

describe('bad input', () => {
  const strided = (fields) => ({ data: new Float64Array(6), shape: [2, 3], ...fields });
  test.each(
    [
      [undefined, 'ERR_INVALID_ARGUMENT', /^input must be a Matrix.*undefined$/],
      [null, 'ERR_INVALID_ARGUMENT', /null$/],
      [7, 'ERR_INVALID_ARGUMENT', /7$/],
      ['1 2; 3 4', 'ERR_INVALID_ARGUMENT', /"1 2; 3 4"$/],
      [new Map(), 'ERR_INVALID_ARGUMENT', /a Map$/],
      [new DataView(new ArrayBuffer(8)), 'ERR_INVALID_ARGUMENT', /a DataView$/],
      [structuredClone(Matrix.identity(2)), 'ERR_INVALID_ARGUMENT', /an object$/],
      [[1, 2, 3], 'ERR_SHAPE', /flat list of 3/],
      [[[1, 2], [3]], 'ERR_SHAPE', /input\[1\] has 1 entries, but input\[0\] has 2/],
      [[[{ re: 1, im: 1 }], [3, 4]], 'ERR_SHAPE', /input\[1\] has 2/],
      [[[], [3]], 'ERR_SHAPE', /input\[1\] has 1/],
      [[[1], null], 'ERR_INVALID_ARGUMENT', /input\[1\] must be a row/],
      [[[1, '2']], 'ERR_INVALID_ARGUMENT', /input\[0\]\[1\] must be a number, but is "2"/],
      [[[1], [null]], 'ERR_INVALID_ARGUMENT', /input\[1\]\[0\].*null/],
      [[[true]], 'ERR_INVALID_ARGUMENT', /true/],
      [[new Array(2)], 'ERR_INVALID_ARGUMENT', /input\[0\]\[0\].*undefined/],
      [[BigInt64Array.of(1n)], 'ERR_INVALID_ARGUMENT', /bigint/],
      [[[[1]]], 'ERR_INVALID_ARGUMENT', /an array/],
      [[[{ re: 1 }]], 'ERR_INVALID_ARGUMENT', /an object/],
      [
        new Array(50_000).fill(new Float32Array(50_000)),
        'ERR_TOO_LARGE',
        /input would be 50000×50000/,
      ],
      [math.matrix([[math.bignumber(1)]]), 'ERR_INVALID_ARGUMENT', /input\[0\]\[0\]/],
      [math.zeros(2, 2, 2), 'ERR_SHAPE', /3 dimensions/],
      [math.zeros(20_000, 20_000, 'sparse'), 'ERR_TOO_LARGE', /20000×20000/],
      [{ size: () => 4, toArray: () => [] }, 'ERR_INVALID_ARGUMENT', /an object$/],
      [{ rows: 1, columns: 1, get: () => '1' }, 'ERR_INVALID_ARGUMENT', /input\[0\]\[0\]/],
      [{ rows: 1e6, columns: 1e6, get: () => 1 }, 'ERR_TOO_LARGE', /input would be/],
      [strided({ shape: [1, 2, 3] }), 'ERR_SHAPE', /3 dimensions/],
      [strided({ shape: [2, -3] }), 'ERR_INVALID_ARGUMENT', /shape\[1\]/],
      [strided({ shape: [1e6, 1e6], stride: [0, 0] }), 'ERR_TOO_LARGE', /input would be/],
      [strided({ stride: [3] }), 'ERR_INVALID_ARGUMENT', /stride/],
      [strided({ stride: [1.5, 1] }), 'ERR_INVALID_ARGUMENT', /stride/],
      [strided({ stride: [-3, 1] }), 'ERR_SHAPE', /elements -3 to 2/],
      [strided({ offset: 1 }), 'ERR_SHAPE', /elements 1 to 6/],
      [strided({ offset: NaN }), 'ERR_INVALID_ARGUMENT', /offset/],
      [strided({ data: [1, 2, 3, 4, 'x', 6] }), 'ERR_INVALID_ARGUMENT', /input\.data\[4\]/],
    ].map(([input, code, message]) => [message, code, () => Matrix.from(input)]),
  )('%s', (message, code, action) => expectError(action, code, message));

  test('an entry of a vector is named by one index', () => {
    expectError(
      () => Matrix.from(ROWS).multiply([1, null, 3]),
      'ERR_INVALID_ARGUMENT',
      /^B\[1\] must/,
    );
  });

  test('a small heap is never exhausted', () => {
    const script = `
      const { Matrix } = require('orthant');
      const long = Matrix.from({ data: [1.5], shape: [1, 1e7], stride: [0, 0] });
      try {
        long.toArray();
      } catch (error) {
        report([long.get(0, 1e7 - 1), error.code]);
      }`;
    expect(runScript(script, { flags: ['--max-old-space-size=32'] })).toEqual([
      1.5,
      'ERR_TOO_LARGE',
    ]);
  });
});

test('strides over a plain array are read rightly, whatever they repeat or skip', () => {
  const [size, step] = [fc.integer({ min: 0, max: 5 }), fc.integer({ min: -3, max: 3 })];
  const property = fc.property(
    size,
    size,
    step,
    step,
    fc.boolean(),
    (m, n, down, across, isComplex) => {
      const data = Array.from({ length: 50 }, (_, k) => (isComplex ? { re: k, im: -1 } : k));
      const input = { data, shape: [m, n], stride: [down, across], offset: 25 };
      const row = (i) => Array.from({ length: n }, (_, j) => data[25 + i * down + j * across]);
      const expected = Array.from({ length: m }, (_, i) => row(i));
      const A = Matrix.from(input);
      expect(A.toArray()).toEqual(expected);
      // Entries that were one element of the data are apart in the copy.
      if (m * n > 0) A.set(0, 0, 99);
      expect(A.toArray().flat().slice(1)).toEqual(expected.flat().slice(1));
    },
  );
  fc.assert(property, { seed: 1, numRuns: 400 });
});

test('records are pointed to regress', () => {
  const rows = [{ age: 30, height: 1.8 }];
  expectError(() => qr(rows), 'ERR_INVALID_ARGUMENT', /^A\[0\] is a record, .* use regress$/);
  expectError(() => qr([{ re: 1 }]), 'ERR_INVALID_ARGUMENT', /^A\[0\] must be a number/);
});
