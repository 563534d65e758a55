/** Cholesky's factorization, and its signed form (Rozložník, Okulicka-Dłużewska and Smoktunowicz 2015). */
import { OrthantError } from '../errors';
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { type DType, precision } from '../kernels/dtype';
import { clone, columnNorms, scaleColumns, scaleRows } from '../kernels/operations';
import { adjoint, column, magnitudeAt, realAt, transposed, type View } from '../kernels/view';
import { checkFinite, checkNoOverflow, checkSquare, type Operand } from '../matrix/checks';
import { readMatrix } from '../matrix/input';
import type { Matrix } from '../matrix/matrix';
import { toMatrix, toResult } from '../matrix/output';
import type { DTypeOf, MatrixInput } from '../matrix/types';
import { boolean, readOptions } from '../options';
import { rescueFactors } from './scaling';

/** The option of `cholesky`. */
export interface CholeskyOptions {
  /** Allows an indefinite M. There is no pivoting, so the error is of order u‖R‖², not u‖M‖. */
  signed?: boolean | undefined;
}

/** M = Rᴴ·diag(signature)·R. */
export interface CholeskyFactors<D extends DType = 'float64'> {
  /** Upper triangular, with a real positive diagonal. */
  readonly R: Matrix<D>;
  /** Each 1 or −1, with as many −1 as M has negative eigenvalues. */
  readonly signature: Int8Array;
}

/**
 * Throws unless a user's matrix is square and finite, and mᵢⱼ and m̄ⱼᵢ agree to half their digits in
 * units of sizes[i]·sizes[j]. Returns those sizes.
 * @internal
 */
export function checkHermitian(operand: Omit<Operand, 'isCopy'>, signed = false): Float64Array {
  const { view: M, name } = operand;
  checkSquare(M, name);
  // No entry of a definite matrix exceeds √(mᵢᵢmⱼⱼ); the diagonal of an indefinite one bounds nothing.
  const sizes = checkFinite(operand).map((largest, j) =>
    Math.sqrt((signed ? 0 : magnitudeAt(M, j, j)) || largest || 1),
  );
  const skew = clone(M);
  kernels().add(skew, adjoint(M), -1, 1);
  scaleRows(skew, skew, sizes, 'divide');
  const tolerance = Math.sqrt(precision(M.dtype).unitRoundoff);
  const exceeds = (j: number, difference: number) => !(difference <= tolerance * sizes[j]);
  const j = columnNorms(skew, 'max').findIndex((largest, col) => exceeds(col, largest));
  if (j < 0) return sizes;
  const i = columnNorms(transposed(column(skew, j)), 'max').findIndex((size) => exceeds(j, size));
  const [kind, match] =
    M.dtype === 'complex128' ? ['Hermitian', 'the conjugate of'] : ['symmetric', 'equal to'];
  throw new OrthantError(
    'ERR_INVALID_ARGUMENT',
    `${name} must be ${kind}, but ${name}[${i}][${j}] is not ${match} ${name}[${j}][${i}]`,
  );
}

function failure(name: string, j: number, signed: boolean): OrthantError {
  if (!signed) {
    const message = `${name} is not positive definite: the pivot in column ${j} is not positive`;
    return new OrthantError('ERR_NOT_POSITIVE_DEFINITE', message);
  }
  const message = `${name} has no signed Cholesky factor: the pivot in column ${j} is zero or overflows`;
  return new OrthantError('ERR_BREAKDOWN', message);
}

/** Checks that a user's matrix is square, finite and Hermitian, and factors it. */
function factorHermitian(
  operand: Omit<Operand, 'isCopy'>,
  signed: boolean,
): { R: View; signs?: View } {
  const { view: M, name } = operand;
  const sizes = checkHermitian(operand, signed);

  const R = clone(M);
  const factors = rescueFactors(sizes, M.dtype);
  if (factors !== undefined) {
    scaleRows(R, R, factors);
    scaleColumns(R, R, factors);
  }
  const signs = signed ? allocate(M.rows, 1, M.dtype) : undefined;
  const usable = kernels().cholesky(R, signs);
  if (usable < M.rows) throw failure(name, usable, signed);
  if (factors !== undefined) {
    scaleColumns(R, R, factors, 'divide');
    checkNoOverflow(R, `the triangular factor of ${name}`);
  }
  return { R, signs };
}

/**
 * M = RᴴR for a symmetric or Hermitian positive definite M. n³/3 flops, and backward stable. The
 * two triangles of M must agree to half their digits; the upper is the one used.
 *
 * @throws `ERR_NOT_POSITIVE_DEFINITE` or, if `signed`, `ERR_BREAKDOWN`, naming the column;
 * `ERR_INVALID_ARGUMENT` if M is not Hermitian; `ERR_SHAPE`; `ERR_NOT_FINITE`.
 */
export function cholesky<Input extends MatrixInput>(
  M: Input,
  options?: CholeskyOptions,
): CholeskyFactors<DTypeOf<Input>> {
  const { signed = false } = readOptions(options, { signed: boolean });
  const { R, signs } = factorHermitian(readMatrix(M, 'M'), signed);
  const signature = new Int8Array(R.rows).map((_, j) => (signs ? realAt(signs, j) : 1));
  return toResult({ R: toMatrix(R), signature });
}
