import { inspect } from 'node:util';
import fc from 'fast-check';
import * as math from 'mathjs';
import { describe, expect, test } from 'vitest';
import { Matrix } from '../../src/index';
import { allocate } from '../../src/kernels/allocate';
import { toSharedMatrix } from '../../src/matrix/output';
import { describeBackends, DTYPES } from '../support/backends';
import { expectError } from '../support/errors';

const z = (re, im) => ({ re, im });
const ROWS = [
  [1, -2, 3],
  [4, 5, -6],
];
const COMPLEX_ROWS = [
  [z(1, 2), z(0, -1), z(3, 4)],
  [z(2, 0.5), z(-5, 12), z(1, 1)],
];

describeBackends('Matrix', () => {
  test.each(DTYPES)('zeros and identity in %s', (dtype) => {
    const entry = (x) => (dtype === 'complex128' ? z(x, 0) : x);
    expect(Matrix.zeros(2, 3, { dtype })).toMatchObject({ rows: 2, cols: 3, dtype });
    expect(Matrix.zeros(1, 2, { dtype }).toArray()).toEqual([[entry(0), entry(0)]]);
    expect(Matrix.identity(2, { dtype }).toArray()).toEqual([[1, 0].map(entry), [0, 1].map(entry)]);
  });

  test('wrapped arrays are shared, in either order', () => {
    const data = Float64Array.of(1, 2, 3, 4, 5, 6);
    const byColumns = Matrix.fromColumnMajor(data, 2, 3);
    const byRows = Matrix.fromRowMajor(data, 2, 3);
    expect(byColumns.toArray()).toEqual([
      [1, 3, 5],
      [2, 4, 6],
    ]);
    expect(byRows.toArray()).toEqual([
      [1, 2, 3],
      [4, 5, 6],
    ]);
    byRows.set(0, 1, 9);
    expect([data[1], byColumns.get(1, 0)]).toEqual([9, 9]);
  });

  test('complex entries are interleaved', () => {
    const data = Float64Array.of(1, 2, 3, 4, 5, 6, 7, 8);
    const A = Matrix.fromRowMajor(data, 2, 2, { dtype: 'complex128' });
    expect(A.get(0, 1)).toEqual(z(3, 4));
    A.set(1, 0, z(-1, -2));
    A.set(1, 1, 9);
    expect(A.toColumnMajor()).toEqual(Float64Array.of(1, 2, -1, -2, 3, 4, 9, 0));
  });

  test('from copies, and converts on request', () => {
    const A = Matrix.from([[0.1, 1e300]]);
    Matrix.from(A).set(0, 0, 7);
    expect(A.get(0, 0)).toBe(0.1);
    expect(Matrix.from(A, { dtype: 'float32' }).toArray()).toEqual([[Math.fround(0.1), Infinity]]);
    expect(Matrix.from(A, { dtype: 'complex128' }).get(0, 0)).toEqual(z(0.1, 0));
    expectError(
      () => Matrix.from(COMPLEX_ROWS, { dtype: 'float64' }),
      'ERR_INVALID_ARGUMENT',
      /imaginary/,
    );
  });

  test('a column is a typed array of its own, or a Matrix if complex', () => {
    const A = Matrix.from(ROWS);
    expect(A.column(1)).toEqual(Float64Array.of(-2, 5));
    expect(A.column(1).buffer.byteLength).toBe(16);
    expect(A.toColumnMajor().buffer.byteLength).toBe(48);
    expect(Matrix.from(ROWS, { dtype: 'float32' }).column(2)).toEqual(Float32Array.of(3, -6));
    expect(Matrix.from(COMPLEX_ROWS).column(1).toArray()).toEqual([[z(0, -1)], [z(-5, 12)]]);
  });

  test('only the adjoint conjugates, and both are copies', () => {
    const A = Matrix.from(COMPLEX_ROWS);
    expect(A.transpose().get(2, 0)).toEqual(z(3, 4));
    expect(A.adjoint().get(2, 0)).toEqual(z(3, -4));
    A.transpose().set(0, 0, 0);
    A.adjoint().set(0, 0, 0);
    expect(A.toArray()).toEqual(COMPLEX_ROWS);
  });

  test('multiply, add, subtract and scale agree with mathjs in every pair of dtypes', () => {
    const size = fc.integer({ min: 1, max: 5 });
    const dtypes = fc.constantFrom(...DTYPES);
    const parts = fc.array(fc.integer({ min: -9, max: 9 }), { minLength: 50, maxLength: 50 });
    const make = (values, rows, cols, dtype) => {
      const length = rows * cols * (dtype === 'complex128' ? 2 : 1);
      const data = (dtype === 'float32' ? Float32Array : Float64Array).from(
        values.slice(0, length),
      );
      return Matrix.fromRowMajor(data, rows, cols, { dtype });
    };
    const toMathjs = (A) => A.toArray().map((row) => row.map((x) => math.complex(x)));
    const property = fc.property(
      size,
      size,
      size,
      dtypes,
      dtypes,
      parts,
      parts,
      (m, k, n, left, right, a, b) => {
        const [A, B, C] = [make(a, m, k, left), make(b, k, n, right), make(b, m, k, right)];
        const common = ['complex128', 'float64', 'float32'].find((d) => d === left || d === right);
        expect([A.multiply(B).dtype, A.subtract(C).dtype]).toEqual([common, common]);
        expect(
          math.deepEqual(toMathjs(A.multiply(B)), math.multiply(toMathjs(A), toMathjs(B))),
        ).toBe(true);
        expect(
          math.deepEqual(toMathjs(A.subtract(C)), math.subtract(toMathjs(A), toMathjs(C))),
        ).toBe(true);
        expect(math.deepEqual(toMathjs(A.add(C)), math.add(toMathjs(A), toMathjs(C)))).toBe(true);
        const factor = C.get(0, 0);
        const expected = math.multiply(toMathjs(A), math.complex(factor));
        expect(math.deepEqual(toMathjs(A.scale(factor)), expected)).toBe(true);
        expect(A.scale(factor).dtype).toBe(right === 'complex128' ? right : left);
      },
    );
    fc.assert(property, { seed: 1, numRuns: 60 });
  });

  test('scale passes on NaN and Infinity, and takes a factor past the range of float32', () => {
    expect(
      Matrix.from([[Infinity, NaN, 1]])
        .scale(0)
        .toArray(),
    ).toEqual([[NaN, NaN, 0]]);
    expect(
      Matrix.from([[z(Infinity, 1)]])
        .scale(2)
        .get(0, 0),
    ).toEqual(z(Infinity, 2));
    expect(
      Matrix.from([Float32Array.of(2 ** -100)])
        .scale(2 ** 200)
        .get(0, 0),
    ).toBe(2 ** 100);
    expectError(() => Matrix.from(ROWS).scale('2'), 'ERR_INVALID_ARGUMENT', /factor must be/);
  });

  test('row gives a copy, which is not conjugated', () => {
    const A = Matrix.from(ROWS);
    A.row(1).fill(0);
    expect(A.row(1)).toEqual(Float64Array.from(ROWS[1]));
    expect(Matrix.from(COMPLEX_ROWS).row(0).toArray().flat()).toEqual(COMPLEX_ROWS[0]);
    expectError(() => A.row(2), 'ERR_INVALID_ARGUMENT', /i must be an integer index below 2/);
  });

  test('a vector in gives a vector out', () => {
    const single = Matrix.from(ROWS, { dtype: 'float32' });
    expect(single.multiply(Float32Array.of(1, 1, 1))).toEqual(Float32Array.of(2, 3));
    expect(single.multiply([1, 1, 1])).toEqual(Float64Array.of(2, 3));
    expect(single.multiply([z(0, 1), 1, 1]).toArray()).toEqual([[z(1, 1)], [z(-1, 4)]]);
  });

  test.each([1, 2 ** 1000, 2 ** -1060])('norms at the scale %d', (scale) => {
    const A = Matrix.from(
      [
        [3, 4],
        [-4, 8],
        [0, -8],
      ].map((row) => row.map((x) => x * scale)),
    );
    const norms = [undefined, 'one', 'infinity', 'max'].map((kind) => A.norm(kind) / scale);
    expect(norms).toEqual([13, 20, 12, 8]);
  });

  test('norms take the modulus, and pass NaN on', () => {
    expect(Matrix.from([[z(3, 4), z(-5, 12)]]).norm('infinity')).toBe(18);
    for (const kind of ['frobenius', 'one', 'infinity', 'max']) {
      expect(
        Matrix.from([
          [1, NaN],
          [2, 3],
        ]).norm(kind),
      ).toBeNaN();
    }
  });

  test('empty shapes work, however long the other side', () => {
    expect(Matrix.zeros(2, 0).multiply(Matrix.zeros(0, 1)).toArray()).toEqual([[0], [0]]);
    expect(Matrix.zeros(0, 3).transpose().toArray()).toEqual([[], [], []]);
    expect(Matrix.zeros(0, 2e9).norm()).toBe(0);
    expect(Matrix.zeros(2e9, 0).norm('infinity')).toBe(0);
  });

  test('small matrices that share memory never overlap', () => {
    const matrices = Array.from({ length: 600 }, (_, k) =>
      Matrix.from([new Array(1 + (k % 37)).fill(k)], { dtype: DTYPES[k % 3] }),
    );
    const isIntact = (A, k) => A.toArray()[0].every((x) => (x.re ?? x) === k && !x.im);
    expect(matrices.every(isIntact)).toBe(true);
  });

  test('setting an entry of a result leaves the factorization it came from alone', () => {
    const kept = allocate(2, 2, 'float64');
    const shown = toSharedMatrix(kept);
    shown.set(0, 0, 5);
    expect([shown.get(0, 0), toSharedMatrix(kept).get(0, 0)]).toEqual([5, 0]);
  });
});

