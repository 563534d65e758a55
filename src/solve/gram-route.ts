/**
 * The default for tall fits: refinement on the normal equations, which reads A and never copies it.
 *
 * One pass forms AᴴA and Aᴴb, and shows that A is finite and needs no scaling. If A is well
 * conditioned, their Cholesky factor serves. If not, it preconditions a second pass, after which R
 * is as good as that of a QR (Fukaya et al. 2020), though no Q is stored. Each further pass gives
 * the gradient in doubled precision, and they stop when the condition of R shows that no other is
 * needed. Whatever cannot be certified is left to QR.
 */
import { gramFactor, gramNorms, shiftedFactor } from '../factor/cholesky-qr';
import { estimateTriangular } from '../factor/condition';
import { dividedColumns, numericalRank } from '../factor/rank';
import { isModerate } from '../factor/scaling';
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { precision } from '../kernels/dtype';
import { clone, columnNorms, entryNorm, product } from '../kernels/operations';
import { adjoint, magnitudeAt, setEntry, type View } from '../kernels/view';
import { doubledResidual } from './doubled';
import { boundError, roundingGrowth } from './error-bound';
import type { Solution } from './problem';
import { iterate } from './refine';

/** Up to this order, inverting R takes less time than the calls of an estimate. */
const SMALL_ORDER = 48;

/** Without refinement the normal equations must be nearly as accurate as QR. */
const MOST_UNREFINED = 10;

/** RᴴR ≈ AᴴA, and a first solution. Â = A·diag(norms)⁻¹ has unit columns. */
interface Start {
  readonly R: View;
  readonly x: View;
  readonly norms: Float64Array;
  /** ‖Â⁺‖, or a little more. */
  readonly inverseNorm: number;
  /** The share of ‖A(x − x*)‖ that survives a step, over u. */
  readonly contraction: number;
  readonly method: 'normal' | 'seminormal';
}

function scaledInverseNorm(R: View, norms: Float64Array): number {
  if (R.rows > SMALL_ORDER) return 1.25 / estimateTriangular(dividedColumns(R, norms)).smallest;
  const inverse = allocate(R.rows, R.rows, R.dtype);
  for (let j = 0; j < R.rows; j++) setEntry(inverse, j, j, norms[j]);
  kernels().solveTriangular(inverse, adjoint(R), 'lower');
  return entryNorm(inverse);
}

function begin(A: View, b: View, refine: boolean): Start | undefined {
  const { cols: n, dtype } = A;
  const u = precision(dtype).unitRoundoff;
  const gram = allocate(n, n, dtype);
  const cross = allocate(b.cols, n, dtype);
  kernels().choleskyPass({ X: A, V: b, gram, cross });
  const norms = gramNorms(gram);
  for (let j = 0; j < n; j++) if (!isModerate(norms[j], dtype)) return undefined;

  const solve = (lower: View, R: View) => {
    const x = clone(adjoint(cross));
    kernels().solveTriangular(x, adjoint(lower), 'lower');
    kernels().solveTriangular(x, R, 'upper');
    return x;
  };
  const first = gramFactor(gram);
  if (first !== undefined) {
    // Refinement would converge much further, but R must keep 2/3 of its digits for the covariance.
    const inverseNorm = scaledInverseNorm(first, norms);
    if (inverseNorm <= (refine ? u ** (-1 / 6) : MOST_UNREFINED)) {
      const x = solve(first, first);
      return { R: first, x, norms, inverseNorm, contraction: inverseNorm ** 2, method: 'normal' };
    }
  }

  const preconditioner = refine && (first ?? shiftedFactor(gram));
  if (!preconditioner) return undefined;
  kernels().choleskyPass({ X: A, V: b, R: preconditioner, gram, cross });
  const second = gramFactor(gram);
  if (second === undefined) return undefined;
  const R = product(second, preconditioner);
  const inverseNorm = scaledInverseNorm(R, norms);
  const contraction = inverseNorm + scaledInverseNorm(second, gramNorms(gram)) ** 2;
  if (!(contraction <= u ** -0.7) || numericalRank(R, A.rows) < n) return undefined;
  return { R, x: solve(second, R), norms, inverseNorm, contraction, method: 'seminormal' };
}

