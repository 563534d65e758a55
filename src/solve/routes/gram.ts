/**
 * The default for tall fits: refinement on the normal equations, which never copies A. Each pass
 * gives the gradient in doubled precision, and they stop when the condition of R shows that no other
 * is needed, often after the first. Whatever cannot be certified is left to QR.
 */
import { termSums } from '../../factor/dependencies';
import { isTall } from '../../factor/factorize';
import { isModerate } from '../../factor/scaling';
import { divideBy, multiplyBy } from '../../factor/triangular/triangular';
import { allocate, reserve } from '../../kernels/allocate';
import { accumulate, addTo, corrected, type Doubled, doubledResidual } from '../../kernels/doubled';
import { precision } from '../../kernels/dtype';
import { clone, columnNorms, extent, scaledRows } from '../../kernels/operations';
import { FEW_COLUMNS } from '../../kernels/tuning';
import { adjoint, type View } from '../../kernels/view';
import { boundError, isAccurate, roundingGrowth, type Sensitivity } from '../certify/error-bound';
import { iterate } from '../certify/refine';
import { type GivenProblem, isDense, type Problem, type Settings } from '../problem';
import { degreesOfFreedom, type Solution, totalWeight } from '../solution';
import { selectByGram } from '../system/gram-selection';
import { type RangeSpace, rangeSpace } from '../system/range-space';
import { areMild, errorLeft, measure, responseOf } from './gram-error';
import { factorGram, type GramFactor, mostForOnePass } from './gram-factor';
import {
  gradientPass,
  type NormalEquations,
  subtractProduct,
  weighed,
  weightedNorms,
} from './gram-passes';
import type { Declined, Route } from './route';

/** A last correction that moves the residual by fewer u than this is within the rounding of its norm. */
const NEGLIGIBLE_MOVE = 64;

interface Refined {
  readonly x: Doubled;
  readonly residual: View;
  readonly residualNorms: Float64Array;
  readonly multipliers?: View;
  /** x less the origin of the passes. They round it, and κ² magnifies that rounding. */
  readonly offset: View;
  /** The relative error that may be left; absent without refinement. */
  readonly change?: number;
}

/** Refines x until the error that a step can leave is below `goal`. */
function refined(
  equations: NormalEquations,
  factor: GramFactor,
  held: RangeSpace | undefined,
  goal: number,
): Refined {
  const { A, b, constraints } = equations;
  const { R, norms, inverseNorm } = factor;
  const u = precision(A.dtype).unitRoundoff;
  const contraction = factor.contraction * (held?.errorFactor ?? 1);
  const condition = { inverseNorm, contraction };
  const rounding = { epsilon: roundingGrowth(A) * u, u, goal };
  const residual = reserve(b.rows, b.cols, A.dtype);
  const step = allocate(A.cols, b.cols, A.dtype);
  // For each right-hand side, ‖R·step‖.
  let moves: Float64Array;

  let offset = factor.x;
  let multipliers: Doubled | undefined;
  if (held && constraints) {
    offset = multiplyBy(R, offset);
    multipliers = { high: held.constrain(offset, constraints.d.high) };
    divideBy(R, offset);
  }
  let origin: View | undefined;
  let x: Doubled = { high: offset };
  let pass = gradientPass(equations);

  function advance(): void {
    pass(residual, step, offset, multipliers);
    moves = columnNorms(divideBy(R, step, true));
    if (held && constraints && multipliers) {
      const miss = doubledResidual(constraints.d, constraints.C, { high: offset });
      if (origin) accumulate(miss, constraints.C, { high: origin }, -1);
      multipliers = corrected(multipliers, held.constrain(step, miss.high));
      columnNorms(step).forEach((move, j) => (moves[j] += move));
    }
    divideBy(R, step);
    x = addTo({ high: offset, low: allocate(A.cols, b.cols, A.dtype) }, step);
    if (origin) x = corrected({ high: origin }, offset);
  }

  const isGoalTooFine = rounding.epsilon * contraction * inverseNorm * u > goal;
  if (
    factor.method === 'seminormal' ||
    contraction > mostForOnePass(u, true) ** 2 ||
    isGoalTooFine
  ) {
    // The rounding of x would come back as κ²u², so get near and then refine only the distance left.
    advance();
    origin = offset;
    offset = allocate(A.cols, b.cols, A.dtype);
    pass = gradientPass(equations, origin);
  }

  const change = iterate(() => {
    advance();
    let worst = 0;
    for (let j = 0; j < b.cols; j++) {
      worst = Math.max(worst, errorLeft(condition, measure(x.high, j, norms), moves[j], rounding));
    }
    return { change: worst, size: worst };
  }, goal);

  let residualNorms = weightedNorms(equations, residual);
  if (residualNorms.some((norm, j) => moves[j] > NEGLIGIBLE_MOVE * u * norm)) {
    subtractProduct(residual, A, step);
    residualNorms = weightedNorms(equations, residual);
  }
  return { x, residual, residualNorms, multipliers: multipliers?.high, offset, change };
}

