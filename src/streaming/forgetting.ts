/**
 * Directions that forgetting has faded into rounding.
 *
 * While an input is held constant, the singular value σ of the direction that it no longer excites
 * falls without end. Each step still rounds the triangle by ε, which couples that direction to the
 * residual r and moves x along it by ε‖r‖/σ². That outweighs x long before σ reaches the rank cut. So
 * the direction is given up, with its part of c, as soon as the move could be half of x.
 */
import { countAbove, dividedColumns } from '../factor/rank';
import { decomposeSingular } from '../factor/svd/svd';
import { scaledInverseNorm } from '../factor/triangular/estimate';
import { divideBy } from '../factor/triangular/triangular';
import {
  clone,
  columnNorms,
  product,
  scaleColumns,
  scaledRows,
  scaleRows,
} from '../kernels/operations';
import { adjoint, columnRange, magnitudeAt, rowRange, type View } from '../kernels/view';
import type { FoldedBand } from '../solve/problem';

/** Whether rounding moves a solution of this size by less than half, for unit columns. */
function isKnown(sigma: number, size: number, residualNorm: number, epsilon: number): boolean {
  // The residual is a floor for the size, so that an x near zero does not count against A.
  return epsilon * residualNorm <= (sigma * sigma * Math.max(size, residualNorm)) / 2;
}

/** Whether an estimate shows that no direction need be given up. */
export function isAllKnown({ R, c, norms, residualNorms }: FoldedBand, epsilon: number): boolean {
  const sigma = 1 / scaledInverseNorm(R, norms);
  const sizes = columnNorms(scaledRows(divideBy(R, clone(c)), norms));
  return sigma > 0 && sizes.every((size, j) => isKnown(sigma, size, residualNorms[j], epsilon));
}

/**
 * The equations Rx ≈ c in the directions that are still known, with the norms of what the others leave;
 * or nothing if the rank rule, at `cut`, would give up no fewer. A ridge overrides that rule.
 */
export function knownEquations(
  R: View,
  { c, norms, residualNorms }: FoldedBand,
  epsilon: number,
  { cut, hasRidge }: { cut: number; hasRidge: boolean },
): { A: View; b: View; residualNorms: Float64Array } | undefined {
  const { U, s, V } = decomposeSingular(dividedColumns(R, norms));
  const parts = product(adjoint(U), c);
  const rank = countAbove(s, cut * s[0]);
  let known = rank;
  residualNorms.forEach((norm, j) => {
    let [size, last] = [0, 0];
    for (let k = 0; k < rank; k++) {
      size = Math.hypot(size, magnitudeAt(parts, k, j) / s[k]);
      if (isKnown(s[k], size, norm, epsilon)) last = k + 1;
    }
    known = Math.min(known, last);
  });
  if (known === (hasRidge ? s.length : rank)) return undefined;

  const A = clone(adjoint(columnRange(V, 0, known)));
  scaleRows(A, A, s.subarray(0, known));
  scaleColumns(A, A, norms);
  const left = columnNorms(rowRange(parts, known)).map((norm, j) =>
    Math.hypot(norm, residualNorms[j]),
  );
  return { A, b: rowRange(parts, 0, known), residualNorms: left };
}
