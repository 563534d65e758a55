/**
 * Least squares in a box. Each step of the search is a fit of some of the unknowns, so this stands
 * above the routes and inherits all their forms. The active set is first found by unrefined fits, on
 * the triangle of a tall A. The search then goes on from there with refined fits of the data as given,
 * which usually only confirms it.
 */
import { termSums } from '../../factor/dependencies';
import { factorize } from '../../factor/factorize';
import { isModerate } from '../../factor/scaling';
import { project } from '../../factor/unitary';
import { allocate } from '../../kernels/allocate';
import { type Doubled, mapParts, sumFrom } from '../../kernels/doubled';
import { beside, clone, columnNorms, entryNorm, pick, scaledRows } from '../../kernels/operations';
import { BOUNDED_COMPRESSION } from '../../kernels/tuning';
import { column, vectorView, type View } from '../../kernels/view';
import { activeBounds, type Box } from '../bounds-option';
import type { GivenProblem, Problem, Settings } from '../problem';
import { onUnknowns } from '../result/dependence';
import { padded } from '../routes/basic';
import { densified, leastSquares, withReductions } from '../routes/index';
import { columnsOf, type Solution } from '../solution';
import { inColumnOrder } from '../system/analysis';
import { freeing, minimize } from './active-set';
import { type Face, FACE_GOAL, fitFace, type Search } from './face';
import { feasibleStart } from './feasible';
import { doubledPoint, isRefinedFit } from './optimality';

const UNSETTLED = 'rounding kept the search from a point where the conditions for a minimum hold';

/** The same minimum in fewer rows, to working precision, if that is worth a QR. */
function compressed(problem: Problem): Problem {
  const { A, b, weights, covariance } = problem;
  const { rows: m, cols: n } = A.high;
  if (covariance || m < BOUNDED_COMPRESSION * n) return problem;
  const roots = weights?.map(Math.sqrt);
  const [left, right] = [A.high, b.high].map((X) => (roots ? scaledRows(X, roots) : X));
  if (![left, right].every((X) => isModerate(entryNorm(X, 'max'), X.dtype))) return problem;
  const { Q, R } = factorize(left);
  return { ...problem, A: { high: R }, b: { high: project(Q, right, n) }, weights: undefined };
}

/** The problem of right-hand side j alone. */
function forSide(problem: Problem, j: number): Problem {
  const { b, constraints, compression } = problem;
  const own = (X: Doubled) => mapParts(X, (part) => column(part, j));
  return {
    ...problem,
    b: own(b),
    constraints: constraints && { ...constraints, d: own(constraints.d) },
    compression: compression && {
      ...compression,
      residualNorms: compression.residualNorms.slice(j, j + 1),
    },
  };
}

/** Bounds the relative error of the best x of a face. `loose` frees its stationary unknowns too. */
function errorOf({ problem, settings, norms }: Search, face: Face, loose: Face): number {
  // Only the free unknowns have an error. If they are all zero, or there are none, the bounds are x.
  const inFree = ({ fit, kept, x }: Face) => {
    const size = entryNorm(fit.x.high);
    if (size === 0 || !problem.compression) return size && size * fit.error;
    // The held columns of a computed triangle are off too, and that went into b.
    const [free] = termSums(pick(norms, kept), fit.x.high);
    return size * fit.error * Math.max(1, termSums(norms, vectorView(x))[0] / free || 1);
  };
  let error = inFree(face) + face.shift;
  if (loose !== face && !isRefinedFit(problem, settings)) {
    // Working precision cannot tell which of the two faces holds the minimum.
    error += inFree(loose) + entryNorm(vectorView(loose.x.map((value, j) => value - face.x[j])));
  }
  return error && error / entryNorm(vectorView(face.x));
}

function solveSide(given: Problem, small: Problem, box: Box, settings: Settings): Solution {
  const { problem, start, rows } = feasibleStart(given, box);
  const search = (on: Problem, how: Settings) => ({
    problem: on,
    box,
    settings: how,
    norms: columnNorms(on.A.high),
  });
  const rough = { ...small, constraints: problem.constraints };
  const guess = minimize(search(rough, { solution: settings.solution, refine: false }), start).face;
  const exact = search(problem, { ...settings, goal: FACE_GOAL });
  const { face, conditions } = minimize(exact, guess);
  const { stationary, isClearlyViolated } = conditions;
  // A bound that nothing presses on determines nothing, so rank is that of the face without those.
  const loose =
    stationary.length > 0
      ? fitFace(search(problem, { refine: settings.refine }), freeing(face, stationary))
      : face;

  const { fit } = face;
  const { multipliers = allocate(0, 1, 'float64') } = fit;
  return {
    ...fit,
    root: padded(fit, face).root,
    columns: columnsOf(given),
    x: mapParts(doubledPoint(face), (part) => clone(part)),
    error: isClearlyViolated ? Infinity : errorOf(exact, face, loose),
    caveat: isClearlyViolated ? UNSETTLED : fit.caveat,
    rank: loose.fit.rank + loose.dropped.length,
    multipliers: rows && inColumnOrder(rows, multipliers),
    dependence: loose.fit.dependence && onUnknowns(loose.fit.dependence, loose.kept),
    active: activeBounds(box, face.x),
  };
}

/** Each right-hand side has its own active set, and so its own statistics. */
function sideBySide(sides: readonly Solution[]): Solution {
  if (sides.length === 1) return sides[0];
  const join = (read: (side: Solution) => View) => beside(sides.map(read));
  const worst = sides.reduce((a, b) => (b.error > a.error ? b : a));
  const lowest = sides.reduce((a, b) => (b.rank < a.rank ? b : a));
  const n = lowest.x.high.rows;
  const active = new Int8Array(n * sides.length);
  sides.forEach((side, j) => active.set(side.active ?? [], j * n));
  return {
    ...lowest,
    x: { high: join(({ x }) => x.high), low: join(({ x }) => sumFrom(x).low) },
    error: worst.error,
    caveat: worst.caveat,
    degreesOfFreedom: sides.reduce(
      (least, side) => Math.min(least, side.degreesOfFreedom),
      Infinity,
    ),
    residual: join(({ residual }) => residual),
    residualNorms: Float64Array.from(sides, ({ residualNorms }) => residualNorms[0]),
    multipliers: lowest.multipliers && join(({ multipliers }) => multipliers as View),
    active,
    sides: sides.map(({ root, degreesOfFreedom }) => ({ root, degreesOfFreedom })),
  };
}

/** @throws as `leastSquares` does, and `ERR_INFEASIBLE` if no x in the box meets the constraints. */
export function boundedLeastSquares(
  given: GivenProblem,
  box: Box | undefined,
  settings: Settings,
): Solution {
  if (box === undefined || given.b.high.cols === 0) return leastSquares(given, settings);
  return withReductions(densified(given, 'bounds'), (reduced) => {
    const problem = densified(reduced);
    const small = compressed(problem);
    return sideBySide(
      Array.from({ length: problem.b.high.cols }, (_, j) =>
        solveSide(forSide(problem, j), forSide(small, j), box, settings),
      ),
    );
  });
}
