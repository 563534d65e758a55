/** `qr`, and the three factorizations that are QR seen in a mirror. */
import { invalid } from '../errors';
import type { DType } from '../kernels/dtype';
import { clone } from '../kernels/operations';
import { adjoint, reversedColumns, reversedRows, type View } from '../kernels/view';
import { checkFinite } from '../matrix/checks';
import { readMatrix } from '../matrix/input';
import { Matrix } from '../matrix/matrix';
import { toMatrix } from '../matrix/output';
import type { DTypeOf, MatrixInput } from '../matrix/types';
import { boolean, integer, nonNegative, oneOf, type Reader, readOptions } from '../options';
import { factorize, QR_METHODS, type QRMethod } from './factorize';
import { pivotedQR, type Pivoting, PIVOTINGS } from './pivoted-qr';
import type { PivotPolicy } from './pivoting/policy';
import { QR } from './qr-result';
import { freshState, type QRState } from './qr-state';
import { type RankOptions, readRcond } from './rank';
import { leadingColumns } from './unitary';

/** The option of `lq`, `rq` and `ql`, which `qr` has too. */
export interface QRMethodOptions {
  /**
   * By default `'auto'`: Cholesky QR on a tall matrix where it can be certified, then TSQR, and
   * otherwise Householder. `'givens'` and `'fast-givens'` rotate only inside the band of A.
   */
  method?: QRMethod | 'auto' | undefined;
}

/** The options of `qr`. `rcond` decides `rank`, what `solve` cuts, and where `'strong'` splits R. */
export interface QROptions<D extends DType = 'float64'> extends QRMethodOptions, RankOptions {
  /** How to order the columns: by default `'none'`, or `'column'` with `maxColumns` or `tolerance`. */
  pivoting?: Pivoting | PivotPolicy<D> | undefined;
  /**
   * Stops after this many pivots. Q has a column, and R a row, for each of the r steps taken, and the
   * result describes their product, an approximation of A. O(mnr), except with `'strong'`.
   */
  maxColumns?: number | undefined;
  /**
   * Stops, likewise, once no column has more left of it than this share of the longest column of A,
   * which is the first pivot of `'column'`. No column of QR is then further than that from A's.
   */
  tolerance?: number | undefined;
  /**
   * Takes the rows in order of falling size; Q undoes that. With `pivoting: 'column'`, and method
   * `'auto'` or `'householder'`, the error in each row is then small beside that row.
   */
  sortRows?: boolean | undefined;
  /**
   * The other way to that bound: each step exchanges rows to put the largest entry of its column on
   * the diagonal. Unblocked, so slower than `sortRows`. It needs `pivoting`, and method `'auto'` or
   * `'householder'`.
   */
  pivotRows?: boolean | undefined;
  /** The seed of `pivoting: 'randomized'`; by default 0. */
  seed?: number | undefined;
  /**
   * Lets a column-major A be destroyed and kept as part of Q, which saves a copy. Do not use its
   * memory again while the factorization is in use.
   */
  overwrite?: boolean | undefined;
}

const readPivoting: Reader<Pivoting | PivotPolicy<DType>> = (value, name) => {
  if (typeof value === 'function' || PIVOTINGS.includes(value as Pivoting)) {
    return value as Pivoting | PivotPolicy<DType>;
  }
  const names = PIVOTINGS.map((valid) => `'${valid}'`).join(', ');
  throw invalid(name, `one of ${names}, or a PivotPolicy function`, value);
};

const methodReaders = { method: oneOf(['auto', ...QR_METHODS]) };
const readers = {
  ...methodReaders,
  pivoting: readPivoting,
  maxColumns: integer(),
  tolerance: nonNegative,
  sortRows: boolean,
  pivotRows: boolean,
  rcond: readRcond,
  seed: integer(),
  overwrite: boolean,
};

function checkRowPivoting(pivoting: unknown, { method = 'auto' }: QRMethodOptions): void {
  if (pivoting === 'none') {
    throw invalid('pivoting', 'a rule that pivots when pivotRows is given', pivoting);
  }
  if (method !== 'auto' && method !== 'householder') {
    throw invalid('method', `'auto' or 'householder' when pivotRows is given`, method);
  }
}

