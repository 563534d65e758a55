/** Standard errors and bands of linear functions gᵀx of a model's unknowns, at any rank. */
import { kernels } from '../kernels/backend';
import { columnNorms, scaleRows, selectRows, solved } from '../kernels/operations';
import { adjoint, columnRange, rowRange, type View } from '../kernels/view';

/**
 * A[:, columns] = Q·R to within `noise`, for a design matrix or Jacobian A. R = [R₁₁ R₁₂] has as many
 * rows as the rank, and R₁₁ is upper triangular and regular.
 */
export interface Dependence {
  readonly columns: Int32Array;
  readonly R: View;
  /** The norm of the error in each column of R. */
  readonly noise: Float64Array;
}

/**
 * For each column g of G, the column R₁₁⁻ᵀg₁ of Z, so that ZᵀZ is the covariance of Gᵀx over σ². That
 * holds where gᵀx is estimable: where g lies in the row space of A, so that g₂ = R₁₂ᵀz.
 */
export function whiten(
  { columns, R, noise }: Dependence,
  G: View,
): { Z: View; deviations: Float64Array } {
  const rank = R.rows;
  const [R11, R12] = [columnRange(R, 0, rank), columnRange(R, rank)];
  const ordered = selectRows(G, columns);
  const Z = rowRange(ordered, 0, rank);
  kernels().solveTriangular(Z, adjoint(R11), 'lower');
  const deviations = columnNorms(Z);
  if (rank === R.cols) return { Z, deviations };

  // A dependent column is uncertain by its own noise and by that of the columns it is made of.
  const shares = solved(R11, 'upper', R12);
  scaleRows(shares, shares, noise.subarray(0, rank));
  const slack = columnNorms(shares, 'one').map(
    (inherited, k) => inherited + noise[rank + k] || Number.MIN_VALUE,
  );
  const misfit = rowRange(ordered, rank);
  kernels().multiply(misfit, adjoint(R12), Z, -1, 1);
  scaleRows(misfit, misfit, slack, 'divide');
  columnNorms(misfit, 'max').forEach((excess, i) => {
    if (!(excess <= deviations[i])) deviations[i] = Infinity;
  });
  return { Z, deviations };
}
