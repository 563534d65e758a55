/** Fewer rows than unknowns, through the dual system, in O(m²n). */
import { hasLevelColumns, noticeableShare, termSums } from '../../factor/dependencies';
import { dividedColumns, isClearlyFullRank, numericalRank, rankTolerance } from '../../factor/rank';
import { allocate } from '../../kernels/allocate';
import { cloneParts } from '../../kernels/doubled';
import { precision } from '../../kernels/dtype';
import { clone, columnNorms } from '../../kernels/operations';
import { isAccurate } from '../certify/error-bound';
import { solverFor } from '../methods/forms';
import { methods } from '../methods/index';
import type { Solver } from '../methods/solver';
import type { Problem } from '../problem';
import { type Solution, solutionOf } from '../solution';
import { hasFullRank } from '../system/analysis';
import { type Dual, dualOf, solveDual } from '../system/dual';
import type { Route } from './route';

/** What a wide fit keeps in place of a triangle, which would be as large as A or larger. */
export function wideCopy({ A, dtype, weights, covariance, ridge, constraints }: Problem): Problem {
  const none = (rows: number) => ({ high: allocate(rows, 0, A.high.dtype) });
  return {
    A: { high: clone(A.high) },
    b: none(A.high.rows),
    dtype,
    weights,
    covariance: covariance && clone(covariance),
    ridge,
    constraints: constraints && { C: cloneParts(constraints.C), d: none(constraints.C.high.rows) },
  };
}

/** The rank rule scales the columns of A and not its rows, which can raise κ by √n. */
function hasClearlyIndependentRows({ A, dtype }: Problem, { root: { R } }: Solver): boolean {
  const n = A.high.cols;
  if (R?.kind !== 'dense') return false;
  return isClearlyFullRank(R, columnNorms(R.entries), Math.sqrt(n) * rankTolerance(n, dtype));
}

/** Of the rows as they were given, where they are independent once scaled. */
function rankOfRows({ system }: Dual, { root: { R } }: Solver, rcond: number): number {
  return R?.kind === 'dense'
    ? numericalRank(dividedColumns(R.entries, system.units), { rcond })
    : 0;
}

/** Whether rounding x could show in the fitted values, where a basic solution might do better. */
function mayLoseFit({ b, dtype }: Problem, { x, wide }: Solution): boolean {
  if (!wide || !('A' in wide)) return false;
  const targets = columnNorms(b.high);
  const share = noticeableShare(dtype) / precision(dtype).unitRoundoff;
  const terms = termSums(columnNorms(wide.A.high), x.high);
  return terms.some((size, j) => size > share * targets[j]) && !hasLevelColumns(wide.A.high);
}

export const wide: Route = {
  name: 'wide',
  attempt(problem, settings) {
    const { A, b, ridge } = problem;
    const { method = 'auto', rcond, solution, refine = true, goal } = settings;
    const { rows: m, cols: n, dtype } = A.high;
    if (m >= n) return { reason: 'A is not wide' };
    if (problem.covariance || problem.constraints || problem.compression) {
      return { reason: 'the problem has no plain dual' };
    }
    if (rcond !== undefined && (ridge || problem.weights)) return { reason: 'rcond may cut' };
    if (!ridge && solution === 'basic') return { reason: 'the dual gives the shortest solution' };
    if (ridge && !hasFullRank(problem, settings)) return { reason: 'the ridge leaves x open' };

    // Without a ridge the fit is exact, and so the same under any weights.
    const dual = dualOf(problem);
    const byQR = solverFor(dual.system, methods.qr);
    if (!ridge && !hasClearlyIndependentRows(problem, byQR))
      return { reason: 'rows may be dependent' };
    if (rcond !== undefined && rankOfRows(dual, byQR, rcond) < m) return { reason: 'rcond cuts' };
    const name = method === 'auto' ? 'qr' : method;
    const solver = name === 'qr' ? byQR : solverFor(dual.system, methods[name]);
    const copy = wideCopy(problem);
    const found = solutionOf(problem, {
      ...solveDual(dual, solver, b, refine),
      rank: ridge ? n : m,
      method: name,
      wide: copy,
      dependence: ridge ? undefined : { matrix: copy.A.high, rank: m, dtype: problem.dtype },
    });

    if (!ridge) return mayLoseFit(problem, found) ? { reason: 'the terms of x cancel' } : found;
    if (isAccurate(found.error, precision(dtype).unitRoundoff, refine, goal)) return found;
    return { reason: 'the ridge is too small for rows so nearly dependent', uncertified: found };
  },
};
