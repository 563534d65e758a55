import { gaussian } from '../../src/gallery/index';
import { Matrix, orthogonalize } from '../../src/index';
import { factorize } from '../../src/factor/factorize';
import { leadingColumns } from '../../src/factor/unitary';
import { kernels } from '../../src/kernels/backend';
import { columnNorms } from '../../src/kernels/operations';
import { Random } from '../../src/kernels/random';
import { columnRange } from '../../src/kernels/view';
import { toMatrix, toSharedMatrix } from '../../src/matrix/output';

export { ORTHOGONALIZATION_METHODS as METHODS } from '../../src/orthogonal/methods';

/** The methods whose loss of orthogonality grows with κ. */
export const UNSTABLE = [
  'cgs',
  'cgs-p',
  'mgs',
  'blocked-mgs',
  'recursive-mgs',
  'root-free-mgs',
  'cholqr',
  'recursive-cholqr',
  'bcgs',
  'bmgs',
  'bcgs-pip',
  'bcgs-pio',
];

/** The 13×8 design matrix of Leon, Björck and Gander 2013, of rank 6: its rows, and how often each comes. */
export const DESIGN = Object.entries({
  11010010: 1,
  11001001: 1,
  11000100: 3,
  10110000: 2,
  10101000: 2,
  10100100: 4,
})
  .flatMap(([row, count]) => Array(count).fill(row))
  .sort((a, b) => b - a)
  .map((row) => [...row].map(Number));

export const build = (rows, cols, entry, dtype = 'float64') =>
  Matrix.from(
    Array.from({ length: rows }, (_, i) => Array.from({ length: cols }, (_, j) => entry(i, j))),
    { dtype },
  );

export const columns = (A, first, count?) =>
  toSharedMatrix(columnRange(Matrix.viewOf(A), first, count));

export function joined(...parts) {
  const cols = parts.reduce((sum, part) => sum + part.cols, 0);
  const all = Matrix.zeros(parts[0].rows, cols, { dtype: parts[0].dtype });
  parts.reduce((first, part) => {
    kernels().copy(columnRange(Matrix.viewOf(all), first, part.cols), Matrix.viewOf(part), 'all');
    return first + part.cols;
  }, 0);
  return all;
}

export function scaled(A, factor) {
  const result = Matrix.from(A);
  kernels().add(Matrix.viewOf(result), Matrix.viewOf(A), factor, 0);
  return result;
}

/** Orthonormal columns from Householder QR, which none of the code under test made. */
export function orthonormal(rows, cols, options = {}) {
  const A = Matrix.viewOf(gaussian(rows, cols, { seed: 99, ...options }));
  return toMatrix(leadingColumns(factorize(A, { method: 'householder' }).Q, cols));
}

const widened = (A) => (A.dtype === 'float32' ? Matrix.from(A, { dtype: 'float64' }) : A);

/** ‖QᴴBQ − Ω‖_F, from plain products. */
export function loss(columnsOfQ, B?, signature?) {
  const Q = widened(columnsOfQ);
  const omega = Matrix.identity(Q.cols);
  signature?.forEach((sign, j) => omega.set(j, j, sign));
  return Q.adjoint()
    .multiply(B ? B.multiply(Q) : Q)
    .subtract(omega)
    .norm();
}

/** The largest ‖x − Vs − Qr‖ / ‖x‖ over the columns of X. */
export function residual(X, { Q, R, S }, V?) {
  let rest = widened(X).subtract(widened(Q).multiply(R));
  if (V) rest = rest.subtract(widened(V).multiply(S));
  const sizes = columnNorms(Matrix.viewOf(X));
  return Math.max(0, ...columnNorms(Matrix.viewOf(rest)).map((norm, j) => norm && norm / sizes[j]));
}

/** The loss of orthogonality of one method on X. */
export const lossOf = (X, method, options = {}) => loss(orthogonalize(X, { method, ...options }).Q);

/** Groups of `length` vectors v, Av, A²v, … for A = diag(0.1 … 10), optionally of unit length. */
export function krylovColumns(rows, cols, length, unit) {
  const random = new Random(1);
  const data = new Float64Array(rows * cols);
  for (let j = 0; j < cols; j++) {
    const x = data.subarray(j * rows, (j + 1) * rows);
    const isStart = j % length === 0;
    for (let i = 0; i < rows; i++) {
      x[i] = isStart ? random.uniform() : data[(j - 1) * rows + i] * (0.1 + (9.9 * i) / (rows - 1));
    }
    const norm = isStart || unit ? Math.hypot(...x) : 1;
    for (let i = 0; i < rows; i++) x[i] /= norm;
  }
  return Matrix.fromColumnMajor(data, rows, cols);
}
