/**
 * Constraints on a fit whose triangle R is regular, of whatever kind (Golub and Businger 1964, section
 * 7). With R⁻ᴴCᴴ = QK, they fix the part of Rx in the range of Q, and leave the rest free.
 */
import { factorize } from '../../factor/factorize';
import { divideBy, type Triangular } from '../../factor/triangular/triangular';
import { leadingColumns } from '../../factor/unitary';
import { kernels } from '../../kernels/backend';
import { clone, product, solved } from '../../kernels/operations';
import { adjoint, type View } from '../../kernels/view';
import { scaledCondition } from '../methods/solver';
import type { Root } from '../result/root';

export interface RangeSpace {
  readonly fixed: Root['fixed'];
  /** How many times the error of the free fit this method may make. */
  readonly errorFactor: number;
  /** Overwrites w by Rx, for the x that minimizes ‖w − Rx‖ with Cx = d. Returns the multipliers. */
  constrain(w: View, d: View): View;
}

/** Orthonormal columns Q and a triangle R with X = QR. */
function thinFactors(X: View): { Q: View; R: View } {
  const { Q, R } = factorize(X);
  return { Q: leadingColumns(Q, X.cols), R };
}

/** For independent constraints. Costs O(np²) and p solves with R. */
export function rangeSpace(R: Triangular, C: View): RangeSpace {
  const { Q, R: K } = thinFactors(divideBy(R, clone(adjoint(C)), true));
  return {
    fixed: { inX: thinFactors(adjoint(C)).Q, inRx: Q },
    errorFactor: scaledCondition(K),
    constrain(w, d) {
      const excess = product(adjoint(Q), w);
      kernels().add(excess, solved(adjoint(K), 'lower', d), -1, 1);
      kernels().multiply(w, Q, excess, -1, 1);
      return solved(K, 'upper', excess);
    },
  };
}
