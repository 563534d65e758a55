import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { gaussian, randsvd } from '../../src/gallery/index';
import { Matrix } from '../../src/index';
import { parseMatrixMarket } from '../../src/io/index';
import { unitRoundoff } from '../support/backends';
import { dataPath } from '../support/data';

export const METHODS = ['auto', 'householder', 'tsqr', 'givens', 'fast-givens', 'cholesky'];
export const PIVOTINGS = ['column', 'randomized', 'strong'];

/** LAPACK's tests fail a ratio at this. */
export const THRESHOLD = 30;

export const range = (length) => Array.from({ length }, (_, i) => i);

export const random = (m, n, dtype = 'float64', seed = 1) => gaussian(m, n, { dtype, seed });

export const readReference = (name) =>
  Matrix.from(parseMatrixMarket(readFileSync(dataPath('matrices', `${name}.mtx`))));

const partsOf = (A) => (A.dtype === 'complex128' ? 2 : 1);

/** An m×n matrix whose entry (i, j) is `weight(i, j)` times entry `source(i, j)` of A. */
export function remake(A, m, n, weight, source = (i, j) => [i, j]) {
  const parts = partsOf(A);
  const from = A.toColumnMajor();
  const data = new from.constructor(m * n * parts);
  for (let j = 0; j < n; j++) {
    for (let i = 0; i < m; i++) {
      const factor = weight(i, j);
      if (factor === 0) continue;
      const [row, col] = source(i, j);
      for (let p = 0; p < parts; p++) {
        data[(i + j * m) * parts + p] = factor * from[(row + col * A.rows) * parts + p];
      }
    }
  }
  return Matrix.fromColumnMajor(data, m, n, { dtype: A.dtype });
}

export const weighted = (A, weight) => remake(A, A.rows, A.cols, weight);

export const pick = (A, rows, cols) =>
  remake(A, rows.length, cols.length, () => 1, (i, j) => [rows[i], cols[j]]); // prettier-ignore

export const columnsOf = (A, cols) => pick(A, range(A.rows), cols);
export const rowsOf = (A, rows) => pick(A, rows, range(A.cols));

/** Checks on float32 results are computed in double, so that they add no error of their own. */
export const wide = (A) => (A.dtype === 'float32' ? Matrix.from(A, { dtype: 'float64' }) : A);

export const times = (...factors) => factors.map(wide).reduce((A, B) => A.multiply(B));

export const distance = (A, B) => wide(A).subtract(wide(B)).norm('one');

export const magnitude = (entry) =>
  typeof entry === 'number' ? Math.abs(entry) : Math.hypot(entry.re, entry.im);

export const diagonalOf = (R) => range(Math.min(R.rows, R.cols)).map((j) => magnitude(R.get(j, j)));

export const diagonalMatrix = (values) =>
  weighted(Matrix.identity(values.length), (i) => values[i]);

export function columnSums(A) {
  const data = A.toColumnMajor();
  const height = A.rows * partsOf(A);
  return range(A.cols).map((j) =>
    data.subarray(j * height, (j + 1) * height).reduce((sum, x) => sum + Math.abs(x), 0),
  );
}

/** error / (size·scale·u), where no error is a ratio of 0 whatever the scale. */
export const ratio = (error, size, scale, dtype) =>
  error === 0 ? 0 : error / scale / (Math.max(1, size) * unitRoundoff(dtype));

export const orthogonalityLoss = (Q) => distance(times(Q.adjoint(), Q), Matrix.identity(Q.cols));

export function expectOrthonormal(Q, label = '') {
  expect(ratio(orthogonalityLoss(Q), Q.rows, 1, Q.dtype), label).toBeLessThan(THRESHOLD);
}

/** The product of the factors is A, by LAPACK's ratio. */
export function expectProduct(A, factors, label = '') {
  const error = distance(A, times(...factors));
  const size = Math.max(A.rows, A.cols);
  expect(ratio(error, size, wide(A).norm('one'), A.dtype), label).toBeLessThan(THRESHOLD);
}

