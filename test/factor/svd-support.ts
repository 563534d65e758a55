import { expect } from 'vitest';
import { Matrix, singularValues, svd } from '../../src/index';
import { Random } from '../../src/kernels/random';
import { diagonalMatrix, expectOrthonormal, expectProduct, range } from './support';

/** Shapes, order, LAPACK's ratios, and the same values without the vectors. Returns the values. */
export function expectSVD(A, label = '') {
  const { U, s, V } = svd(A);
  const k = Math.min(A.rows, A.cols);
  expect([U.cols, s.length, V.cols, U.dtype], label).toEqual([k, k, k, A.dtype]);
  expect(s.every((value, j) => value >= (s[j + 1] ?? 0)), label).toBe(true); // prettier-ignore
  expect(singularValues(A).join(), label).toBe(s.join());
  expectOrthonormal(U, label);
  expectOrthonormal(V, label);
  expectProduct(A, [U, diagonalMatrix(s), V.adjoint()], label);
  return s;
}

/** Falling spectra that start at 1. */
export function spectra(n, u) {
  const of = (value) => range(n).map((i) => value(i, i / (n - 1)));
  return {
    even: of((_, t) => 1 - t),
    geometric: of((_, t) => u ** t),
    'all equal': of(() => 1),
    'a few roundings apart': of((i) => 1 - 3 * u * i),
    'one large': of((i) => (i === 0 ? 1 : u)),
    'one small': of((i) => (i < n - 1 ? 1 : u)),
    'three clusters': of((i, t) => (t < 0.3 ? 1 : t < 0.6 ? 1e-3 : 1e-6) * (1 - 100 * u * i)),
    'half zero': of((_, t) => (t < 0.5 ? 1 - t : 0)),
  };
}

/** The bidiagonal matrix whose entry (i, i + j) is `entry(i, j)`. */
export const bandMatrix = (n, entry) =>
  Matrix.from(
    range(n).map((i) => range(n).map((j) => (j === i || j === i + 1 ? entry(i, j - i) : 0))),
  );

/** Between them these take every branch of deflation. */
export function hardBands(n, seed = 1) {
  const random = new Random(seed);
  const bands = {
    zero: () => 0,
    'zeros and ones': () => +(random.uniform() < 0.6),
    'a zero diagonal': (_, j) => j,
    'a zero half': (i) => +(i < n / 3),
    'nearly the identity': (_, j) => (j ? 1e-15 * random.uniform() : 1),
    'glued copies': (i, j) => (j ? (i % 7 === 6 ? 1e-12 : 1) : 1 + Math.abs(3 - (i % 7))),
    'mirrored halves': (i, j) => (j ? 1 : 1 + Math.abs(i - n / 2)),
    graded: (i) => 0.3 ** i,
    'graded upward': (i) => 0.3 ** (n - i),
    scattered: () => 10 ** (80 - 280 * random.uniform()),
    'a subnormal half': (i) => (i < n / 3 ? 1 : 1e-315) * random.uniform(),
  };
  return Object.fromEntries(
    Object.entries(bands).map(([kind, entry]) => [kind, bandMatrix(n, entry)]),
  );
}
