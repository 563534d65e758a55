import { sparseRows } from '../../kernels/csr-transforms';
import { mapParts } from '../../kernels/doubled';
import { identityPermutation, pick, selectColumns, selectRows } from '../../kernels/operations';
import type { View } from '../../kernels/view';
import { type GivenProblem, isDense, isSparse, type Problem } from '../problem';
import { residualAt, type Solution } from '../solution';

/** A simpler problem with the same x, and the way back from its solution. */
export interface Reduction<Reduced = GivenProblem> {
  readonly problem: Reduced;
  readonly restore: (solution: Solution) => Solution;
}

/** The fit of these rows alone. Its residual is restored for all. */
export function onRows(problem: Problem, rows: Int32Array): Reduction<Problem> {
  const { A, b, weights, covariance } = problem;
  const select = (part: View) => selectRows(part, rows);
  return {
    problem: {
      ...problem,
      A: mapParts(A, select),
      b: mapParts(b, select),
      weights: weights && pick(weights, rows),
      covariance: covariance && selectColumns(select(covariance), rows),
    },
    restore: (solution) => ({ ...solution, residual: residualAt(problem, solution.x) }),
  };
}

/** Leaves out the rows of weight zero, whatever they hold. */
export function withoutMaskedRows(problem: Problem): Reduction<Problem> | undefined;
export function withoutMaskedRows(problem: GivenProblem): Reduction | undefined;
export function withoutMaskedRows(problem: GivenProblem): Reduction | undefined {
  const { weights } = problem;
  if (!weights?.includes(0)) return undefined;
  const counted = identityPermutation(weights.length).filter((i) => weights[i] > 0);
  if (!isSparse(problem)) return isDense(problem) ? onRows(problem, counted) : undefined;
  const { A, b } = problem;
  return {
    problem: {
      ...problem,
      A: { ...A, sparse: sparseRows(A.sparse, counted) },
      b: mapParts(b, (part) => selectRows(part, counted)),
      weights: pick(weights, counted),
    },
    restore: (solution) => ({ ...solution, residual: residualAt(problem, solution.x) }),
  };
}
