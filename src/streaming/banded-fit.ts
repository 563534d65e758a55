/** The fit of a banded triangle of full rank, without ever forming R whole. */
import { factorize } from '../factor/factorize';
import { leadingColumns } from '../factor/unitary';
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { clone, columnNorms, entryNorm, identityPermutation, solved } from '../kernels/operations';
import { adjoint, broadcast, column, setEntry, vectorView, type View } from '../kernels/view';
import { checkNoOverflow } from '../matrix/checks';
import { reduceConstraints } from '../solve/constraints';
import { type FitState, fitState } from '../solve/fit';
import { scaledCondition } from '../solve/methods/solver';
import type { Constraints } from '../solve/problem';
import { probes, scaledNorm } from './accuracy';
import { type Band, scaledInverseNorm, timesRows, withStatistics } from './banded-statistics';
import { reflectIn } from './reflect';
import type { Settings } from './state';
import {
  copyTriangle,
  dataNorms,
  divide,
  divideByAdjoint,
  misfits,
  rightHandSides,
  type Triangle,
} from './triangle';

export interface BandedProblem {
  readonly rows: number;
  readonly backwardError: number;
  /** The rank cut, for columns of unit length. */
  readonly tolerance: number;
  readonly ridge?: number;
  readonly constraints?: Constraints;
}

/** Room for the estimate of the smallest singular value, and for the largest, which is up to √w. */
const RANK_MARGIN = 16;

/** Past this error in RᴴR, first-order reasoning says nothing. */
const MOST_DISTORTION = 1 / 4;

/** The triangle with the rows √ridge·I below it. */
function withRidge(T: Triangle, ridge: number): Triangle {
  const ridged = copyTriangle(T);
  const repeated = (value: number, cols: number) =>
    broadcast(vectorView(Float64Array.of(value)), T.cols, cols);
  const starts = identityPermutation(T.cols);
  if (ridge) reflectIn(ridged, { A: repeated(Math.sqrt(ridge), 1), b: repeated(0, T.rhs), starts });
  return ridged;
}

/** Orthonormal columns Q and a triangle R with X = QR. */
function thinFactors(X: View): { Q: View; R: View } {
  const { Q, R } = factorize(X);
  return { Q: leadingColumns(Q, X.cols), R };
}

/**
 * Moves x, the free solution, onto the constraints (Golub and Businger 1964, section 7). With
 * R⁻ᴴCᴴ = QK, the move is R⁻¹QK⁻ᴴ(d − Cx); a second takes up the rounding of the first.
 */
function constrain(T: Triangle, x: View, { C, d }: Constraints) {
  const { Q, R: K } = thinFactors(divideByAdjoint(T, clone(adjoint(C))));
  const directions = divide(T, clone(Q));
  for (let move = 0; move < 2; move++) {
    const miss = clone(d);
    kernels().multiply(miss, C, x, -1, 1);
    kernels().multiply(x, directions, solved(adjoint(K), 'lower', miss), 1, 1);
  }
  return { fixed: { inX: thinFactors(adjoint(C)).Q, inRx: Q }, loss: scaledCondition(K) };
}

/** The worst relative error of a column of x, for data off by ε in each column. */
function errorOf({ T, used, fixed }: Band, x: View, norms: Float64Array, epsilon: number): number {
  const inverse = divide(T, timesRows(probes(T), used));
  const kappa = scaledNorm(inverse, norms);
  if (!(epsilon * kappa <= MOST_DISTORTION)) return Infinity;
  const toF = entryNorm(inverse);
  const toG = fixed
    ? toF * kappa
    : entryNorm(divide(T, divideByAdjoint(T, timesRows(probes(T), norms))));
  const residuals = misfits(T, x);
  return columnNorms(x).reduce((worst, size, j) => {
    if (size === 0) return residuals[j] > 0 ? Infinity : worst;
    const response = toF * (scaledNorm(column(x, j), norms) + residuals[j]) + toG * residuals[j];
    return Math.max(worst, (2 * epsilon * response) / size);
  }, 0);
}

/**
 * Takes O(nw²), and O(np² + nwp) more for p constraints. Unknowns that nothing mentions are 0.
 * Returns nothing unless the columns of the others are clearly independent, or there is a ridge.
 */
export function fitBanded(
  data: Triangle,
  { rows, backwardError, tolerance, ridge = 0, constraints }: BandedProblem,
  { dtype, isVector }: Settings,
): FitState | undefined {
  const T = withRidge(data, ridge);
  const norms = dataNorms(T);
  const used = norms.slice(0, T.cols).map(Math.sign);
  used.forEach((isUsed, j) => isUsed || setEntry(T.entries, j, j % T.height, 1));
  if (constraints && columnNorms(constraints.C).some((norm, j) => norm > 0 && !used[j]))
    return undefined;
  if (!ridge && !(scaledInverseNorm({ T, used }, norms) * RANK_MARGIN * tolerance < 1))
    return undefined;

  const x = divide(T, clone(rightHandSides(T)));
  const reduced = constraints && reduceConstraints(constraints, dtype);
  const equations = reduced?.independent.C.rows ?? 0;
  const held = reduced && equations > 0 ? constrain(T, x, reduced.independent) : undefined;
  checkNoOverflow(x, 'x');
  reduced?.check(x);

  const band = { T, used, fixed: held?.fixed };
  const rank = used.reduce((sum, isUsed) => sum + isUsed, 0);
  const solution = {
    x: { high: x },
    error: errorOf(band, x, norms, backwardError * (held?.loss ?? 1)),
    residual: allocate(0, T.rhs, x.dtype),
    residualNorms: ridge || held ? misfits(data, x) : data.residualNorms,
    rank,
    degreesOfFreedom: Math.max(0, rows + equations - rank),
    root: { R: allocate(0, 0, x.dtype) },
    method: 'qr' as const,
  };
  return withStatistics(fitState(solution, dtype, isVector), band);
}
