import { inspect } from 'node:util';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { SparseMatrix } from '../../src/index';
import { describeBackends } from '../support/backends';
import { expectError } from '../support/errors';

const z = (re, im) => ({ re, im });

describeBackends('SparseMatrix', () => {
  test.each(['float64', 'float32', 'complex128'])('transposes in %s', (dtype) => {
    const last = dtype === 'complex128' ? z(5, -1) : 5;
    const S = SparseMatrix.fromTriplets(3, 4, [2, 0, 0, 2], [1, 3, 0, 3], [last, 1, 0, 2], {
      dtype,
    });
    const { i, j, values } = S.toTriplets();
    const expected = SparseMatrix.fromTriplets(4, 3, j, i, values);
    expect(S.transpose().toCSR()).toEqual(expected.toCSR());
    expect(S.transpose().toDense().toArray()).toEqual(S.toDense().transpose().toArray());
  });

  test.each(['float64', 'float32', 'complex128'])(
    'gives back its %s entries, as copies',
    (dtype) => {
      const last = dtype === 'complex128' ? z(5, -1) : 5;
      const S = SparseMatrix.fromTriplets(3, 4, [2, 0, 0, 0], [1, 3, 0, 3], [last, 1, 0, 2], {
        dtype,
      });
      const before = S.toDense().toArray();
      const { i, j, values } = S.toTriplets();
      const csr = S.toCSR();
      expect([i, j, csr.pointers, csr.indices].map(String)).toEqual([
        '0,0,2',
        '0,3,1',
        '0,2,2,3',
        '0,3,1',
      ]);
      for (const copy of [
        SparseMatrix.fromTriplets(3, 4, i, j, values),
        SparseMatrix.fromCSR(3, 4, csr.pointers, csr.indices, csr.values),
      ]) {
        expect([copy.dtype, copy.nonzeros, copy.toDense().toArray()]).toEqual([dtype, 3, before]);
      }

      for (const list of [i, j, csr.pointers, csr.indices]) list.fill(0);
      for (const list of [values, csr.values]) {
        if (dtype === 'complex128') list.set(0, 0, 9);
        else list.fill(9);
      }
      expect(S.toDense().toArray()).toEqual(before);
      expect(SparseMatrix.fromTriplets(2, 2, [], [], [], { dtype }).toTriplets().i).toHaveLength(0);
    },
  );

  test('triplets in any order are summed, as in a dense array', () => {
    const triplet = fc.tuple(fc.nat(4), fc.nat(3), fc.integer({ min: 1, max: 9 }));
    const property = fc.property(fc.array(triplet, { maxLength: 30 }), (triplets) => {
      const dense = Array.from({ length: 5 }, () => [0, 0, 0, 0]);
      for (const [i, j, value] of triplets) dense[i][j] += value;
      const lists = [0, 1, 2].map((field) => triplets.map((entry) => entry[field]));
      const S = SparseMatrix.fromTriplets(5, 4, ...lists);
      expect(S.toDense().toArray()).toEqual(dense);
      expect(S.nonzeros).toBe(dense.flat().filter(Boolean).length);
      const expected = dense.map(([a, b, c, d]) => a + 10 * b + 100 * c + 1000 * d);
      expect(S.multiply([1, 10, 100, 1000])).toEqual(Float64Array.from(expected));
    });
    fc.assert(property, { seed: 1 });
  });

  test('compressed rows may be unsorted, repeated or empty, and are copied', () => {
    const lists = [
      Int32Array.of(0, 3, 3, 4),
      Int32Array.of(2, 0, 2, 1),
      Float64Array.of(1, 2, 3, 0),
    ];
    const S = SparseMatrix.fromCSR(3, 3, ...lists);
    for (const list of lists) list.fill(7);
    expect(S.toDense().toArray()).toEqual([
      [2, 0, 4],
      [0, 0, 0],
      [0, 0, 0],
    ]);
    expect(inspect(S)).toBe('SparseMatrix 3×3 float64, 3 stored entries');
  });

  test('takes its dtype from the values, and promotes in a product', () => {
    const single = SparseMatrix.fromTriplets(1, 2, [0, 0], [0, 1], Float32Array.of(2, 3));
    expect(single.multiply(Float32Array.of(1, 1))).toEqual(Float32Array.of(5));
    expect(single.multiply([1, 1])).toEqual(Float64Array.of(5));
    expect(single.multiply([z(0, 1), 1]).toArray()).toEqual([[z(3, 2)]]);

    const complex = SparseMatrix.fromTriplets(1, 1, [0, 0], [0, 0], [z(1, 2), z(0, 1)]);
    expect(complex.multiply([[2, z(1, 1)]]).toArray()).toEqual([[z(2, 6), z(-2, 4)]]);
    expect(SparseMatrix.fromCSR(1, 1, [0, 1], [0], [1], { dtype: 'float32' }).dtype).toBe(
      'float32',
    );
  });

  test('may be empty, or far too large to expand', () => {
    expect(SparseMatrix.fromTriplets(2, 0, [], [], []).multiply([])).toEqual(new Float64Array(2));
    const S = SparseMatrix.fromTriplets(1e5, 1e5, [99_999], [3], [2]);
    expect(S.multiply(new Float64Array(1e5).fill(4))[99_999]).toBe(8);
    expectError(() => S.toDense(), 'ERR_TOO_LARGE', /100000×100000/);
  });
});