/** Sizes of column j of x, and of x̂ = diag(norms)·x. */
function measure(x: View, j: number, norms: Float64Array) {
  let [plain, scaled, least] = [0, 0, Infinity];
  for (let i = 0; i < x.rows; i++) {
    const entry = magnitudeAt(x, i, j);
    plain += entry * entry;
    scaled += (entry * norms[i]) ** 2;
    least = Math.min(least, entry * norms[i]);
  }
  return { plain: Math.sqrt(plain), scaled: Math.sqrt(scaled), least };
}

/** Refines `start.x` in place. Returns the residual, and the relative error that may be left. */
function correct(A: View, b: View, start: Start, leastNorm: number) {
  const { R, x, norms, inverseNorm, contraction } = start;
  const { dtype } = A;
  const u = precision(dtype).unitRoundoff;
  const survival = Math.min(1, roundingGrowth(A) * u * contraction);

  // Rounding x itself would come back as κ²u², so past one pass, refine its distance from the start.
  const base =
    start.method === 'seminormal' && doubledResidual({ high: b }, { high: A }, { high: x });
  const origin = base && { x: clone(x), gradient: product(adjoint(A), base.low) };
  const unknown = base ? allocate(x.rows, x.cols, dtype) : x;
  const residual = base ? base.low : allocate(b.rows, b.cols, dtype);
  const step = allocate(x.rows, x.cols, dtype);
  let moves: Float64Array = norms;

  const change = iterate(() => {
    kernels().normalResidual(residual, step, A, unknown, base ? base.high : b);
    if (origin) kernels().add(step, origin.gradient, 1, 1);
    kernels().solveTriangular(step, adjoint(R), 'lower');
    moves = columnNorms(step);
    kernels().solveTriangular(step, R, 'upper');
    kernels().add(unknown, step, 1, 1);
    if (origin) {
      kernels().copy(x, origin.x, 'all');
      kernels().add(x, unknown, 1, 1);
    }

    // Every coefficient must settle, down to those whose terms are √u of the whole.
    let change = 0;
    for (let j = 0; j < x.cols; j++) {
      const { plain, scaled, least } = measure(x, j, norms);
      const unit = Math.min(plain * leastNorm, Math.max(least, Math.sqrt(u) * scaled));
      if (moves[j] !== 0) change = Math.max(change, (survival * inverseNorm * moves[j]) / unit);
    }
    return { change, size: change };
  }, u);

  const isStale = columnNorms(residual).some((norm, j) => moves[j] > 64 * u * norm);
  if (isStale) kernels().multiply(residual, A, step, -1, 1);
  return { residual, change, rounded: unknown };
}

/** The fit, if A has clearly full rank and both A and b are finite and of moderate size. */
export function fitByGram(A: View, b: View, refine: boolean): Solution | undefined {
  const { rows: m, cols: n, dtype } = A;
  if (n === 0 || m < 2 * n) return undefined;
  if (!columnNorms(b, 'max').every((size) => size === 0 || isModerate(size, dtype)))
    return undefined;
  const start = begin(A, b, refine);
  if (start === undefined) return undefined;

  const { R, x, norms, inverseNorm, contraction, method } = start;
  const leastNorm = norms.reduce((least, norm) => Math.min(least, norm));
  const { residual, change, rounded } = refine
    ? correct(A, b, start, leastNorm)
    : { residual: plainResidual(A, b, x), change: undefined, rounded: x };
  const residualNorms = columnNorms(residual);

  let amplification = 0;
  for (let j = 0; j < x.cols; j++) {
    const { plain, scaled } = measure(x, j, norms);
    const squared = residualNorms[j] + measure(rounded, j, norms).scaled;
    const error = (inverseNorm * (scaled + inverseNorm * squared)) / leastNorm;
    if (error !== 0) amplification = Math.max(amplification, error / plain);
  }
  const u = precision(dtype).unitRoundoff;
  const error =
    boundError({ A: { high: A } }, { toF: amplification, toG: 0, contraction }, change) +
    (change ?? 0);
  if (!(error <= (refine ? 32 * u : Math.sqrt(u)))) return undefined;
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

function plainResidual(A: View, b: View, x: View): View {
  const residual = clone(b);
  kernels().multiply(residual, A, x, -1, 1);
  return residual;
}
