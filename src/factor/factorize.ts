/** QR without pivoting: the choice of method, and the checks and scaling that all of them share. */
import { OrthantError } from '../errors';
import { allocate, reserve } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { clone, gram, scaleColumns } from '../kernels/operations';
import { CHOLESKY_SHAPE } from '../kernels/tuning';
import { adjoint, columnRange, type View } from '../kernels/view';
import { checkFinite, checkNoOverflow } from '../matrix/checks';
import { choleskyQR, gramNorms } from './cholesky-qr';
import { fastGivensQR, givensQR } from './givens-qr';
import { householderQR, leafCount, tsqr } from './householder-qr';
import { isModerate, rescueFactors } from './scaling';
import type { Factors } from './unitary';

/** The ways to compute a QR factorization. All are backward stable, column by column. */
export type QRMethod = 'householder' | 'tsqr' | 'givens' | 'fast-givens' | 'cholesky';

/** @internal */
export interface Factorization extends Factors {
  readonly method: QRMethod;
}

/** @internal */
export interface FactorizeOptions {
  readonly method?: QRMethod | 'auto';
  /** Whether A may be destroyed, and kept as part of Q. */
  readonly overwrite?: boolean;
  /** What to call A if it is not finite. */
  readonly name?: string;
}

/** One shift reaches κ ≈ 10¹³. Past that TSQR is the faster way. */
const SHIFTS_WHILE_FASTER = 1;
const SHIFTS_UNTIL_DONE = 24;

/** Whether Cholesky QR is the faster method. @internal */
export function isTall({ rows, cols }: View): boolean {
  return (
    cols > 0 && rows >= CHOLESKY_SHAPE.rowsPerColumn * cols && rows * cols >= CHOLESKY_SHAPE.entries
  );
}

/** Whether A is laid out so that it can be factored where it is. @internal */
export function isWorkable(A: View): boolean {
  return A.rowStride === 1 && A.colStride >= A.rows && !A.conjugate;
}

/** A wide matrix is its leading square, and the rest expressed in that square's Q. */
function byCholesky(A: View): Factors {
  const k = Math.min(A.rows, A.cols);
  const columns = columnRange(A, 0, k);
  const leading = choleskyQR(columns, columns, gram(columns), SHIFTS_UNTIL_DONE);
  if (leading === undefined) {
    throw new OrthantError(
      'ERR_BREAKDOWN',
      `Cholesky QR did not reach orthogonal columns; use method 'auto' or 'householder'`,
    );
  }
  const R = allocate(k, A.cols, A.dtype);
  kernels().copy(columnRange(R, 0, k), leading, 'all');
  kernels().multiply(columnRange(R, k), adjoint(columns), columnRange(A, k), 1, 0);
  return { Q: { kind: 'explicit', columns }, R };
}

/** Each may destroy its argument. */
const methods: Record<QRMethod, (A: View) => Factors> = {
  householder: householderQR,
  tsqr,
  givens: givensQR,
  'fast-givens': fastGivensQR,
  cholesky: byCholesky,
};

/** @internal */
export const QR_METHODS = Object.keys(methods) as QRMethod[];

/**
 * Cholesky QR from A straight into `columns`, if it can be certified. The Gram matrix doubles as
 * the check that A is finite and needs no scaling, and A survives a failure.
 */
function tryCholesky(columns: View, A: View): Factorization | undefined {
  const G = gram(A);
  if (!gramNorms(G).every((norm) => isModerate(norm, A.dtype))) return undefined;
  const R = choleskyQR(columns, A, G, SHIFTS_WHILE_FASTER);
  return R && { Q: { kind: 'explicit', columns }, R, method: 'cholesky' };
}

/**
 * A = QR, with R of min(m, n) rows and a real non-negative diagonal, for finite A of any shape,
 * rank and scale.
 *
 * @throws `ERR_NOT_FINITE`, naming the cell of A or saying that R overflows.
 * @internal
 */
export function factorize(
  A: View,
  { method = 'auto', overwrite = false, name = 'A' }: FactorizeOptions = {},
): Factorization {
  const inPlace = overwrite && isWorkable(A);
  let work = inPlace ? A : undefined;
  if (method === 'auto' && isTall(A) && !inPlace) {
    work = reserve(A.rows, A.cols, A.dtype);
    const certified = tryCholesky(work, A);
    if (certified !== undefined) return certified;
  }

  if (work === undefined) work = clone(A);
  else if (!inPlace) kernels().copy(work, A, 'all');
  const factors = rescueFactors(checkFinite({ view: work, name, isVector: false }), A.dtype);
  if (factors !== undefined) scaleColumns(work, work, factors);

  const chosen = method !== 'auto' ? method : leafCount(A) > 1 ? 'tsqr' : 'householder';
  const { Q, R } = methods[chosen](work);
  if (factors !== undefined) {
    scaleColumns(R, R, factors, 'divide');
    checkNoOverflow(R, `the triangular factor of ${name}`);
  }
  return { Q, R, method: chosen };
}
