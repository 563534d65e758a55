/**
 * The default for tall fits: refinement on the normal equations, which never copies A. Each pass
 * gives the gradient in doubled precision, and they stop when the condition of R shows that no other
 * is needed, often after the first. Whatever cannot be certified is left to QR.
 */
import { isModerate } from '../factor/scaling';
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { precision } from '../kernels/dtype';
import { columnNorms, converted, product, reals } from '../kernels/operations';
import { FEW_COLUMNS } from '../kernels/tuning';
import { adjoint, magnitudeAt, type View } from '../kernels/view';
import { rounded } from '../kernels/doubled';
import { boundError, roundingGrowth } from './error-bound';
import { type Start, startFromGram } from './gram-start';
import { gradientPass, type NormalEquations, weighed, weightedNorms } from './normal-equations';
import { workingType } from './options';
import type { Problem, Solution } from './problem';
import { iterate } from './refine';
import { STIFF } from './system';

/** A bound above this many u is one that QR may better. */
const MOST_ERROR = 32;

/** A last correction that moves the residual by fewer u than this is not worth a pass over A. */
const NEGLIGIBLE_MOVE = 64;

interface Corrected {
  readonly x: View;
  readonly residual: View;
  readonly residualNorms: Float64Array;
  /** The part of x that the passes saw, and whose rounding they magnify by κ². */
  readonly unknown: View;
  /** The relative error that may be left; absent without refinement. */
  readonly change?: number;
}

/** Sizes of column j of x̂ = diag(norms)·x. `plain` is that of x itself, in the least of those units. */
function measure(x: View, j: number, norms: Float64Array) {
  let unit = Infinity;
  for (let i = 0; i < x.rows; i++) unit = Math.min(unit, norms[i]);
  let plain = 0;
  let scaled = 0;
  let least = Infinity;
  for (let i = 0; i < x.rows; i++) {
    const entry = magnitudeAt(x, i, j);
    plain += (entry * unit) ** 2;
    scaled += (entry * norms[i]) ** 2;
    least = Math.min(least, entry * norms[i]);
  }
  return { plain: Math.sqrt(plain), scaled: Math.sqrt(scaled), least };
}

function correct(equations: NormalEquations, start: Start): Corrected {
  const { A, b } = equations;
  const { R, norms, inverseNorm, contraction } = start;
  const { dtype } = A;
  const u = precision(dtype).unitRoundoff;
  const survival = Math.min(1, roundingGrowth(A) * u * contraction);
  const residual = allocate(b.rows, b.cols, dtype);
  const step = allocate(A.cols, b.cols, dtype);
  let moves: Float64Array;

  let { x } = start;
  let unknown = x;
  let origin: View | undefined;
  let pass = gradientPass(equations);

  function advance(): void {
    pass(residual, step, unknown);
    kernels().solveTriangular(step, adjoint(R), 'lower');
    moves = columnNorms(step);
    kernels().solveTriangular(step, R, 'upper');
    kernels().add(unknown, step, 1, 1);
    if (origin) x = rounded(origin, unknown);
  }

  if (start.method === 'seminormal') {
    // The rounding of x would come back as κ²u², so get near and then refine only the distance left.
    advance();
    origin = x;
    unknown = allocate(x.rows, x.cols, dtype);
    pass = gradientPass(equations, origin);
  }

  const change = iterate(() => {
    advance();
    // Every coefficient must settle, down to those whose terms are √u of the whole.
    let worst = 0;
    for (let j = 0; j < x.cols; j++) {
      const { plain, scaled, least } = measure(x, j, norms);
      const size = Math.min(plain, Math.max(least, Math.sqrt(u) * scaled));
      if (moves[j] !== 0) worst = Math.max(worst, (survival * inverseNorm * moves[j]) / size);
    }
    return { change: worst, size: worst };
  }, u);

  let residualNorms = weightedNorms(equations, residual);
  if (residualNorms.some((norm, j) => moves[j] > NEGLIGIBLE_MOVE * u * norm)) {
    kernels().multiply(residual, A, step, -1, 1);
    residualNorms = weightedNorms(equations, residual);
  }
  return { x, residual, residualNorms, unknown, change };
}

function uncorrected(equations: NormalEquations, { x }: Start): Corrected {
  const residual = rounded(equations.b, product(equations.A, x), -1);
  return { x, residual, residualNorms: weightedNorms(equations, residual), unknown: x };
}

/** The square roots of weights that are moderate and not stiff, and how many are positive. */
function mildRoots(weights: Float64Array): { roots: Float64Array; rows: number } | undefined {
  const roots = reals(weights.length);
  let [least, most, rows] = [Infinity, 0, 0];
  for (let i = 0; i < weights.length; i++) {
    if (weights[i] === 0) continue;
    roots[i] = Math.sqrt(weights[i]);
    least = Math.min(least, roots[i]);
    most = Math.max(most, roots[i]);
    rows++;
  }
  return isModerate(most ** 2, 'float64') && most <= STIFF * least ? { roots, rows } : undefined;
}

function fitEquations(
  equations: NormalEquations,
  rows: number,
  refine: boolean,
): Solution | undefined {
  const { A, b, ridge } = equations;
  const { cols: n, dtype } = A;
  for (const size of columnNorms(weighed(equations, b), 'max'))
    if (size !== 0 && !isModerate(size, dtype)) return undefined;
  const start = startFromGram(equations, refine);
  if (start === undefined) return undefined;

  const { R, norms, inverseNorm, contraction, method } = start;
  const finish = refine ? correct : uncorrected;
  const { x, residual, residualNorms, unknown, change } = finish(equations, start);
  const inRidge = ridge ? columnNorms(x).map((norm) => Math.sqrt(ridge) * norm) : undefined;
  const sensitivity = { toF: 0, toG: 0, contraction };
  for (let j = 0; j < x.cols; j++) {
    const { plain, scaled } = measure(x, j, norms);
    const inG = residualNorms[j] + (inRidge?.[j] ?? 0) + measure(unknown, j, norms).scaled;
    if (scaled === 0 && inG === 0) continue;
    sensitivity.toF = Math.max(sensitivity.toF, (inverseNorm * scaled) / plain);
    sensitivity.toG = Math.max(sensitivity.toG, (inverseNorm * inverseNorm * inG) / plain);
  }
  const u = precision(dtype).unitRoundoff;
  const error = boundError({ A: { high: A } }, sensitivity, change) + (change ?? 0);
  if (!(error <= (refine ? MOST_ERROR * u : Math.sqrt(u)))) return undefined;
  return {
    x: { high: x },
    error,
    residual,
    residualNorms,
    rank: n,
    degreesOfFreedom: Math.max(0, rows - n),
    root: { R },
    method,
  };
}

/**
 * The fit, if A is tall or small and clearly of full rank, A and b are finite and of moderate size,
 * and the weights are not stiff.
 */
export function fitByGram(
  A: View,
  b: View,
  { weights, ridge, refine = true }: Pick<Problem, 'weights' | 'ridge'> & { refine?: boolean } = {},
): Solution | undefined {
  const { rows: m, cols: n, dtype } = A;
  if (n === 0 || m < (n <= FEW_COLUMNS ? n : 2 * n)) return undefined;
  if (!weights && !ridge) return fitEquations({ A, b, dtype }, m, refine);

  const working = workingType(dtype);
  const weighing = weights && mildRoots(weights);
  if (weights && !weighing) return undefined;
  const equations = { A: converted(A, working), b: converted(b, working), dtype, weights, ridge };
  return fitEquations({ ...equations, roots: weighing?.roots }, weighing?.rows ?? m, refine);
}
