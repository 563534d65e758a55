/** The tables that decide how a fit is solved. ARCHITECTURE.md gives the condition of each route. */
import { mapParts } from '../../kernels/doubled';
import { converted } from '../../kernels/operations';
import { checkNoOverflow } from '../../matrix/checks';
import { type GivenProblem, isDense, isSparse, type Problem, type Settings } from '../problem';
import type { Solution } from '../solution';
import { withIndependentConstraints } from '../system/constraints';
import { withExactRowsAsConstraints } from '../system/exact-observations';
import { type Reduction, withoutMaskedRows } from '../system/reduction';
import { banded, denseBand } from './banded';
import { deficient } from './deficient';
import { dense } from './dense';
import { gram } from './gram';
import { accepted, better, firstAccepted, isDeclined, type Route } from './route';
import { rowSpace } from './row-space';
import { denseSparse, sparse } from './sparse';
import { truncated } from './truncated';
import { wide } from './wide';

/** After these, weights are positive, the covariance is definite and the constraints independent. */
const REDUCTIONS = [withoutMaskedRows, withExactRowsAsConstraints, withIndependentConstraints];

/** These read A as it is stored. */
export const IN_PLACE_ROUTES: readonly Route<GivenProblem>[] = [gram, banded, sparse];

/** These work on dense copies in double precision, and the last takes all that the others leave. */
export const COPYING_ROUTES: readonly Route[] = [wide, truncated, rowSpace, dense, deficient];

/** The problem as the copying routes take it. `option` names what needs that, for a refusal. */
export function densified(problem: GivenProblem, option?: string): Problem {
  if (isSparse(problem)) return denseSparse(problem, option);
  if (!isDense(problem)) return denseBand(problem, option);
  problem.checkFinite?.();
  const [A, b] = [problem.A, problem.b].map((X) =>
    X.high.dtype === 'float32' ? mapParts(X, (part) => converted(part, 'float64')) : X,
  );
  return { ...problem, A, b, checkFinite: undefined };
}

function route(problem: GivenProblem, settings: Settings): Solution {
  const inPlace = firstAccepted(IN_PLACE_ROUTES, problem, settings);
  if (!isDeclined(inPlace)) return inPlace;
  if (isSparse(problem)) return route(densified(problem), settings);
  const solution = accepted(
    firstAccepted(
      COPYING_ROUTES,
      densified(problem, settings.rcond === undefined ? undefined : 'rcond'),
      settings,
    ),
  );
  checkNoOverflow(solution.x.high, 'x');
  return better(solution, inPlace.uncertified);
}

/** Solves what the reductions leave of a problem, and restores its solution. */
export function withReductions(
  given: GivenProblem,
  solve: (reduced: GivenProblem) => Solution,
): Solution {
  let problem = given;
  const taken: Reduction[] = [];
  for (const reduce of REDUCTIONS) {
    const reduction = reduce(problem);
    if (reduction === undefined) continue;
    taken.push(reduction);
    problem = reduction.problem;
  }
  return taken.reduceRight((solution, { restore }) => restore(solution), solve(problem));
}

/**
 * Least squares in every form, at any rank and shape.
 *
 * @throws `ERR_SINGULAR` or `ERR_BREAKDOWN` from a named method, `ERR_NOT_POSITIVE_DEFINITE`,
 * `ERR_INFEASIBLE`, and `ERR_NOT_FINITE`, also if x overflows.
 */
export function leastSquares(given: GivenProblem, settings: Settings = {}): Solution {
  return withReductions(given, (problem) => route(problem, settings));
}