describe('SparseMatrix refuses', () => {
  const triplets = (...lists) => SparseMatrix.fromTriplets(2, 3, ...lists);
  const csr = (pointers, indices) => SparseMatrix.fromCSR(2, 3, pointers, indices, [1, 2]);
  test.each([
    [() => new SparseMatrix(2, 2), 'ERR_INVALID_ARGUMENT', /fromTriplets/],
    [() => SparseMatrix.fromTriplets(-1, 1, [], [], []), 'ERR_INVALID_ARGUMENT', /^rows/],
    [() => SparseMatrix.fromTriplets(1, 2 ** 29 + 1, [], [], []), 'ERR_TOO_LARGE', /^cols/],
    [() => triplets([2], [0], [1]), 'ERR_INVALID_ARGUMENT', /^i\[0\] .* 0 to 1/],
    [() => triplets([0], [-1], [1]), 'ERR_INVALID_ARGUMENT', /^j\[0\]/],
    [() => triplets([0], [0.5], [1]), 'ERR_INVALID_ARGUMENT', /^j\[0\]/],
    [() => triplets([2 ** 32], [0], [1]), 'ERR_INVALID_ARGUMENT', /^i\[0\]/],
    [() => triplets(0, [0], [1]), 'ERR_INVALID_ARGUMENT', /^i must/],
    [() => triplets([0, 1], [0], [1]), 'ERR_SHAPE', /i has 2 entries, but needs 1/],
    [() => triplets([0], [0], ['1']), 'ERR_INVALID_ARGUMENT', /^values\[0\]/],
    [() => triplets([0], [0], [NaN]), 'ERR_NOT_FINITE', /^values\[0\] is NaN/],
    [() => triplets([0], [0], [1e300], { dtype: 'float32' }), 'ERR_NOT_FINITE', /^values\[0\]/],
    [() => triplets([0, 0], [0, 0], [1e308, 1e308]), 'ERR_NOT_FINITE', /duplicate/],
    [
      () => triplets([0], [0], [z(1, 1)], { dtype: 'float64' }),
      'ERR_INVALID_ARGUMENT',
      /imaginary/,
    ],
    [() => csr([0, 2], [0, 1]), 'ERR_SHAPE', /pointers has 2 entries, but needs 3/],
    [() => csr([1, 1, 2], [0, 1]), 'ERR_INVALID_ARGUMENT', /^pointers\[0\]/],
    [() => csr([0, 2, 1], [0, 1]), 'ERR_INVALID_ARGUMENT', /^pointers\[2\]/],
    [() => csr([0, 1, 1], [0, 1]), 'ERR_INVALID_ARGUMENT', /number of values/],
    [() => csr([0, 1, 2], [0, 3]), 'ERR_INVALID_ARGUMENT', /^indices\[1\]/],
    [() => csr([0, 1, 2], [0, 1]).multiply([1, 2]), 'ERR_SHAPE', /x has 2 entries, but needs 3/],
  ])('%s', (action, code, message) => expectError(action, code, message));
});
