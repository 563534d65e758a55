import { expect, test } from 'vitest';
import { cholesky, householder, Matrix, SparseMatrix } from '../../src/index';
import { toResult } from '../../src/matrix/output';
import { pack, unpack } from '../../src/promises/codec';
import { Parcel } from '../../src/promises/parcel';
import { expectError } from '../support/errors';

test('a plain result gives plain arrays in JSON, also after crossing threads', () => {
  const fields = { s: Float32Array.of(2, 1), order: Int32Array.of(1), U: Matrix.identity(1), n: 3 };
  const result = toResult({ ...fields });
  expect(result).toStrictEqual(fields);
  for (const each of [result, unpack(pack(result, new Parcel()), () => undefined)]) {
    expect(JSON.stringify(each)).toBe('{"s":[2,1],"order":[1],"U":[[1]],"n":3}');
  }
});

const DATA = {
  get: [0, 0],
  set: [0, 0, 1],
  row: [0],
  column: [0],
  scale: [2],
  norm: ['one'],
  multiply: [[1]],
  add: [[[1]]],
  subtract: [[[1]]],
};

test.each([Matrix.identity(1), SparseMatrix.fromTriplets(1, 1, [0], [0], [1])])(
  'no method of %s ignores an option',
  (A) => {
    const methods = Object.getOwnPropertyNames(Object.getPrototypeOf(A));
    for (const name of methods.filter((name) => !['constructor', 'toOperand'].includes(name))) {
      const data = Object.hasOwn(DATA, name) ? DATA[name] : [];
      const message = new RegExp(`Matrix.${name} takes no options, but was given dtype`);
      expectError(() => A[name](...data, { dtype: 'float32' }), 'ERR_INVALID_ARGUMENT', message);
    }
  },
);

test('the small factorizations give plain arrays in JSON too', () => {
  expect(JSON.stringify(cholesky([[4]]))).toBe('{"R":[[2]],"signature":[1]}');
  expect(JSON.parse(JSON.stringify(householder([3, 4]))).v).toEqual([1, 0.5]);
});
