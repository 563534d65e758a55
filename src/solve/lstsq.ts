import { OrthantError } from '../errors';
import { clone, converted } from '../kernels/operations';
import { checkNoOverflow, checkSquare } from '../matrix/checks';
import { toLike } from '../matrix/output';
import type { Common, FormOf, Like, MatrixInput, VectorInput } from '../matrix/types';
import { readOptions, refuseOptions } from '../options';
import { mapParts } from '../kernels/doubled';
import { Fit, fitState } from './fit';
import { fitByGram } from './gram-route';
import { leastSquares } from './least-squares';
import {
  type LstsqOptions,
  lstsqReaders,
  readEquations,
  readProblem,
  readWeights,
} from './options';
import type { Problem, Solution } from './problem';
import { rowNormalizers, scaleLeadingRows } from './system';

/**
 * The x that minimizes ‖b − Ax‖, for A of any shape and rank, and one right-hand side or a matrix of
 * them. Of many such x it gives the shortest.
 *
 * The solution is refined until it is the exact one for the numbers given, rounded; `errorBound` says
 * how nearly. Costs O(mn·min(m, n)). A well-conditioned tall A is read in place and never copied.
 *
 * @throws `ERR_SHAPE`, `ERR_NOT_FINITE` and `ERR_INVALID_ARGUMENT` for bad input;
 * `ERR_NOT_POSITIVE_DEFINITE` for `errorCovariance`; `ERR_INFEASIBLE` for `constraints` that
 * contradict each other; `ERR_SINGULAR` or `ERR_BREAKDOWN` from a named method that cannot go on.
 */
export function lstsq<A extends MatrixInput, B extends VectorInput | MatrixInput>(
  A: A,
  b: B,
  options?: LstsqOptions,
): Fit<Common<A, B>, FormOf<B>> {
  const read = readOptions(options, lstsqReaders);
  const { method = 'auto', errorCovariance, constraints, rcond, ridge, refine } = read;
  const [matrix, rhs] = readEquations(A, b);
  const weights = readWeights(read.weights, matrix.view.rows, 'the rows of A');
  const mayUseGram =
    method === 'auto' &&
    errorCovariance === undefined &&
    constraints === undefined &&
    rcond === undefined;
  const solution =
    (mayUseGram && fitByGram(matrix.view, rhs.view, { weights, ridge, refine })) ||
    leastSquares(readProblem(matrix, rhs, { ...read, weights }), read);
  return Fit.adopt(fitState(solution, matrix.view.dtype, rhs.isVector));
}

/** The same equations, each of size 1. */
function withLevelRows({ A, b, dtype }: Problem): Problem {
  const factors = rowNormalizers(A.high);
  const [left, right] = [A, b].map((X) =>
    scaleLeadingRows(
      mapParts(X, (part) => clone(part)),
      factors,
    ),
  );
  checkNoOverflow(right.high, 'x');
  return { A: left, b: right, dtype };
}

/** Judges the rank again, if it is low, with the scale of the rows taken out. */
function solveSquare(problem: Problem): Solution {
  const solution = leastSquares(problem, { solution: 'basic' });
  if (solution.rank === problem.A.high.cols) return solution;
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
  const [matrix, rhs] = readEquations(A, b);
  const { cols: n, dtype } = matrix.view;
  checkSquare(matrix.view, 'A (use lstsq for any other shape)');
  const solution = fitByGram(matrix.view, rhs.view) ?? solveSquare(readProblem(matrix, rhs, {}));
  if (solution.rank < n) {
    throw new OrthantError(
      'ERR_SINGULAR',
      `A is singular to working precision, with rank ${solution.rank} of ${n}; lstsq gives the shortest best fit`,
    );
  }
  const x = converted(solution.x.high, dtype);
  checkNoOverflow(x, 'x');
  return toLike(x, rhs);
}