/**
 * The QR factorization of a matrix of any shape, rank and scale. Backward stable column by column.
 * About 2mn² flops for m ≥ n; Q, the rank and the condition number wait until they are asked for.
 *
 * @throws `ERR_NOT_FINITE`, naming the cell, or if R overflows; `ERR_SHAPE` for ragged rows;
 * `ERR_INVALID_ARGUMENT`; `ERR_TOO_LARGE`; `ERR_BREAKDOWN` if `'cholesky'`, asked for by name, fails.
 */
export function qr<Input extends MatrixInput>(
  A: Input,
  options?: QROptions<DTypeOf<Input>>,
): QR<DTypeOf<Input>> {
  const settings = readOptions(options, readers);
  const mayStop = settings.maxColumns !== undefined || settings.tolerance !== undefined;
  const { pivoting = mayStop ? 'column' : 'none', sortRows, rcond, overwrite } = settings;
  if (mayStop && pivoting === 'none') {
    throw invalid('pivoting', 'a rule that pivots when maxColumns or tolerance is given', pivoting);
  }
  if (settings.pivotRows) checkRowPivoting(pivoting, settings);
  const view =
    overwrite && A instanceof Matrix ? Matrix.writableViewOf(A, 'A') : readMatrix(A, 'A').view;
  const factors =
    pivoting !== 'none' || sortRows
      ? pivotedQR(view, { ...settings, pivoting })
      : factorize(view, settings);
  const { Q, R, method } = factors;
  const permutation = pivoting === 'none' ? undefined : (factors as QRState).permutation;
  return QR.adopt(freshState(view, { Q, R, method, permutation, rcond }, !overwrite));
}

/** A = LQ or A = QL, where k = min(m, n). */
export interface LowerFactors<D extends DType = 'float64'> {
  /** Lower triangular, with a real non-negative diagonal: m×k from `lq`, and k×n from `ql`. */
  readonly L: Matrix<D>;
  /** k×n with orthonormal rows from `lq`, and m×k with orthonormal columns from `ql`. */
  readonly Q: Matrix<D>;
}

/** A = RQ, where k = min(m, n). */
export interface UpperFactors<D extends DType = 'float64'> {
  /** m×k and upper triangular, with a real non-negative diagonal that ends in its last entry. */
  readonly R: Matrix<D>;
  /** k×n, with orthonormal rows. */
  readonly Q: Matrix<D>;
}

/** The factors of mirror(A), each mirrored back. A mirror is its own inverse. */
function mirroredQR<D extends DType>(A: unknown, options: unknown, mirror: (A: View) => View) {
  const { method } = readOptions(options, methodReaders);
  const operand = readMatrix(A, 'A');
  checkFinite(operand);
  const { Q, R } = factorize(mirror(operand.view), { method });
  const back = (factor: View) => toMatrix<D>(clone(mirror(factor)));
  return { Q: back(leadingColumns(Q, R.rows)), triangle: back(R) };
}

const reversed = (A: View) => reversedRows(reversedColumns(A));

/** A = LQ, thin: the QR of Aᴴ, with the cost and errors of `qr`. Backward stable row by row. */
export function lq<Input extends MatrixInput>(
  A: Input,
  options?: QRMethodOptions,
): LowerFactors<DTypeOf<Input>> {
  const { Q, triangle } = mirroredQR<DTypeOf<Input>>(A, options, adjoint);
  return { L: triangle, Q };
}

/** A = QL, thin, with the guarantee, cost and errors of `qr`. L's diagonal ends in its last entry. */
export function ql<Input extends MatrixInput>(
  A: Input,
  options?: QRMethodOptions,
): LowerFactors<DTypeOf<Input>> {
  const { Q, triangle } = mirroredQR<DTypeOf<Input>>(A, options, reversed);
  return { Q, L: triangle };
}

/** A = RQ, thin: the QL of Aᴴ, with the cost and errors of `qr`. Backward stable row by row. */
export function rq<Input extends MatrixInput>(
  A: Input,
  options?: QRMethodOptions,
): UpperFactors<DTypeOf<Input>> {
  const { Q, triangle } = mirroredQR<DTypeOf<Input>>(A, options, (X) => reversed(adjoint(X)));
  return { R: triangle, Q };
}
