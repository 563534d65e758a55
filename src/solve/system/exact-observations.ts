/**
 * A semidefinite covariance (Golub and Van Loan, equation 5.6.8). If its dropped columns are its kept
 * ones times N, the errors of the dropped rows are Nᴴ times those of the kept rows. That is a set of
 * constraints on x, and what remains is a fit of the kept rows, whose covariance is definite.
 */
import { gramFactor } from '../../factor/cholesky-qr';
import { kernels } from '../../kernels/backend';
import {
  clearEntries,
  type Doubled,
  doubledResidual,
  doubledRowProduct,
  mapParts,
  stackParts,
} from '../../kernels/doubled';
import { beside, clone, columnNorms, magnitudes, selectRows } from '../../kernels/operations';
import { adjoint, columnRange, realAt, rowRange, transposed } from '../../kernels/view';
import { scaledCondition } from '../methods/solver';
import { type Constraints, type GivenProblem, isDense, type Problem } from '../problem';
import { analyse, type Split, splitColumns } from './analysis';
import { doubledRoots, levelCovariance } from './metric';
import { onRows, type Reduction } from './reduction';
import { EXACT_REMAINDER, relate, type Relation } from './relation';

const NEARLY_SINGULAR =
  'errorCovariance is singular only to within rounding, and was taken to be so';

/** The weighted dropped rows of [A b], less Nᴴ times the kept ones. What only rounding left is zero. */
function impliedConstraints(problem: Problem, split: Split, { N, error }: Relation): Constraints {
  const { A, b, weights } = problem;
  const n = A.high.cols;
  const given: Doubled = { high: beside([A.high, b.high]) };
  const rows = weights ? doubledRowProduct(doubledRoots(weights, 1), given) : given;
  const [kept, dropped] = [split.kept, split.dropped].map((indices) =>
    mapParts(rows, (part) => selectRows(part, indices)),
  );
  const both = doubledResidual(dropped, mapParts(N, adjoint), kept);
  const terms = magnitudes(dropped.high);
  kernels().multiply(terms, transposed(magnitudes(N.high)), magnitudes(kept.high), 1, 1);

  const rounding = split.analysis.cut * scaledCondition(split.R11);
  const C = mapParts(both, (part) => columnRange(part, 0, n));
  const d = mapParts(both, (part) => columnRange(part, n));
  clearEntries(C, (i, j) => (error < Infinity ? EXACT_REMAINDER : rounding) * realAt(terms, i, j));
  const sizes = columnNorms(transposed(C.high), 'max');
  clearEntries(d, (i, j) => (sizes[i] > 0 ? 0 : rounding * realAt(terms, i, n + j)));
  return { C, d };
}

/** A covariance that is not semidefinite is left for its factorization to refuse. */
export function withExactRowsAsConstraints(problem: GivenProblem): Reduction | undefined {
  if (problem.covariance === undefined || !isDense(problem)) return undefined;
  const { sigma, factors } = levelCovariance(problem.covariance);
  if (gramFactor(sigma)) return undefined;
  const analysis = analyse({ high: sigma }, problem, factors);
  if (analysis.rank === sigma.rows) return undefined;
  const split = splitColumns(analysis);
  const relation = relate(split);
  const isExact = relation.error < Infinity;
  if (!isExact && kernels().cholesky(clone(sigma)) === sigma.rows) return undefined;

  problem.checkFinite?.();
  const given = problem.constraints;
  const count = given?.C.high.rows ?? 0;
  const implied = impliedConstraints(problem, split, relation);
  const constraints = {
    C: stackParts(given ? [given.C, implied.C] : [implied.C]),
    d: stackParts(given ? [given.d, implied.d] : [implied.d]),
    names: [...Array(count), ...Array.from(split.dropped, () => 'an exact observation')],
  };
  const kept = onRows(problem, split.kept);
  return {
    problem: { ...kept.problem, constraints },
    restore: (solution) => ({
      ...kept.restore(solution),
      ...(isExact ? {} : { error: Infinity, caveat: NEARLY_SINGULAR }),
      multipliers: solution.multipliers && rowRange(solution.multipliers, 0, count),
    }),
  };
}
