/** The Moore-Penrose inverse, and its derivative. */
import { OrthantError } from '../../errors';
import { kernels } from '../../kernels/backend';
import { precision } from '../../kernels/dtype';
import { clone, entryNorm, product, solved } from '../../kernels/operations';
import { adjoint, type View } from '../../kernels/view';
import { checkFinite, checkNoOverflow, shapeOf } from '../../matrix/checks';
import { promoted, readMatrix } from '../../matrix/input';
import type { Matrix } from '../../matrix/matrix';
import { toMatrix } from '../../matrix/output';
import type { Common, DTypeOf, MatrixInput } from '../../matrix/types';
import { oneOf, readOptions, refuseOptions } from '../../options';
import { solveReduced } from '../cod';
import { factorForRank } from '../low-rank';
import { completed } from '../qr-state';
import { type RankOptions, readRcond } from '../rank';
import { moderated, multiple } from '../scaling';
import { leadingColumns } from '../unitary';
import { METHODS } from './methods';

/**
 * The classical ways to a pseudoinverse, for study. All are slower than `'auto'`, and judge rank by
 * their own pivots.
 *
 * - `'gauss-jordan'` inverts AᴴA, and needs full rank. Its error is about uκ².
 * - `'andree'` takes the pseudoinverse of AᴴA by congruence, with the same error.
 * - `'gram-schmidt'` orthogonalizes the columns of A, and then its null space.
 * - `'elimination'` is Gaussian elimination with complete pivoting.
 */
export type PinvMethod = 'gauss-jordan' | 'andree' | 'gram-schmidt' | 'elimination';

/** The options of `pinv`. */
export interface PinvOptions extends RankOptions {
  /** By default `'auto'`: the complete orthogonal decomposition. */
  method?: PinvMethod | 'auto' | undefined;
}

const readers = {
  rcond: readRcond,
  method: oneOf(['auto', ...(Object.keys(METHODS) as PinvMethod[])]),
};

function byDecomposition(A: View, rcond: number | undefined): View {
  const complete = completed(factorForRank(A, rcond));
  return solveReduced(complete, adjoint(leadingColumns(complete.Q, complete.rank)));
}

function byMethod(A: View, method: PinvMethod, rcond: number | undefined): View {
  if (A.rows < A.cols) return adjoint(byMethod(adjoint(A), method, rcond));
  const { scaled, factor } = moderated(A);
  return multiple(METHODS[method](scaled, rcond), factor);
}

/**
 * The n×m Moore-Penrose inverse of A cut to `rank(A, options)`. O(mnk). To solve with it, `lstsq`
 * is faster and more accurate. Where columns differ so much in size that the rounded inverse would no
 * longer fit, it gives the inverse of `rank` independent columns, with zero rows for the others.
 *
 * @throws `ERR_NOT_FINITE`, also if the inverse overflows. A named method may throw `ERR_SINGULAR`
 * or `ERR_BREAKDOWN`.
 */
export function pinv<Input extends MatrixInput>(
  A: Input,
  options?: PinvOptions,
): Matrix<DTypeOf<Input>> {
  const { rcond, method = 'auto' } = readOptions(options, readers);
  const operand = readMatrix(A, 'A');
  if (method !== 'auto') checkFinite(operand);
  const { view } = operand;
  const inverse =
    method === 'auto' ? byDecomposition(view, rcond) : clone(byMethod(view, method, rcond));
  checkNoOverflow(inverse, 'the pseudoinverse of A');
  return toMatrix(inverse);
}

/** (I − QQᴴ)·X. */
function outside(Q: View, X: View): View {
  const rest = clone(X);
  kernels().multiply(rest, Q, product(adjoint(Q), X), -1, 1);
  return rest;
}

/** −X·dA·X + XXᴴ·dAᴴ(I − AX) + (I − XA)dAᴴ·XᴴX, where X = A⁺. For m ≥ n, no product is m×m. */
function derivative(A: View, dA: View): View {
  if (A.rows < A.cols) return adjoint(derivative(adjoint(A), adjoint(dA)));
  const { rank, T, ...unitary } = completed(factorForRank(A, undefined));
  const [Q, Z] = [leadingColumns(unitary.Q, rank), leadingColumns(unitary.Z, rank)];
  const X = product(Z, solved(T, 'upper', adjoint(Q)));
  const result = multiple(product(product(X, dA), X), -1);
  if (rank === A.rows) return result;

  const offRange = outside(Q, dA);
  kernels().multiply(result, product(X, adjoint(X)), adjoint(offRange), 1, 1);
  if (rank === A.cols) return result;

  const allowed = Math.sqrt(precision(A.dtype).unitRoundoff) * entryNorm(dA);
  if (entryNorm(outside(Z, adjoint(offRange))) > allowed) {
    throw new OrthantError(
      'ERR_SINGULAR',
      `A has rank ${rank}, which dA raises, so its pseudoinverse has no derivative in that direction`,
    );
  }
  kernels().multiply(result, outside(Z, adjoint(product(X, dA))), X, 1, 1);
  return result;
}

/**
 * The derivative of `pinv(A + t·dA)` at t = 0 (Hanson and Lawson 1969, 2.4.20 and 2.4.23). If A is
 * deficient, dA must keep its rank to first order. O(mnk).
 *
 * @throws `ERR_SHAPE`; `ERR_SINGULAR` if dA raises the rank; `ERR_NOT_FINITE`, also on overflow.
 */
export function pinvDerivative<Input extends MatrixInput, Change extends MatrixInput>(
  A: Input,
  dA: Change,
): Matrix<Common<Input, Change>>;
export function pinvDerivative<Input extends MatrixInput, Change extends MatrixInput>(
  A: Input,
  dA: Change,
  options?: unknown,
): Matrix<Common<Input, Change>> {
  refuseOptions(options, 'pinvDerivative');
  const given = promoted(readMatrix(A, 'A'), readMatrix(dA, 'dA'));
  given.forEach(checkFinite);
  const shapes = given.map(({ view }) => shapeOf(view));
  if (shapes[0] !== shapes[1]) {
    throw new OrthantError('ERR_SHAPE', `dA is ${shapes[1]}, but must be ${shapes[0]} to match A`);
  }
  const [point, direction] = given.map(({ view }) => moderated(view));
  // The result goes as dA/A². It is unscaled in steps, since the whole factor may be out of range.
  let result = derivative(point.scaled, direction.scaled);
  const exponent = Math.round(2 * Math.log2(point.factor) - Math.log2(direction.factor));
  for (let part = 0; exponent !== 0 && part < 4; part++)
    result = multiple(result, 2 ** Math.floor((exponent + part) / 4));
  checkNoOverflow(result, 'the derivative of the pseudoinverse');
  return toMatrix(clone(result));
}
