/**
 * The conditions for a minimum. With w = AᴴW(b − Ax) − Λx − Cᴴλ, the best x of a face is optimal if
 * w points out of the box at every unknown that is held.
 */
import { termSums } from '../../factor/dependencies';
import { normalizer } from '../../factor/scaling';
import { allocate } from '../../kernels/allocate';
import {
  accumulate,
  type Doubled,
  doubledResidual,
  doubledRowProduct,
  mapParts,
  scaleAllColumns,
} from '../../kernels/doubled';
import { precision } from '../../kernels/dtype';
import { columnNorms, entryNorm, extent, scaledRows, termSizes } from '../../kernels/operations';
import { adjoint, realAt, setEntry, vectorView } from '../../kernels/view';
import { roundingGrowth } from '../certify/error-bound';
import type { Problem, Settings } from '../problem';
import { leastSquares } from '../routes/index';
import { doubledRoots } from '../system/metric';
import { EXACT_REMAINDER } from '../system/relation';
import { STIFF } from '../system/system';
import type { Face, Search } from './face';

const { unitRoundoff: u } = precision('float64');

/** What w says of the unknowns that are held and could move. */
export interface Optimality {
  /** Those where it points into the box beyond its own rounding, the steepest first. */
  readonly violators: number[];
  /** Whether one of them does so beyond the rounding of working precision. */
  readonly isClearlyViolated: boolean;
  /** Those where it is zero, to within its rounding. */
  readonly stationary: number[];
  /** The same, if that rounding may hide a sign that a refined fit would show. */
  readonly doubtful: number[];
}

/** x, with the digits of the free unknowns that rounding took. */
export function doubledPoint({ x, kept, fit, isSnapped }: Face): Doubled {
  const low = fit.x.low && allocate(x.length, 1, 'float64');
  kept.forEach(
    (j, k) => low && fit.x.low && !isSnapped[j] && setEntry(low, j, 0, realAt(fit.x.low, k)),
  );
  return { high: vectorView(x), low };
}

/** W^½·Σ⁻¹·W^½·r. */
function weighted({ weights, covariance }: Problem, r: Doubled): Doubled {
  if (!covariance) return weights ? doubledRowProduct({ high: vectorView(weights) }, r) : r;
  const half = (X: Doubled) => (weights ? doubledRowProduct(doubledRoots(weights, 1), X) : X);
  return half(leastSquares({ A: { high: covariance }, b: half(r), dtype: 'float64' }).x);
}

/** Heavy rows, a covariance and multipliers each round w by far more than light rows add to it. */
function mayHideSigns({ weights, covariance, constraints }: Problem): boolean {
  const [least, most] = weights ? extent(weights) : [1, 1];
  return most > STIFF ** 2 * least || covariance !== undefined || constraints !== undefined;
}

export function isRefinedFit({ compression }: Problem, { refine }: Settings): boolean {
  return refine !== false && !compression;
}

export function optimalityOf({ problem, box, settings, norms }: Search, face: Face): Optimality {
  const { A, b, weights, covariance, ridge, constraints } = problem;
  const isRefined = isRefinedFit(problem, settings);
  const x = doubledPoint(face);
  // w is found over the size of the terms of Ax, so that it stays in range.
  const terms = termSums(norms, x.high)[0] + entryNorm(b.high);
  const factor = Float64Array.of(normalizer(terms, 'float64'));
  const r = scaleAllColumns(doubledResidual(b, A, x), factor);
  const y = weighted(problem, r);

  const shrunk = mapParts(x, (part) =>
    scaledRows(part, new Float64Array(part.rows).fill(-factor[0])),
  );
  const w = doubledRowProduct(
    { high: vectorView(ridge ?? new Float64Array(norms.length)) },
    shrunk,
  );
  accumulate(w, mapParts(A, adjoint), y);
  const lambda =
    face.fit.multipliers &&
    scaledRows(face.fit.multipliers, new Float64Array(face.fit.multipliers.rows).fill(factor[0]));
  if (constraints && lambda) accumulate(w, mapParts(constraints.C, adjoint), { high: lambda }, -1);

  // The rounding of r reaches w through the heaviest weight; that of λ and Σ⁻¹r is in working precision.
  const heaviest = weights ? extent(weights)[1] : 1;
  const weight = covariance ? entryNorm(y.high) / (entryNorm(r.high) || 1) : heaviest;
  const inLambda =
    constraints && lambda && termSizes(adjoint(constraints.C.high), columnNorms(adjoint(lambda)));
  const working = roundingGrowth(A.high) * u;
  const violators: number[] = [];
  const stationary: number[] = [];
  const slopes = new Float64Array(norms.length);
  let isClearlyViolated = false;
  for (const j of face.dropped) {
    if (box.lower[j] === box.upper[j]) continue;
    const inward = face.x[j] === box.lower[j] ? realAt(w.high, j) : -realAt(w.high, j);
    const size = (norms[j] * weight * terms + (ridge?.[j] ?? 0) * Math.abs(face.x[j])) * factor[0];
    const inWorking = working * (inLambda?.[j] ?? 0);
    const noise = (isRefined ? EXACT_REMAINDER : working) * size + inWorking;
    slopes[j] = inward / (norms[j] || 1);
    if (inward > noise) violators.push(j);
    else if (inward >= -noise) stationary.push(j);
    isClearlyViolated ||= inward > working * size + inWorking;
  }

  // An exact fit is a minimum under any weights.
  const isExact = !ridge && entryNorm(r.high) <= EXACT_REMAINDER;
  return {
    violators: isExact ? [] : violators.sort((i, j) => slopes[j] - slopes[i] || i - j),
    isClearlyViolated: isClearlyViolated && !isExact,
    stationary,
    doubtful: isRefined && !isExact && mayHideSigns(problem) ? stationary : [],
  };
}
