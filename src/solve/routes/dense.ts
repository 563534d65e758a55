/** Any problem of full rank, by a factorization of its augmented system. */
import { solutionOf } from '../solution';
import { factoredAnalysisOf, hasFullRank } from '../system/analysis';
import { fitSystem } from '../system/solve';
import type { Route } from './route';

export const dense: Route = {
  name: 'dense',
  attempt(problem, settings) {
    if (!hasFullRank(problem, settings)) return { reason: 'columns depend on each other' };
    const factors = settings.isFullRank || problem.ridge ? undefined : factoredAnalysisOf(problem);
    const found = fitSystem(problem, settings, { factors });
    return solutionOf(problem, { ...found, rank: problem.A.high.cols });
  },
};
