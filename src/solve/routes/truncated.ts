/** An `rcond` that gives another rank than the default rule: the truncated singular value solution. */
import { factorize } from '../../factor/factorize';
import { numericalRank } from '../../factor/rank';
import { decomposeSingular } from '../../factor/svd/svd';
import { leadingColumns } from '../../factor/unitary';
import { clone, entryNorm, scaleColumns, stack } from '../../kernels/operations';
import { adjoint, columnRange } from '../../kernels/view';
import type { Problem } from '../problem';
import { solutionOf } from '../solution';
import {
  analyse,
  analyseData,
  type Analysis,
  factoredAnalysisOf,
  asGiven,
  splitColumns,
  triangleAsGiven,
} from '../system/analysis';
import { fitSystem } from '../system/solve';
import { checkMethod, fitColumns, padded } from './basic';
import type { Route } from './route';

const CUT = 'rcond left out directions that the data determine, so x solves a nearby problem';

/** With the constraints as orthonormal rows as large as A, so that no `rcond` cuts what they need. */
function sparingConstraints(analysis: Analysis, problem: Problem): Analysis {
  if (problem.constraints === undefined) return analysis;
  const C = problem.constraints.C.high;
  const { R, units } = analysis;
  const size = entryNorm(triangleAsGiven(analysis));
  const rows = clone(adjoint(leadingColumns(factorize(adjoint(C)).Q, C.rows)));
  scaleColumns(
    rows,
    rows,
    units.map((unit) => unit * size),
  );
  return analyse({ high: stack([R, rows]) }, problem, units);
}

export const truncated: Route = {
  name: 'truncated',
  attempt(problem, settings) {
    const { rcond, method = 'auto', solution } = settings;
    if (rcond === undefined) return { reason: 'there is no rcond' };
    const analysis = problem.ridge ? analyseData(problem) : factoredAnalysisOf(problem);
    const toCut = sparingConstraints(analysis, problem);
    const R = triangleAsGiven(toCut);
    const rank = Math.max(numericalRank(R, { rcond }), problem.constraints?.C.high.rows ?? 0);
    if (rank === analysis.rank) return { reason: 'rcond agrees with the default rule' };
    if (rank === R.cols) return solutionOf(problem, { ...fitSystem(problem, settings), rank });

    checkMethod(settings, rank, analysis.R.rows);
    const dependence = { matrix: R, rank, dtype: problem.dtype, rcond };
    if (solution === 'basic') {
      const split = splitColumns({ ...toCut, rank }, asGiven);
      const found = padded(fitColumns(problem, split.kept, settings), split);
      return solutionOf(problem, {
        ...found,
        dependence,
        method: method === 'auto' ? 'qr' : method,
      });
    }
    const subspace = { high: columnRange(decomposeSingular(R).V, 0, rank) };
    return solutionOf(problem, {
      ...fitSystem(problem, settings, { subspace }),
      error: Infinity,
      caveat: CUT,
      rank,
      dependence,
      method: method === 'auto' ? 'svd' : method,
    });
  },
};
