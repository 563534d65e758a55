/** Least squares in every form, at any rank and shape. */
import { estimateExtremes } from '../factor/triangular/estimate';
import { dividedColumns, rankTolerance } from '../factor/rank';
import {
  columnNorms,
  identityPermutation,
  reals,
  selectColumns,
  selectRows,
} from '../kernels/operations';
import { rowRange, type View } from '../kernels/view';
import { checkNoOverflow } from '../matrix/checks';
import { solveAnyRank } from './any-rank';
import { reduceConstraints } from './constraints';
import { doubledResidual, mapParts } from '../kernels/doubled';
import { methods } from './methods/index';
import { standardized } from './metric';
import { underdetermined } from './minimum-norm';
import type { Problem, Settings, Solution } from './problem';
import { pick, scaleAllColumns, scaleProblem } from './system';

/** `residualNorms` are absent if they are simply those of b − Ax. */
type Found = Omit<Solution, 'residual' | 'residualNorms' | 'degreesOfFreedom'> & {
  readonly residualNorms?: Float64Array;
};

/** How far inside the rank tolerance an estimate must be, for the rank not to need judging. */
const CLEAR_MARGIN = 256;

/** The problem without its rows of weight zero. */
export function withoutIdleRows(problem: Problem): Problem {
  const { A, b, weights, covariance } = problem;
  if (!weights?.includes(0)) return problem;
  const rows = identityPermutation(weights.length).filter((i) => weights[i] > 0);
  const select = (part: View) => selectRows(part, rows);
  return {
    ...problem,
    A: mapParts(A, select),
    b: mapParts(b, select),
    weights: pick(weights, rows),
    covariance: covariance && selectColumns(select(covariance), rows),
  };
}

/** A wide problem through its adjoint, in O(m²n), if its rows are clearly independent. */
function fitWide(problem: Problem, settings: Settings): Found | undefined {
  const { A, b, dtype, weights, ridge } = problem;
  const { method = 'auto', rcond, solution, refine = true } = settings;
  const { rows: m, cols: n } = A.high;
  const hasOtherForm = problem.covariance || problem.constraints || problem.compression;
  if (m >= n || hasOtherForm || rcond !== undefined) return undefined;
  // An exact fit is the same under any weights.
  if (ridge ? weights : solution === 'basic') return undefined;

  const probe = underdetermined(A, methods.qr, ridge);
  const { R, units } = probe.root;
  const { largest, smallest } = estimateExtremes(dividedColumns(R, units as Float64Array));
  // Scaling the columns of A raises κ by at most √n.
  const tolerance = CLEAR_MARGIN * Math.sqrt(n) * rankTolerance(Math.max(m, n), dtype);
  if (!(smallest > tolerance * largest)) return undefined;

  const name = method === 'auto' ? 'qr' : method;
  const wide = name === 'qr' ? probe : underdetermined(A, methods[name], ridge);
  const found = { ...wide.solve(b, refine), root: wide.root, method: name };
  return ridge ? { ...found, rank: n } : { ...found, rank: m, residualNorms: reals(b.high.cols) };
}

function fitScaled(problem: Problem, settings: Settings): Found {
  const scaled = scaleProblem(problem);
  const { system, rhsFactors, commonUnit, gain } = scaled;
  const { x, y, root, ...rest } = solveAnyRank(problem, scaled, settings);
  const factors = rhsFactors.map((factor) => commonUnit / factor);
  const found = {
    ...rest,
    x: scaleAllColumns(x, factors),
    root: { ...root, gain: gain * commonUnit },
  };
  if (!system.metric || !(problem.weights || problem.covariance)) return found;

  // In b − Ax, a heavy row would show the rounding of x.
  const whitened = standardized(system.metric, rowRange(y, 0, y.rows - system.constraints));
  const norms = columnNorms(rowRange(whitened, 0, problem.A.high.rows));
  return { ...found, residualNorms: norms.map((norm, j) => norm / gain / rhsFactors[j]) };
}

/**
 * @throws `ERR_SINGULAR` or `ERR_BREAKDOWN` from a named method, `ERR_NOT_POSITIVE_DEFINITE`,
 * `ERR_INFEASIBLE`, and `ERR_NOT_FINITE` if x overflows.
 */
export function leastSquares(problem: Problem, settings: Settings = {}): Solution {
  const { A, b, compression } = problem;
  const reduced = problem.constraints && reduceConstraints(problem.constraints, problem.dtype);
  const active = { ...withoutIdleRows(problem), constraints: reduced?.independent };
  const found = fitWide(active, settings) ?? fitScaled(active, settings);
  const { x, rank } = found;
  checkNoOverflow(x.high, 'x');
  reduced?.check(x.high);

  const residual = doubledResidual(b, A, x).high;
  const residualNorms = (found.residualNorms ?? columnNorms(residual)).map((norm, j) =>
    Math.hypot(norm, compression?.residualNorms[j] ?? 0),
  );
  // A zero that leaves a residual may be rounding or underflow, and has no relative bound.
  const targets = columnNorms(active.b.high, 'max');
  const isUnsure = columnNorms(x.high).some(
    (size, j) => size === 0 && targets[j] + residualNorms[j] > 0,
  );
  const rows = (compression?.rows ?? active.A.high.rows) + (active.constraints?.C.rows ?? 0);
  return {
    ...found,
    error: isUnsure && rank > 0 ? Infinity : found.error,
    residual,
    residualNorms,
    degreesOfFreedom: Math.max(0, rows - rank),
  };
}
