import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { laplacian } from '../../src/gallery/index';
import { Matrix } from '../../src/index';
import { formatNpy, parseMatrixMarket, parseNpy } from '../../src/io/index';
import { describeBackends } from '../support/backends';
import { expectError } from '../support/errors';
import { COMPLEX, fixture, mapRows, matrices, npyFile, REAL } from './support';

const { fround } = Math;

describeBackends('files that NumPy wrote', () => {
  it.each([
    ['f8', 'float64', REAL],
    ['f8-fortran', 'float64', REAL],
    ['f8-big-version2', 'float64', REAL],
    ['f4', 'float32', mapRows(REAL, fround)],
    ['f4-big-fortran-version3', 'float32', mapRows(REAL, fround)],
    ['c16', 'complex128', COMPLEX],
    [
      'c8-big-fortran',
      'complex128',
      mapRows(COMPLEX, (z) => ({ re: fround(z.re), im: fround(z.im) })),
    ],
    [
      'f2-big',
      'float32',
      [
        [1.5, -65504, 2 ** -24, 2 ** -14],
        [-0, -Infinity, NaN, 1365 / 4096],
      ],
    ],
    ['b1', 'float64', mapRows(REAL, (x) => Number(x > 0))],
    ...[1, 2, 4, 8].flatMap((bytes) => [
      [`i${bytes}`, 'float64', [[-(256 ** bytes) / 2, 1, 256 ** bytes / 2 - 1]]],
      [`u${bytes}`, 'float64', [[0, 1, 256 ** bytes - 1]]],
    ]),
    ['vector', 'float64', REAL[0].map((x) => [x])],
    ['scalar', 'float64', [[2.5]]],
    ['empty', 'float64', []],
  ])('reads %s', (name, dtype, rows) => {
    const A = parseNpy(fixture(`${name}.npy`));
    expect([A.dtype, A.toArray()]).toEqual([dtype, rows]);
  });

  it.each([
    ['f8', REAL],
    ['f8-fortran', Matrix.from(REAL)],
    ['f4', REAL.map((row) => Float32Array.from(row))],
    ['c16', COMPLEX],
    ['vector', REAL[0]],
    ['empty', Matrix.zeros(0, 3)],
  ])('writes %s byte for byte', (name, A) => {
    expect(formatNpy(A)).toEqual(fixture(`${name}.npy`));
  });

  it('round-trips every number exactly', () => {
    const property = fc.property(matrices, (A) => {
      const B = parseNpy(formatNpy(A));
      expect([B.rows, B.cols, B.dtype]).toEqual([A.rows, A.cols, A.dtype]);
      expect(B.toColumnMajor()).toEqual(A.toColumnMajor());
    });
    fc.assert(property, { seed: 4, numRuns: 200 });
  });

  it('expands a sparse matrix', () => {
    expect(parseNpy(formatNpy(laplacian(2))).toArray()).toEqual([
      [2, -1],
      [-1, 2],
    ]);
  });

  it('converts to the dtype asked for, unless that loses the number', () => {
    const single = { dtype: 'float32' };
    expect(parseNpy(fixture('f8.npy'), single).toArray()).toEqual(mapRows(REAL, fround));
    expect(parseNpy(fixture('scalar.npy'), { dtype: 'complex128' }).get(0, 0)).toEqual({
      re: 2.5,
      im: 0,
    });
    expectError(() => parseNpy(formatNpy([1e39]), single), 'ERR_NOT_FINITE', /overflows float32/);
    expectError(() => parseNpy(fixture('c16.npy'), single), 'ERR_INVALID_ARGUMENT', /imaginary/);
  });

  it('neither changes nor keeps the bytes, at any alignment', () => {
    const original = fixture('f8-big-version2.npy');
    const bytes = Uint8Array.of(0, ...original).subarray(1);
    const A = parseNpy(bytes);
    expect(original.equals(bytes)).toBe(true);
    bytes.fill(0);
    expect(A.toArray()).toEqual(REAL);
  });
});

describe('the .npy header', () => {
  const plain = "{'descr': '|u1', 'fortran_order': False, 'shape': (1, 2), }";
  const edited = (from, to) => npyFile(plain.replace(from, to), [7, 8]);

  it.each([
    plain,
    '{"shape":(1,2),"descr":"u1","fortran_order":True}',
    "{ 'descr' : '=u1' ,\n 'fortran_order': False, 'shape': (1L, 2L,) }",
  ])('reads %j', (dictionary) => {
    expect(parseNpy(npyFile(dictionary, [7, 8])).toArray()).toEqual([[7, 8]]);
  });

  it.each([
    [fixture('objects.npy'), /Python objects/],
    [fixture('strings.npy'), /strings/],
    [fixture('records.npy'), /records/],
    [fixture('dates.npy'), /dates/],
    [fixture('cube.npy'), /3 dimensions/],
    [fixture('archive.npz'), /zip archive/],
    [fixture('array-real-general.mtx'), /does not start with/],
    [Buffer.alloc(0), /empty/],
    [fixture('f8.npy').fill(4, 6, 7), /version .* is 4\.0/],
    [fixture('f8.npy').subarray(0, 50), /ends after 50 of 128 bytes/],
    [fixture('f8.npy').subarray(0, -1), /cut short: 2×3 entries take 48 bytes, but 47/],
    [Buffer.concat([fixture('f8.npy'), fixture('f8.npy')]), /goes on after its array/],
    [edited('|u1', '<f16'), /long doubles/],
    [edited('|u1', '<f3'), /unknown type \("<f3"\)/],
    [edited('|u1', '|u1,u1'), /unknown type/],
    [edited('False', '0'), /True or False/],
    [edited('(1, 2)', '(-1, 2)'), /whole numbers/],
    [edited('(1, 2)', 'print(1)'), /cannot read/],
    [edited("'shape': (1, 2), ", ''), /"shape" is missing/],
    [edited('}', "'shape': (2, 1)}"), /unexpected key "shape"/],
  ])('refuses case %#', (bytes, message) => {
    expectError(() => parseNpy(bytes), 'ERR_FORMAT', message);
  });

  it('points to the right reader', () => {
    expectError(() => parseMatrixMarket(fixture('f8.npy')), 'ERR_FORMAT', /use parseNpy/);
    expectError(() => parseNpy('A.npy'), 'ERR_INVALID_ARGUMENT', /^bytes must be/);
  });
});