function unrefined(equations: NormalEquations, { x }: GramFactor): Refined {
  const residual = subtractProduct(clone(equations.b), equations.A, x);
  return { x: { high: x }, residual, residualNorms: weightedNorms(equations, residual), offset: x };
}

/** The worst of the columns of x. */
function sensitivityOf(
  { ridge, constraints }: NormalEquations,
  factor: GramFactor,
  { x, offset, residualNorms, multipliers }: Refined,
  errorFactor = 1,
): Sensitivity {
  const { norms, contraction } = factor;
  const inRidge = ridge && columnNorms(scaledRows(x.high, ridge.map(Math.sqrt)));
  const rows =
    constraints &&
    scaledRows(
      adjoint(constraints.C.high),
      norms.map((norm) => 1 / norm),
    );
  const inConstraints = rows && multipliers && termSums(columnNorms(rows), multipliers);
  let [toF, toG] = [0, 0];
  for (let j = 0; j < offset.cols; j++) {
    const ySize = residualNorms[j] + (inRidge?.[j] ?? 0) + (inConstraints?.[j] ?? 0);
    const inG = ySize + measure(offset, j, norms).terms;
    const response = responseOf(factor, measure(x.high, j, norms), inG, errorFactor);
    toF = Math.max(toF, response.toF);
    toG = Math.max(toG, response.toG);
  }
  return { toF, toG, contraction: errorFactor * contraction };
}

/** Why the normal equations do not suit the form of a problem, if they do not. */
function objection(
  problem: Problem,
  { method = 'auto', rcond, refine }: Settings,
): string | undefined {
  const { A, covariance, constraints, compression } = problem;
  const { rows: m, cols: n } = A.high;
  if (method !== 'auto' || rcond !== undefined) return 'a method or an rcond was asked for';
  if (covariance || compression || A.low) return 'the problem is not one of plain rows';
  // Nearly square, reflectors take fewer flops.
  if (n === 0 || m < (n <= FEW_COLUMNS ? n : 2 * n)) return 'A is not tall';
  if (constraints && (refine === false || !isTall(A.high))) return 'constraints suit QR here';
  return undefined;
}

/** A solution but for what follows from the problem alone, and the norms of the weighted columns. */
export type NormalSolution = Omit<Solution, 'degreesOfFreedom'> & { readonly norms: Float64Array };

/** Whether its bound is small enough is for the caller to say. */
export function solveNormal(
  equations: NormalEquations,
  settings: Settings,
  showsDependence: (gram: View) => boolean = () => false,
): NormalSolution | Declined {
  const { A, b, weights, constraints } = equations;
  if (weights && !areMild(...extent(weights))) return { reason: 'weights are stiff' };
  for (const size of columnNorms(weighed(equations, b), 'max')) {
    if (size !== 0 && !isModerate(size, A.dtype)) return { reason: 'b is extreme or not finite' };
  }

  const { refine = true, goal = precision(A.dtype).unitRoundoff } = settings;
  const factor = factorGram(equations, refine, showsDependence);
  if ('reason' in factor) return factor;
  const held = constraints && rangeSpace(factor.R, constraints.C.high);
  const found = refine ? refined(equations, factor, held, goal) : unrefined(equations, factor);
  const response = sensitivityOf(equations, factor, found, held?.errorFactor);
  return {
    x: found.x,
    error: boundError(A, response, found) + (found.change ?? 0),
    rank: A.cols,
    method: factor.method,
    residual: found.residual,
    residualNorms: found.residualNorms,
    multipliers: found.multipliers,
    root: { R: factor.R, fixed: held?.fixed },
    norms: factor.norms,
  };
}

export const gram: Route<GivenProblem> = {
  name: 'gram',
  attempt(problem, settings) {
    if (!isDense(problem)) return { reason: 'A is not dense' };
    const reason = objection(problem, settings);
    if (reason) return { reason };
    const { dtype, weights, ridge, constraints } = problem;
    const [A, b] = [problem.A.high, problem.b.high];
    const [lowB, roots] = [problem.b.low, weights?.map(Math.sqrt)];
    const equations = { A, b, lowB, dtype, weights, roots, ridge, constraints };
    const found = solveNormal(equations, settings, (G) => !weights && !!selectByGram(problem, G));
    if ('reason' in found) return found;
    const { refine = true, goal } = settings;
    if (!isAccurate(found.error, precision(A.dtype).unitRoundoff, refine, goal))
      return { reason: 'the bound is one that QR may better' };
    return Object.assign(found, {
      degreesOfFreedom: degreesOfFreedom(problem, A.cols),
      columns: { norms: found.norms, weight: totalWeight(problem) },
    });
  },
};
