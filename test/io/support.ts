import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { Matrix, SparseMatrix } from '../../src/index';
import { DTYPES } from '../support/backends';

export const fixturePath = (name) => join(__dirname, 'fixtures', name);
export const fixture = (name) => readFileSync(fixturePath(name));

export const rowsOf = (A) => (A instanceof SparseMatrix ? A.toDense() : A).toArray();
export const mapRows = (rows, entry) => rows.map((row, i) => row.map((x, j) => entry(x, i, j)));

/** The matrices of fixtures/make.py. */
export const REAL = mapRows(
  [
    [1, -2, 3],
    [4, 5, -6],
  ],
  (x) => x / 7,
);
const IMAGINARY = [
  [0, 1, 2],
  [-3, 4, 5],
];
export const COMPLEX = mapRows(REAL, (re, i, j) => ({ re, im: IMAGINARY[i][j] / 3 }));

/** Matrices of every dtype and both orders, with any entry: −0, subnormal, infinite, NaN. */
export const matrices = fc
  .tuple(fc.nat(4), fc.nat(4), fc.constantFrom(...DTYPES), fc.boolean())
  .chain(([rows, cols, dtype, isRowMajor]) => {
    const length = rows * cols * (dtype === 'complex128' ? 2 : 1);
    const storage = dtype === 'float32' ? fc.float32Array : fc.float64Array;
    const wrap = isRowMajor ? Matrix.fromRowMajor : Matrix.fromColumnMajor;
    const data = storage({ minLength: length, maxLength: length });
    return data.map((entries) => wrap(entries, rows, cols, { dtype }));
  });

/** A version 1.0 file with any header. */
export function npyFile(dictionary, data = []) {
  const length = String.fromCharCode(dictionary.length + 1, 0);
  const header = Buffer.from(`\x93NUMPY\x01\x00${length}${dictionary}\n`, 'latin1');
  return Buffer.concat([header, Buffer.from(data)]);
}
