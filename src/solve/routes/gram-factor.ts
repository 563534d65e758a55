/**
 * A triangular factor and a first solution for a tall fit, from passes that only read A. Here A and
 * b stand for the weighted rows, with those of any ridge below them.
 *
 * One pass forms AᴴA and Aᴴb, and shows that A is finite and needs no scaling. If A is well
 * conditioned, their Cholesky factor serves. If not, it preconditions a second pass, after which R
 * is as good as that of a QR (Fukaya et al. 2020), though no Q is stored. This is Cholesky QR with its
 * last pass left to refinement, so it stops on what refinement needs and not on orthogonality.
 */
import { gramFactor, gramNorms, shiftedFactor } from '../../factor/cholesky-qr';
import { isClearlyFullRank, numericalRank, rankTolerance } from '../../factor/rank';
import { isModerate } from '../../factor/scaling';
import { denseTriangle, type DenseTriangle } from '../../factor/triangular/dense';
import { scaledInverseNorm } from '../../factor/triangular/estimate';
import { divideBy } from '../../factor/triangular/triangular';
import { precision } from '../../kernels/dtype';
import { clone, product } from '../../kernels/operations';
import { adjoint, type View } from '../../kernels/view';
import type { Condition } from './gram-error';
import { gramPass, type NormalEquations } from './gram-passes';
import type { Declined } from './route';

/**
 * One pass leaves R off by uκ². Refinement would converge much further, but R must keep 2/3 of its
 * digits for the covariance. Without refinement, κ² may cost only a digit more than the κ of a QR.
 */
export const mostForOnePass = (u: number, refine: boolean): number => (refine ? u ** (-1 / 6) : 10);

/**
 * After two passes a step of refinement leaves about uκ of the error, times up to 2¹⁰ for long sums.
 * At this κ it still gains 2 digits in double precision, and beyond it QR takes fewer passes.
 */
export const mostForTwoPasses = (u: number): number => u ** -0.7;

/** RᴴR ≈ AᴴA, a first solution, and the norms of the columns of A. */
export interface GramFactor extends Condition {
  readonly R: DenseTriangle;
  readonly x: View;
  readonly norms: Float64Array;
  readonly method: 'normal' | 'seminormal';
}

function checkRank(factor: GramFactor, { dtype }: NormalEquations): GramFactor | Declined {
  const { R, norms, inverseNorm } = factor;
  const n = norms.length;
  const isFull =
    isClearlyFullRank(R, norms, rankTolerance(n, dtype), inverseNorm) ||
    numericalRank(R.entries, { dtype }) === n;
  return isFull ? factor : { reason: 'columns depend on each other' };
}

/** R⁻¹·L⁻ᴴ·crossᴴ. */
function firstSolution(cross: View, L: DenseTriangle, R: DenseTriangle): View {
  return divideBy(R, divideBy(L, clone(adjoint(cross)), true));
}

/** `showsDependence` is asked about a Gram matrix that does not serve, to save the second pass. */
export function factorGram(
  equations: NormalEquations,
  refine: boolean,
  showsDependence: (gram: View) => boolean,
): GramFactor | Declined {
  const { cols: n, dtype } = equations.A;
  const u = precision(dtype).unitRoundoff;
  const { gram, cross } = gramPass(equations);
  const norms = gramNorms(gram);
  for (let j = 0; j < n; j++) {
    if (!isModerate(norms[j], dtype)) return { reason: 'a column is zero, extreme or not finite' };
  }

  const first = gramFactor(gram);
  if (first !== undefined) {
    const R = denseTriangle(first);
    const inverseNorm = scaledInverseNorm(R, norms);
    if (inverseNorm <= mostForOnePass(u, refine)) {
      const x = firstSolution(cross, R, R);
      const contraction = inverseNorm ** 2;
      return checkRank({ R, x, norms, inverseNorm, contraction, method: 'normal' }, equations);
    }
  }

  if (showsDependence(gram)) return { reason: 'columns depend on each other' };
  const declined = { reason: 'A is too ill conditioned' };
  const preconditioner = refine && (first ?? shiftedFactor(gram));
  if (!preconditioner) return declined;
  const again = gramPass(equations, preconditioner);
  const second = gramFactor(again.gram);
  if (second === undefined) return declined;
  const [L, R] = [second, product(second, preconditioner)].map(denseTriangle);
  const inverseNorm = scaledInverseNorm(R, norms);
  const contraction = inverseNorm + scaledInverseNorm(L, gramNorms(again.gram)) ** 2;
  if (!(contraction <= mostForTwoPasses(u))) return declined;
  const x = firstSolution(again.cross, L, R);
  return checkRank({ R, x, norms, inverseNorm, contraction, method: 'seminormal' }, equations);
}