describe('Matrix as text', () => {
  test.each([[ROWS], [COMPLEX_ROWS]])('JSON reads back', (rows) => {
    expect(Matrix.from(JSON.parse(JSON.stringify(Matrix.from(rows)))).toArray()).toEqual(rows);
  });

  test('prints aligned columns', () => {
    expect(
      inspect(
        Matrix.from([
          [1 / 3, -2e-9],
          [NaN, 1234567],
        ]),
      ),
    ).toBe('Matrix 2×2 float64 [\n  0.333333       -2e-9\n       NaN  1.23457e+6\n]');
    expect(`${Matrix.from([[z(1, -2), 3]])}`).toBe('Matrix 1×2 complex128 [\n  1-2i  3+0i\n]');
    expect(`${Matrix.zeros(0, 3)}`).toBe('Matrix 0×3 float64 []');
  });

  test('prints the corners of a large matrix', () => {
    const lines = inspect(Matrix.identity(100)).split('\n');
    expect(lines).toHaveLength(11);
    expect(lines[9]).toBe('  0  0  0  0  …  0  0  0  1');
  });
});

describe('Matrix refuses', () => {
  const A = Matrix.from(ROWS);
  const six = new Float64Array(6);
  test.each([
    [() => new Matrix(2, 2), 'ERR_INVALID_ARGUMENT', /Matrix\.from/],
    [() => Matrix.zeros(-1, 2), 'ERR_INVALID_ARGUMENT', /^rows/],
    [() => Matrix.zeros(2), 'ERR_INVALID_ARGUMENT', /^cols/],
    [() => Matrix.identity(1.5), 'ERR_INVALID_ARGUMENT', /^n /],
    [() => Matrix.zeros(1, 1, { dtype: 'int8' }), 'ERR_INVALID_ARGUMENT', /'float64', 'float32'/],
    [() => Matrix.zeros(1, 1, { type: 'float32' }), 'ERR_INVALID_ARGUMENT', /"type".*dtype/],
    [() => Matrix.zeros(1, 1, 'float32'), 'ERR_INVALID_ARGUMENT', /^options/],
    [() => Matrix.zeros(65536, 32768), 'ERR_TOO_LARGE', /2147483647/],
    [() => Matrix.zeros(2 ** 31, 0), 'ERR_TOO_LARGE', /2147483647/],
    [() => Matrix.identity(1e9), 'ERR_TOO_LARGE', /1000000000×1000000000/],
    [() => Matrix.zeros(1e5, 0).multiply(Matrix.zeros(0, 1e5)), 'ERR_TOO_LARGE', /100000×100000/],
    [() => Matrix.zeros(2e9, 0).toArray(), 'ERR_TOO_LARGE', /toColumnMajor/],
    [() => Matrix.fromRowMajor([1, 2], 1, 2), 'ERR_INVALID_ARGUMENT', /Float64Array/],
    [() => Matrix.fromRowMajor(six, 2, 2), 'ERR_SHAPE', /6 elements/],
    [() => Matrix.fromRowMajor(six, 2, 3, { dtype: 'complex128' }), 'ERR_SHAPE', /take 12/],
    [
      () => Matrix.fromColumnMajor(six, 2, 3, { dtype: 'float32' }),
      'ERR_INVALID_ARGUMENT',
      /Float32/,
    ],
    [() => A.get(2, 0), 'ERR_INVALID_ARGUMENT', /^i .* below 2/],
    [() => A.get(0, -1), 'ERR_INVALID_ARGUMENT', /^j /],
    [() => A.get('0', 0), 'ERR_INVALID_ARGUMENT', /"0"/],
    [() => A.column(3), 'ERR_INVALID_ARGUMENT', /^j /],
    [() => A.set(0, 0, '1'), 'ERR_INVALID_ARGUMENT', /^value/],
    [() => A.set(0, 0, z(1, 1)), 'ERR_INVALID_ARGUMENT', /float64/],
    [() => A.multiply([1, 2]), 'ERR_SHAPE', /B has 2 entries, but needs 3/],
    [() => A.subtract([[1, 2, 3]]), 'ERR_SHAPE', /1×3.*2×3/],
    [() => A.norm(2), 'ERR_INVALID_ARGUMENT', /'frobenius'/],
  ])('%s', (action, code, message) => expectError(action, code, message));
});
