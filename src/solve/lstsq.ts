/**
 * Least squares. The whole method:
 *
 * 1. Rows of weight zero are left out, exact observations become constraints, and redundant
 *    constraints are set aside, to be checked against the answer.
 * 2. A tall A of clearly full rank is solved in place, from the Cholesky factor of AᴴA. A
 *    sparse A goes through the steps below with a sparse QR, and is never made dense if that suffices.
 * 3. Any other is copied, scaled by powers of two and factored by QR; a wide one by the QR of Aᴴ. Its
 *    rank is the number of singular values of R, with unit columns, that are above rounding level.
 * 4. If the rank is low, as many columns are kept and fitted, and the others are expressed in them,
 *    which leads from that basic solution to the shortest.
 * 5. x and the residual are refined together, from residuals in doubled precision (Björck 1967).
 * 6. The error is bounded from the measured response of x to rounding.
 *
 * routes/index.ts has steps 1 to 4 as tables, and certify/ has steps 5 and 6. With bounds, bounded/
 * repeats steps 2 to 6 on the unknowns that are free.
 */
import { OrthantError } from '../errors';
import { normalizers, rowNormalizers } from '../factor/scaling';
import { sparseAdjoint, sparseColumnNorms, sparseScaledRows } from '../kernels/csr-transforms';
import { cloneParts, type Doubled, scaleLeadingRows } from '../kernels/doubled';
import { converted } from '../kernels/operations';
import { checkNoOverflow, checkSquare } from '../matrix/checks';
import { toLike } from '../matrix/output';
import type { Common, FormOf, Like, MatrixInput, VectorInput } from '../matrix/types';
import { readOptions, refuseOptions } from '../options';
import { boundedLeastSquares } from './bounded/bounded';
import { type LstsqOptions, lstsqReaders, readBox, readFit } from './options';
import { type GivenProblem, isSparse } from './problem';
import { Fit } from './result/fit';
import { fitState } from './result/state';
import { densified, leastSquares } from './routes/index';
import type { Solution } from './solution';

/**
 * The x that minimizes ‖b − Ax‖, for A of any shape and rank, and one right-hand side or a matrix of
 * them. Of many such x it gives the shortest.
 *
 * The solution is refined until it is the exact one for the numbers given, rounded; `errorBound` says
 * how nearly. Costs O(mn·min(m, n)). A well-conditioned tall A is read in place and never copied.
 * A `SparseMatrix` is solved at the cost of `sparseQR` where that is less.
 *
 * @throws `ERR_SHAPE`, `ERR_NOT_FINITE` and `ERR_INVALID_ARGUMENT` for bad input;
 * `ERR_NOT_POSITIVE_DEFINITE` for `errorCovariance`; `ERR_INFEASIBLE` for `bounds`, `constraints` or exact
 * observations that contradict each other; `ERR_SINGULAR` or `ERR_BREAKDOWN` from a named method that
 * cannot go on.
 */
export function lstsq<A extends MatrixInput, B extends VectorInput | MatrixInput>(
  A: A,
  b: B,
  options?: LstsqOptions,
): Fit<Common<A, B>, FormOf<B>> {
  const settings = readOptions(options, lstsqReaders);
  const { problem, shape, rhs } = readFit(A, b, settings);
  const box = readBox(settings, { cols: shape.cols, dtype: problem.dtype });
  const solution = boundedLeastSquares(problem, box, settings);
  return Fit.adopt(fitState(solution, problem.dtype, rhs.isVector));
}

/** The same equations, each of size 1. */
function withLevelRows(problem: GivenProblem): GivenProblem {
  const { A, b, dtype } = isSparse(problem) ? problem : densified(problem);
  const factors =
    'sparse' in A
      ? normalizers(sparseColumnNorms(sparseAdjoint(A.sparse)), b.high.dtype)
      : rowNormalizers(A.high);
  const level = (X: Doubled) => scaleLeadingRows(cloneParts(X), factors);
  const right = level(b);
  checkNoOverflow(right.high, 'x');
  return {
    A: 'sparse' in A ? { ...A, sparse: sparseScaledRows(A.sparse, factors) } : level(A),
    b: right,
    dtype,
  };
}

/** Judges the rank again, if it is low, with the scale of the rows taken out. */
function solveSquare(problem: GivenProblem): Solution {
  const solution = leastSquares(problem, { solution: 'basic' });
  if (solution.rank === problem.b.high.rows) return solution;
  return leastSquares(withLevelRows(problem), { solution: 'basic' });
}

/**
 * The x with Ax = b, for a square A and one right-hand side or a matrix of them: in O(n³),
 * refined like `lstsq`, which also gives an error bound.
 *
 * @throws `ERR_SINGULAR` if A is singular to working precision, whatever the scale of its rows or of
 * its columns; `ERR_SHAPE` if it is not square; `ERR_NOT_FINITE`.
 */
export function solve<A extends MatrixInput, B extends VectorInput | MatrixInput>(
  A: A,
  b: B,
): Like<B, Common<A, B>>;
export function solve<A extends MatrixInput, B extends VectorInput | MatrixInput>(
  A: A,
  b: B,
  options?: unknown,
): Like<B, Common<A, B>> {
  refuseOptions(options, 'solve');
  const { problem, shape, rhs } = readFit(A, b, {});
  const n = shape.cols;
  checkSquare(shape, 'A (use lstsq for any other shape)');
  const solution = solveSquare(problem);
  if (solution.rank < n) {
    throw new OrthantError(
      'ERR_SINGULAR',
      `A is singular to working precision, with rank ${solution.rank} of ${n}; lstsq gives the shortest best fit`,
    );
  }
  const x = converted(solution.x.high, problem.dtype);
  checkNoOverflow(x, 'x');
  return toLike(x, rhs);
}
