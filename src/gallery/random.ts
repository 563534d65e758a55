/** Seeded random matrices. A seed gives the same matrix on every backend, up to rounding. */
import { OrthantError } from '../errors';
import { factorize } from '../factor/factorize';
import { expand, leadingColumns } from '../factor/unitary';
import { allocate, checkSize } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { type DType, DTYPES } from '../kernels/dtype';
import { scaleRows } from '../kernels/operations';
import { DEFAULT_SEED, Random } from '../kernels/random';
import { adjoint, columnRange, type View } from '../kernels/view';
import { checkNoOverflow } from '../matrix/checks';
import { readReals } from '../matrix/input';
import type { Matrix } from '../matrix/matrix';
import { toMatrix } from '../matrix/output';
import type { DTypeOptions, RealVectorInput } from '../matrix/types';
import { deferred, integer, nonNegative, oneOf, readOptions, real } from '../options';

/** The options of every random matrix. */
export interface RandomOptions<D extends DType = 'float64'> extends DTypeOptions<D> {
  /** A non-negative integer, by default 0. */
  seed?: number | undefined;
}

/** The options of `randsvd`. Give `cond` or `singularValues`, not both. */
export interface RandsvdOptions<D extends DType = 'float64'> extends RandomOptions<D> {
  /** The singular values fall geometrically from 1 to 1/cond. By default 100. */
  cond?: number | undefined;
  /** All min(rows, cols) singular values, in any order. Zeros lower the rank. */
  singularValues?: RealVectorInput | undefined;
}

/** The options of `glued`. */
export interface GluedOptions<D extends DType = 'float64'> extends RandomOptions<D> {
  /** The condition number before the blocks are mixed. By default 10. */
  cond?: number | undefined;
  /** The condition number of the matrix that mixes each block. By default 100. */
  blockCond?: number | undefined;
  /** The columns in a block; the last takes what is left. By default 5. */
  blockSize?: number | undefined;
}

const common = { seed: integer(), dtype: oneOf(DTYPES) };
const condition = real('a finite number of at least 1', (value) => value >= 1);

function checkShape(rows: number, cols: number, dtype: DType): void {
  checkSize(integer()(rows, 'rows'), integer()(cols, 'cols'), dtype);
}

function geometric(length: number, cond: number): Float64Array {
  return Float64Array.from({ length }, (_, j) => cond ** (-j / Math.max(1, length - 1)));
}

/** ΣVᴴ. With the diagonal of R positive, the Q of a Gaussian matrix is uniform (Stewart 1980). */
function randomRows(sigma: Float64Array, cols: number, dtype: DType, random: Random): View {
  const { Q } = factorize(random.gaussian(cols, sigma.length, dtype));
  const rows = allocate(sigma.length, cols, dtype);
  scaleRows(rows, adjoint(leadingColumns(Q, sigma.length)), sigma);
  return rows;
}

/** U·top, for random orthonormal columns U. */
function embedded(top: View, rows: number, random: Random): View {
  return expand(factorize(random.gaussian(rows, top.rows, top.dtype)).Q, top);
}

/**
 * Independent standard normal entries; of a complex matrix, real and imaginary parts. O(mn).
 *
 * @throws `ERR_INVALID_ARGUMENT`; `ERR_TOO_LARGE` before allocating.
 */
export function gaussian<D extends DType = 'float64'>(
  rows: number,
  cols: number,
  options?: RandomOptions<D>,
): Matrix<NoInfer<D>> {
  const { seed = DEFAULT_SEED, dtype = 'float64' } = readOptions(options, common);
  checkShape(rows, cols, dtype);
  return toMatrix(new Random(seed).gaussian(rows, cols, dtype));
}

/**
 * UΣVᴴ with chosen singular values and uniformly random U and V. Rounding moves each singular value
 * by a few units of roundoff of the largest. Costs about two QR factorizations.
 *
 * @throws `ERR_INVALID_ARGUMENT`; `ERR_SHAPE` or `ERR_NOT_FINITE` for bad `singularValues`;
 * `ERR_TOO_LARGE` before allocating.
 */
export function randsvd<D extends DType = 'float64'>(
  rows: number,
  cols: number,
  options?: RandsvdOptions<D>,
): Matrix<NoInfer<D>> {
  const read = readOptions(options, { cond: condition, singularValues: deferred, ...common });
  const { cond, singularValues, seed = DEFAULT_SEED, dtype = 'float64' } = read;
  checkShape(rows, cols, dtype);
  if (cond !== undefined && singularValues !== undefined) {
    throw new OrthantError('ERR_INVALID_ARGUMENT', 'give cond or singularValues, but not both');
  }
  const k = Math.min(rows, cols);
  const sigma =
    singularValues === undefined
      ? geometric(k, cond ?? 100)
      : readReals(singularValues, 'singularValues', k, 'the smaller of rows and cols');
  sigma.forEach((value, j) => nonNegative(value, `singularValues[${j}]`));

  const random = new Random(seed);
  const A = embedded(randomRows(sigma, cols, dtype, random), rows, random);
  checkNoOverflow(A, 'the matrix');
  return toMatrix(A);
}

/**
 * The glued matrix of Smoktunowicz, Barlow and Langou (2006), which defeats classical Gram-Schmidt:
 * `randsvd` with each block of columns multiplied by a random ill-conditioned matrix. Its condition
 * number is at most `cond * blockCond`. Costs as `randsvd`.
 *
 * @throws `ERR_INVALID_ARGUMENT`; `ERR_TOO_LARGE` before allocating.
 */
export function glued<D extends DType = 'float64'>(
  rows: number,
  cols: number,
  options?: GluedOptions<D>,
): Matrix<NoInfer<D>> {
  const readers = { cond: condition, blockCond: condition, blockSize: integer(1), ...common };
  const read = readOptions(options, readers);
  const { cond = 10, blockCond = 100, blockSize = 5, seed = DEFAULT_SEED } = read;
  const { dtype = 'float64' } = read;
  checkShape(rows, cols, dtype);

  const random = new Random(seed);
  const plain = randomRows(geometric(Math.min(rows, cols), cond), cols, dtype, random);
  const mixed = allocate(plain.rows, cols, dtype);
  for (let first = 0; first < cols && rows > 0; first += blockSize) {
    const width = Math.min(blockSize, cols - first);
    const W = randomRows(geometric(width, blockCond), width, dtype, random);
    kernels().multiply(columnRange(mixed, first, width), columnRange(plain, first, width), W, 1, 0);
  }
  return toMatrix(embedded(mixed, rows, random));
}