/** Exact zeros below the diagonal, which is exactly real and not negative. */
export function expectTriangular(R, label = '') {
  const data = R.toColumnMajor();
  const parts = partsOf(R);
  const isRight = range(Math.min(R.rows, R.cols)).every((j) => {
    const start = (j * R.rows + j) * parts;
    const below = data.subarray(start + 1, (j + 1) * R.rows * parts);
    return data[start] >= 0 && below.every((x) => x === 0);
  });
  expect(isRight, label).toBe(true);
}

/** Shapes, structure, orthogonality, and LAPACK's residual ratio held for every column on its own. */
export function expectQR(A, { Q, R, permutation }, label = '') {
  const k = Math.min(A.rows, A.cols);
  const shapes = [Q.rows, Q.cols, R.rows, R.cols, Q.dtype, R.dtype];
  expect(shapes, label).toEqual([A.rows, k, k, A.cols, A.dtype, A.dtype]);
  expect(permutation.toSorted().join(), label).toBe(range(A.cols).join());
  expectTriangular(R, label);
  expectOrthonormal(Q, label);

  const ordered = wide(columnsOf(A, permutation));
  const sizes = columnSums(ordered);
  // R is stored with gradual underflow, which is an absolute error.
  const floor = A.rows * (A.dtype === 'float32' ? 2 ** -126 : 2 ** -1022);
  const ratios = columnSums(ordered.subtract(times(Q, R))).map((error, j) =>
    ratio(error, A.rows, sizes[j] && Math.max(sizes[j], floor), A.dtype),
  );
  expect(Math.max(0, ...ratios), label).toBeLessThan(THRESHOLD);
}

export function expectClose(actual, expected, tolerance) {
  const flat = (x) => (x instanceof Matrix ? x.toArray().flat() : [...x].flat());
  const [got, wanted] = [flat(actual), flat(expected)];
  expect(got.length).toBe(wanted.length);
  const error = Math.max(...got.map((x, i) => Math.abs(x - wanted[i])));
  expect(error, `${got} against ${wanted}`).toBeLessThanOrEqual(tolerance);
}

/** The eight types of LAPACK's QR tests. */
export function lapackTypes(m, n, dtype) {
  const u = unitRoundoff(dtype);
  const withCond = (cond) => randsvd(m, n, { cond, dtype, seed: m + 100 * n });
  const dense = withCond(2);
  const extreme = dtype === 'float32' ? 2 ** 100 : 2 ** 972;
  return {
    diagonal: weighted(dense, (i, j) => +(i === j)),
    upper: weighted(dense, (i, j) => +(i <= j)),
    lower: weighted(dense, (i, j) => +(i >= j)),
    dense,
    'ill-conditioned': withCond(Math.sqrt(0.05 / u)),
    'nearly singular': withCond(0.05 / u),
    tiny: weighted(dense, () => 1 / extreme),
    huge: weighted(dense, () => extreme),
  };
}

/** Finite input of the kinds that break factorizations. */
export function hardInputs(m, n, dtype) {
  const A = random(m, n, dtype);
  const [edge, span, subnormal] = dtype === 'float32' ? [1e34, 30, 1e-41] : [1e290, 150, 1e-315];
  const grade = (j) => 10 ** (span * ((2 * j) / (n - 1) - 1));
  return {
    huge: weighted(A, () => edge),
    tiny: weighted(A, () => 1 / edge),
    'huge beside tiny': weighted(A, (i, j) => (j % 2 ? edge : 1 / edge)),
    subnormal: weighted(A, () => subnormal),
    'one subnormal column': weighted(A, (i, j) => (j === 1 ? subnormal : 1)),
    'graded columns': weighted(A, (i, j) => grade(j)),
    'graded rows': weighted(A, (i) => grade(i % n)),
    zero: weighted(A, () => 0),
    'zero columns': weighted(A, (i, j) => j % 2),
    'repeated columns': columnsOf(A, range(n).map((j) => j % 2)), // prettier-ignore
    'equal entries': remake(A, m, n, () => 1, () => [0, 0]), // prettier-ignore
    'one nonzero row': weighted(A, (i) => +(i === 1)),
    'κ = 1e15': randsvd(m, n, { cond: 1e15, dtype }),
  };
}

export const ofRank = (m, n, rank, dtype = 'float64', seed = 1) =>
  random(m, rank, dtype, seed).multiply(random(rank, n, dtype, seed + 1));
