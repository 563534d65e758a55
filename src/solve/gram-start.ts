/**
 * A triangular factor and a first solution for a tall fit, from passes that only read A. Here A and
 * b stand for the weighted rows, with those of any ridge below them.
 *
 * One pass forms AᴴA and Aᴴb, and shows that A is finite and needs no scaling. If A is well
 * conditioned, their Cholesky factor serves. If not, it preconditions a second pass, after which R
 * is as good as that of a QR (Fukaya et al. 2020), though no Q is stored.
 */
import { gramFactor, gramNorms, shiftedFactor } from '../factor/cholesky-qr';
import { estimateExtremes } from '../factor/triangular/estimate';
import { dividedColumns, numericalRank, rankTolerance } from '../factor/rank';
import { isModerate } from '../factor/scaling';
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { precision } from '../kernels/dtype';
import { clone, converted, entryNorm, product } from '../kernels/operations';
import { adjoint, setEntry, type View, view } from '../kernels/view';
import { gramPass, type NormalEquations } from './normal-equations';

/** Up to this order, inverting R takes less time than the calls of an estimate. */
const SMALL_ORDER = 64;

/** Without refinement the normal equations must be nearly as accurate as QR. */
const MOST_UNREFINED = 10;

/** RᴴR ≈ AᴴA, and a first solution. Â = A·diag(norms)⁻¹ has unit columns. */
export interface Start {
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
  if (R.rows > SMALL_ORDER) return 1.25 / estimateExtremes(dividedColumns(R, norms)).smallest;
  const inverse = allocate(R.rows, R.rows, R.dtype);
  for (let j = 0; j < R.rows; j++) setEntry(inverse, j, j, norms[j]);
  kernels().solveTriangular(inverse, adjoint(R), 'lower');
  return entryNorm(view(inverse.data, R.dtype, inverse.offset, R.rows ** 2, 1, 1, 0));
}

function hasFullRank(
  { A, dtype }: NormalEquations,
  R: View,
  norms: Float64Array,
  inverseNorm: number,
): boolean {
  // With unit columns, σ₁ is at most √n.
  if (4 * Math.sqrt(A.cols) * rankTolerance(Math.max(A.rows, A.cols), dtype) * inverseNorm < 1)
    return true;
  return numericalRank(converted(dividedColumns(R, norms), dtype)) === A.cols;
}

/** R⁻¹·lower⁻ᴴ·crossᴴ. */
function firstSolution(cross: View, lower: View, R: View): View {
  const x = clone(adjoint(cross));
  kernels().solveTriangular(x, adjoint(lower), 'lower');
  kernels().solveTriangular(x, R, 'upper');
  return x;
}

/** Nothing, unless A is finite, of moderate size and clearly of full rank. */
export function startFromGram(equations: NormalEquations, refine: boolean): Start | undefined {
  const { cols: n, dtype } = equations.A;
  const u = precision(dtype).unitRoundoff;
  const { gram, cross } = gramPass(equations);
  const norms = gramNorms(gram);
  for (let j = 0; j < n; j++) if (!isModerate(norms[j], dtype)) return undefined;

  const first = gramFactor(gram);
  if (first !== undefined) {
    // Refinement would converge much further, but R must keep 2/3 of its digits for the covariance.
    const inverseNorm = scaledInverseNorm(first, norms);
    if (inverseNorm <= (refine ? u ** (-1 / 6) : MOST_UNREFINED)) {
      if (!hasFullRank(equations, first, norms, inverseNorm)) return undefined;
      const x = firstSolution(cross, first, first);
      return { R: first, x, norms, inverseNorm, contraction: inverseNorm ** 2, method: 'normal' };
    }
  }

  const preconditioner = refine && (first ?? shiftedFactor(gram));
  if (!preconditioner) return undefined;
  const again = gramPass(equations, preconditioner);
  const second = gramFactor(again.gram);
  if (second === undefined) return undefined;
  const R = product(second, preconditioner);
  const inverseNorm = scaledInverseNorm(R, norms);
  const contraction = inverseNorm + scaledInverseNorm(second, gramNorms(again.gram)) ** 2;
  if (!(contraction <= u ** -0.7)) return undefined;
  if (!hasFullRank(equations, R, norms, inverseNorm)) return undefined;
  const x = firstSolution(again.cross, second, R);
  return { R, x, norms, inverseNorm, contraction, method: 'seminormal' };
}
