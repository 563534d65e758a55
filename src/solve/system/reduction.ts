import { doubledResidual, mapParts } from '../../kernels/doubled';
import { identityPermutation, pick, selectColumns, selectRows } from '../../kernels/operations';
import type { View } from '../../kernels/view';
import { type GivenProblem, isDense, type Problem } from '../problem';
import type { Solution } from '../solution';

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
    restore: (solution) => ({ ...solution, residual: doubledResidual(b, A, solution.x).high }),
  };
}

/** Leaves out the rows of weight zero, whatever they hold. */
export function withoutMaskedRows(problem: GivenProblem): Reduction<Problem> | undefined {
  const { weights } = problem;
  if (!weights?.includes(0) || !isDense(problem)) return undefined;
  const counted = identityPermutation(weights.length).filter((i) => weights[i] > 0);
  return onRows(problem, counted);
}
