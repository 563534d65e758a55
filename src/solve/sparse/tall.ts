/**
 * A sparse fit of any rank, from the QR of A. If some columns depend on others, the kept ones give a
 * basic solution, and the shortest is its part orthogonal to the null space.
 */
import { keepsFitOf } from '../../factor/dependencies';
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { sparseColumnNorms } from '../../kernels/csr-transforms';
import { mapParts } from '../../kernels/doubled';
import { precision } from '../../kernels/dtype';
import { placeRows } from '../../kernels/operations';
import type { View } from '../../kernels/view';
import { checkNoOverflow } from '../../matrix/checks';
import { certifiedSolve } from '../certify/certified';
import { relativeSize } from '../certify/refine';
import type { Settings, SparseProblem } from '../problem';
import { CAVEATS, type Findings } from '../solution';
import { inUserTerms } from '../system/solve';
import { embeddedRoot, listedDependence } from './findings';
import { sparseRelation, withoutNullPart } from './null-vectors';
import { sparseSystem } from './system';

/** `doubt` says why the dense routes might know better than the bound shows, if they might. */
export interface SparseFindings extends Findings {
  readonly doubt?: string;
}

/** Whether x fits as well as the basic solution once both are rounded. */
function holdsFit({ A: { sparse }, dtype }: SparseProblem, x: View, basic: View): boolean {
  const times = (X: View) => {
    const Y = allocate(sparse.rows, X.cols, X.dtype);
    kernels().sparseMultiply(Y, sparse, X, 1, 0);
    return Y;
  };
  return keepsFitOf(times, sparseColumnNorms(sparse), x, basic, dtype);
}

export function fitTall(
  problem: SparseProblem,
  { refine = true, solution }: Settings,
): SparseFindings {
  const found = sparseSystem(problem);
  const { system, solver, scaling, factors, A } = found;
  const fit = inUserTerms(problem, scaling, system, certifiedSolve(system, solver, refine));
  const z = mapParts(fit.x, (part) => placeRows(part, factors.kept, A.cols));
  checkNoOverflow(z.high, 'x');
  const basic = {
    ...fit,
    x: z,
    rank: factors.kept.length,
    method: 'qr' as const,
    root: embeddedRoot(found, fit.root, undefined, problem.constraints),
    doubt: factors.inner.isClear ? undefined : 'the kept columns are close to dependent',
  };
  if (basic.rank === A.cols) return basic;

  const relation = sparseRelation(found, problem.dtype);
  const dependence = listedDependence(relation);
  if (!relation.holdsByRows) {
    const caveat = 'columns are dependent beside the largest rows, but not in all';
    return { ...basic, dependence, error: Infinity, caveat, doubt: caveat };
  }
  if (solution === 'basic') return { ...basic, dependence };

  const { x, error } = withoutNullPart(relation, z);
  if (!holdsFit(problem, x.high, z.high)) {
    return {
      ...basic,
      dependence,
      error: Infinity,
      caveat: CAVEATS.notShortest,
      doubt: 'other columns may be better to keep',
    };
  }
  // The bound of z leaves out what is far below its rounding, which counts if x is far shorter.
  const u = precision('float64').unitRoundoff;
  const unseen = u * Math.min(1, u * A.cols * factors.inner.inverseNorm);
  return {
    ...basic,
    x,
    error: error + (fit.error + unseen) * relativeSize(z.high, x.high),
    caveat: relation.error < Infinity ? undefined : CAVEATS.nearlyDependent,
    method: 'cod',
    root: embeddedRoot(found, fit.root, relation, problem.constraints),
    dependence,
  };
}
