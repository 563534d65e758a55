/**
 * The default for tall fits: refinement on the normal equations, which never copies A. Each pass
 * gives the gradient in doubled precision, and they stop when the condition of R shows that no other
 * is needed, often after the first. Whatever cannot be certified is left to QR.
 */
import { termSums } from '../../factor/dependencies';
import { isTall } from '../../factor/factorize';
import { isModerate } from '../../factor/scaling';
import { divideBy, multiplyBy } from '../../factor/triangular/triangular';
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import {
  accumulate,
  corrected,
  type Doubled,
  doubledResidual,
  rounded,
} from '../../kernels/doubled';
import { precision } from '../../kernels/dtype';
import { columnNorms, extent, product, scaledRows } from '../../kernels/operations';
import { FEW_COLUMNS } from '../../kernels/tuning';
import { adjoint, magnitudeAt, type View } from '../../kernels/view';
import { boundError, isAccurate, roundingGrowth, type Sensitivity } from '../certify/error-bound';
import { iterate } from '../certify/refine';
import { type GivenProblem, isDense, type Problem, type Settings } from '../problem';
import { degreesOfFreedom, totalWeight } from '../solution';
import { selectByGram } from '../system/gram-selection';
import { type RangeSpace, rangeSpace } from '../system/range-space';
import { STIFF } from '../system/system';
import { factorGram, type GramFactor, mostForOnePass } from './gram-factor';
import { gradientPass, type NormalEquations, weighed, weightedNorms } from './gram-passes';
import type { Route } from './route';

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

/**
 * Sizes of column j of x. The terms are diag(norms)·x; `plain` is the norm of x itself, times the
 * least of the norms, so that an error in the terms over `plain` bounds the relative error of x.
 */
function measure(x: View, j: number, norms: Float64Array) {
  let unit = Infinity;
  for (let i = 0; i < x.rows; i++) unit = Math.min(unit, norms[i]);
  let plain = 0;
  let terms = 0;
  let leastTerm = Infinity;
  for (let i = 0; i < x.rows; i++) {
    const entry = magnitudeAt(x, i, j);
    plain += (entry * unit) ** 2;
    terms += (entry * norms[i]) ** 2;
    leastTerm = Math.min(leastTerm, entry * norms[i]);
  }
  return { plain: Math.sqrt(plain), terms: Math.sqrt(terms), leastTerm };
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
  const leftByStep = Math.min(1, roundingGrowth(A) * u * contraction);
  const residual = allocate(b.rows, b.cols, A.dtype);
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
    if (origin === undefined && goal < u) x = corrected({ high: offset }, step);
    kernels().add(offset, step, 1, 1);
    if (origin) x = corrected({ high: origin }, offset);
  }

  if (factor.method === 'seminormal' || contraction > mostForOnePass(u, true) ** 2) {
    // The rounding of x would come back as κ²u², so get near and then refine only the distance left.
    advance();
    origin = offset;
    offset = allocate(A.cols, b.cols, A.dtype);
    pass = gradientPass(equations, origin);
  }

  const change = iterate(() => {
    advance();
    // Every coefficient must settle, down to those whose terms are √u of the whole.
    let worst = 0;
    for (let j = 0; j < b.cols; j++) {
      const { plain, terms, leastTerm } = measure(x.high, j, norms);
      const size = Math.min(plain, (Math.max(leastTerm, Math.sqrt(u) * terms) * u) / goal);
      if (moves[j] !== 0) worst = Math.max(worst, (leftByStep * inverseNorm * moves[j]) / size);
    }
    return { change: worst, size: worst };
  }, goal);

  let residualNorms = weightedNorms(equations, residual);
  if (residualNorms.some((norm, j) => moves[j] > NEGLIGIBLE_MOVE * u * norm)) {
    kernels().multiply(residual, A, step, -1, 1);
    residualNorms = weightedNorms(equations, residual);
  }
  return { x, residual, residualNorms, multipliers: multipliers?.high, offset, change };
}

