/**
 * The default for tall fits: refinement on the normal equations, which never copies A. Each pass
 * gives the gradient in doubled precision, and they stop when the condition of R shows that no other
 * is needed, often after the first. Whatever cannot be certified is left to QR.
 */
import { isModerate } from '../factor/scaling';
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { precision } from '../kernels/dtype';
import { columnNorms, product } from '../kernels/operations';
import { adjoint, magnitudeAt, type View } from '../kernels/view';
import { doubledResidual, rounded } from './doubled';
import { boundError, roundingGrowth } from './error-bound';
import { type Start, startFromGram } from './gram-start';
import type { Solution } from './problem';
import { iterate } from './refine';

/** Nearly square, reflectors take fewer flops; but with this few columns only calls count. */
const FEW_COLUMNS = 32;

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

function correct(A: View, b: View, start: Start): Corrected {
  const { R, norms, inverseNorm, contraction } = start;
  const { dtype } = A;
  const u = precision(dtype).unitRoundoff;
  const survival = Math.min(1, roundingGrowth(A) * u * contraction);
  const residual = allocate(b.rows, b.cols, dtype);
  const step = allocate(A.cols, b.cols, dtype);
  let moves: Float64Array;

  /** Corrects `unknown` towards the fit of `target`, and of a remainder with this gradient. */
  function pass(unknown: View, target: View, gradient?: View): void {
    kernels().normalResidual(residual, step, A, unknown, target);
    if (gradient) kernels().add(step, gradient, 1, 1);
    kernels().solveTriangular(step, adjoint(R), 'lower');
    moves = columnNorms(step);
    kernels().solveTriangular(step, R, 'upper');
    kernels().add(unknown, step, 1, 1);
  }

  let { x } = start;
  let unknown = x;
  let advance = () => pass(x, b);
  if (start.method === 'seminormal') {
    // The rounding of x would come back as κ²u², so get near and then refine only the distance left.
    advance();
    const near = x;
    const { high, low } = doubledResidual({ high: b }, { high: A }, { high: near });
    const gradient = product(adjoint(A), low);
    unknown = allocate(x.rows, x.cols, dtype);
    advance = () => {
      pass(unknown, high, gradient);
      x = rounded(near, unknown);
    };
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

  let residualNorms = columnNorms(residual);
  if (residualNorms.some((norm, j) => moves[j] > NEGLIGIBLE_MOVE * u * norm)) {
    kernels().multiply(residual, A, step, -1, 1);
    residualNorms = columnNorms(residual);
  }
  return { x, residual, residualNorms, unknown, change };
}

function uncorrected(A: View, b: View, { x }: Start): Corrected {
  const residual = rounded(b, product(A, x), -1);
  return { x, residual, residualNorms: columnNorms(residual), unknown: x };
}

/** The fit, if A is tall or small and clearly of full rank, and A and b are finite and of moderate size. */
export function fitByGram(A: View, b: View, refine: boolean): Solution | undefined {
  const { rows: m, cols: n, dtype } = A;
  if (n === 0 || m < (n <= FEW_COLUMNS ? n : 2 * n)) return undefined;
  for (const size of columnNorms(b, 'max'))
    if (size !== 0 && !isModerate(size, dtype)) return undefined;
  const start = startFromGram(A, b, refine);
  if (start === undefined) return undefined;

  const { R, norms, inverseNorm, contraction, method } = start;
  const finish = refine ? correct : uncorrected;
  const { x, residual, residualNorms, unknown, change } = finish(A, b, start);
  const sensitivity = { toF: 0, toG: 0, contraction };
  for (let j = 0; j < x.cols; j++) {
    const { plain, scaled } = measure(x, j, norms);
    const inG = residualNorms[j] + measure(unknown, j, norms).scaled;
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
    degreesOfFreedom: m - n,
    root: { R },
    method,
  };
}
