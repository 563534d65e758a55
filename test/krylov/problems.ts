import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { parseMatrixMarket } from '../../src/io/index';
import { Matrix, SparseMatrix } from '../../src/index';
import { dataPath } from '../support/data';
import { complex, integers, listOf, plus } from './arithmetic';

export const load = (name, options?) =>
  parseMatrixMarket(readFileSync(dataPath('matrices', `${name}.mtx`)), options);

export const ones = (n) => new Float64Array(n).fill(1);

/** Integer rows that are neither symmetric nor, if complex, Hermitian, with `shift` on the diagonal. */
export function shifted(n, dtype, shift, seed = 1) {
  const rows = integers(n, n, dtype, seed, 0.3);
  rows.forEach((row, i) => (row[i] = plus(row[i], complex(shift))));
  return rows;
}

export function diagonalOf(values, dtype = 'float64') {
  const indices = [...values.keys()];
  return SparseMatrix.fromTriplets(values.length, values.length, indices, indices, values, {
    dtype,
  });
}

/** The same matrix, known only by its products. */
export function operatorOf(A) {
  const { rows, cols, dtype } = A;
  const times = (M) => (x, out) =>
    out.set(M.multiply(Matrix.fromColumnMajor(x, M.cols, 1, { dtype })).toColumnMajor());
  return { rows, cols, dtype, apply: times(A), applyAdjoint: times(Matrix.from(A).adjoint()) };
}

/** ‖b − Ax‖ for vectors, by a product that the solver had no part in. */
export function residualOf(A, x, b) {
  const [image, given] = [listOf(A.multiply(x)), listOf(b)];
  return given.reduce((sum, z, i) => Math.hypot(sum, z.re - image[i].re, z.im - image[i].im), 0);
}

/** What holds of every result, converged or not. */
export function expectCoherent({ converged, reason, iterations, residualNorm, history }) {
  expect(converged).toBe(reason === 'converged');
  expect(history.length).toBe(iterations + 1);
  expect(history.every(Number.isFinite)).toBe(true);
  expect(residualNorm).toBeLessThanOrEqual(history[0] * (1 + 1e-6));
}