function unrefined(equations: NormalEquations, { x }: GramFactor): Refined {
  const residual = rounded(equations.b, product(equations.A, x), -1);
  return { x: { high: x }, residual, residualNorms: weightedNorms(equations, residual), offset: x };
}

/** The responses of `sensitivity`, bounded from ‖Â⁺‖ alone, since probes would cost as much as a small fit. */
function sensitivityOf(
  { ridge, constraints }: NormalEquations,
  { norms, inverseNorm, contraction }: GramFactor,
  { x, offset, residualNorms, multipliers }: Refined,
  errorFactor = 1,
): Sensitivity {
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
    const { plain, terms } = measure(x.high, j, norms);
    const ySize = residualNorms[j] + (inRidge?.[j] ?? 0) + (inConstraints?.[j] ?? 0);
    const inG = ySize + measure(offset, j, norms).terms;
    if (terms === 0 && inG === 0) continue;
    toF = Math.max(toF, (errorFactor * inverseNorm * terms) / plain);
    toG = Math.max(toG, (inverseNorm * inverseNorm * inG) / plain);
  }
  return { toF, toG, contraction: errorFactor * contraction };
}

/** Why the normal equations do not suit the form of a problem, if they do not. */
function objection(
  problem: Problem,
  { method = 'auto', rcond, refine }: Settings,
): string | undefined {
  const { A, b, weights, covariance, constraints, compression } = problem;
  const { rows: m, cols: n } = A.high;
  if (method !== 'auto' || rcond !== undefined) return 'a method or an rcond was asked for';
  if (covariance || compression || A.low || b.low) return 'the problem is not one of plain rows';
  // Nearly square, reflectors take fewer flops.
  if (n === 0 || m < (n <= FEW_COLUMNS ? n : 2 * n)) return 'A is not tall';
  if (constraints && (refine === false || !isTall(A.high))) return 'constraints suit QR here';
  if (weights === undefined) return undefined;
  const [least, most] = extent(weights);
  return isModerate(most, 'float64') && most <= STIFF ** 2 * least
    ? undefined
    : 'weights are stiff';
}

export const gram: Route<GivenProblem> = {
  name: 'gram',
  attempt(problem, settings) {
    if (!isDense(problem)) return { reason: 'A is not dense' };
    const reason = objection(problem, settings);
    if (reason) return { reason };
    const { dtype, weights, ridge, constraints } = problem;
    const [A, b] = [problem.A.high, problem.b.high];
    const equations = { A, b, dtype, weights, roots: weights?.map(Math.sqrt), ridge, constraints };
    for (const size of columnNorms(weighed(equations, b), 'max')) {
      if (size !== 0 && !isModerate(size, A.dtype)) return { reason: 'b is extreme or not finite' };
    }

    const u = precision(A.dtype).unitRoundoff;
    const { refine = true, goal = u } = settings;
    const factor = factorGram(equations, refine, (G) => !weights && !!selectByGram(problem, G));
    if ('reason' in factor) return factor;
    const held = constraints && rangeSpace(factor.R, constraints.C.high);
    const found = refine ? refined(equations, factor, held, goal) : unrefined(equations, factor);
    const response = sensitivityOf(equations, factor, found, held?.errorFactor);
    const error = boundError(A, response, found) + (found.change ?? 0);
    if (!isAccurate(error, u, refine, goal))
      return { reason: 'the bound is one that QR may better' };
    return {
      x: found.x,
      error,
      rank: A.cols,
      degreesOfFreedom: degreesOfFreedom(problem, A.cols),
      method: factor.method,
      residual: found.residual,
      residualNorms: found.residualNorms,
      multipliers: found.multipliers,
      root: { R: factor.R, fixed: held?.fixed },
      columns: { norms: factor.norms, weight: totalWeight(problem) },
    };
  },
};
