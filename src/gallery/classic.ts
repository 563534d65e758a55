/** Matrices given by a formula. Each is computed in double precision and rounded to its dtype. */
import { allocate, checkSize } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { type DType, DTYPES, precision, promote } from '../kernels/dtype';
import { clone, converted, scaleColumns, scaleRows } from '../kernels/operations';
import { column, rowRange, view } from '../kernels/view';
import { checkFinite, checkNoOverflow } from '../matrix/checks';
import { readVector, withDType } from '../matrix/input';
import type { Matrix } from '../matrix/matrix';
import { toMatrix } from '../matrix/output';
import type { DTypeOf, DTypeOptions, VectorInput } from '../matrix/types';
import { finite, integer, oneOf, readOptions, real } from '../options';

/** The options of a matrix that need not be square. */
export interface ColumnsOptions<D extends DType = 'float64'> extends DTypeOptions<D> {
  /** The number of columns. By default, as many as rows. */
  cols?: number | undefined;
}

/** The options of `lauchli`. */
export interface LauchliOptions<D extends DType = 'float64'> extends DTypeOptions<D> {
  /** The small entry ε, from 0 to 1. By default √u / 2, so that 1 + ε² rounds to 1 in the dtype. */
  epsilon?: number | undefined;
}

/** The options of `kahan`. */
export interface KahanOptions<D extends DType = 'float64'> extends DTypeOptions<D> {
  /** In radians: c is its cosine and s its sine. By default 1.2. */
  angle?: number | undefined;
  /**
   * Column j is multiplied by (1 − perturbation)ʲ. At the default 0 all columns tie for each pivot
   * and rounding decides; 1e-10 is enough to keep float64 column pivoting from moving any.
   */
  perturbation?: number | undefined;
}

const size = integer();
const dtypes = oneOf(DTYPES);
const small = real('a number from 0 to 1', (value) => value >= 0 && value <= 1);
const fraction = real('at least 0 and below 1', (value) => value >= 0 && value < 1);

/**
 * Entry (i, j) is 1 / (i + j + 1). The condition number grows about 34-fold with each order. O(mn).
 *
 * @throws `ERR_INVALID_ARGUMENT`; `ERR_TOO_LARGE` before allocating.
 */
export function hilbert<D extends DType = 'float64'>(
  rows: number,
  options?: ColumnsOptions<D>,
): Matrix<NoInfer<D>> {
  const { cols = rows, dtype = 'float64' } = readOptions(options, { cols: size, dtype: dtypes });
  checkSize(size(rows, 'rows'), cols, dtype);
  const length = rows * cols === 0 ? 0 : rows + cols - 1;
  const reciprocals = new Float64Array(length).map((_, k) => 1 / (k + 1));
  return toMatrix(clone(view(reciprocals, 'float64', 0, rows, cols, 1, 1), dtype));
}

/**
 * Läuchli's (n + 1)×n matrix: a row of ones above εI. Its singular values are √(n + ε²) and ε, yet
 * its computed Gram matrix has rank 1 when ε is small. O(n²).
 *
 * @throws `ERR_INVALID_ARGUMENT`; `ERR_TOO_LARGE` before allocating.
 */
export function lauchli<D extends DType = 'float64'>(
  n: number,
  options?: LauchliOptions<D>,
): Matrix<NoInfer<D>> {
  const { epsilon, dtype = 'float64' } = readOptions(options, { epsilon: small, dtype: dtypes });
  const A = allocate(size(n, 'n') + 1, n, dtype);
  kernels().fill(rowRange(A, 0, 1), 1, 1);
  kernels().fill(rowRange(A, 1), 0, epsilon ?? Math.sqrt(precision(dtype).unitRoundoff) / 2);
  return toMatrix(A);
}

/**
 * Kahan's matrix: diag(1, s, s², …) times the unit upper triangle with −c above the diagonal. It is
 * nearly singular with no small diagonal entry, and column pivoting does not reveal that. O(n²).
 *
 * @throws `ERR_INVALID_ARGUMENT`; `ERR_TOO_LARGE` before allocating.
 */
export function kahan<D extends DType = 'float64'>(
  n: number,
  options?: KahanOptions<D>,
): Matrix<NoInfer<D>> {
  const read = readOptions(options, { angle: finite, perturbation: fraction, dtype: dtypes });
  const { angle = 1.2, perturbation = 0, dtype = 'float64' } = read;
  checkSize(size(n, 'n'), n, dtype);
  const powers = (base: number) => new Float64Array(n).map((_, k) => base ** k);
  const full = allocate(n, n, 'float64');
  kernels().fill(full, -Math.cos(angle), 1);
  scaleRows(full, full, powers(Math.sin(angle)));
  scaleColumns(full, full, powers(1 - perturbation));
  const A = allocate(n, n, dtype);
  kernels().copy(A, full, 'upper');
  return toMatrix(A);
}

/**
 * Entry (i, j) is points[i]ʲ: the design matrix of a polynomial fit, constant first. The dtype is by
 * default that of `points`. O(mn).
 *
 * @throws `ERR_NOT_FINITE` for such a point or a power that overflows; `ERR_INVALID_ARGUMENT`;
 * `ERR_TOO_LARGE` before allocating.
 */
export function vandermonde<
  Points extends VectorInput | Matrix<DType>,
  D extends DType = DTypeOf<Points>,
>(points: Points, options?: ColumnsOptions<D>): Matrix<NoInfer<D>> {
  const given = readVector(points, 'points');
  const read = readOptions(options, { cols: size, dtype: dtypes });
  const { cols = given.view.rows, dtype = given.view.dtype } = read;
  checkFinite(given);
  const x = withDType(given, promote(dtype, 'float64')).view;

  const powers = allocate(x.rows, cols, x.dtype);
  kernels().fill(powers, 1, 1);
  for (let j = 1; j < cols && x.rows > 0; j++) {
    kernels().scale(column(powers, j), column(powers, j - 1), x, 'multiply');
  }
  const A = converted(powers, dtype);
  checkNoOverflow(A, 'a power of the points');
  return toMatrix(A);
}
