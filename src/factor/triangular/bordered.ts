/** The factor of a sparse matrix with a few more rows, which would fill a true triangle. */
import { kernels } from '../../kernels/backend';
import { clone, columnNorms, product } from '../../kernels/operations';
import { adjoint, rowRange, transposed, type View } from '../../kernels/view';
import { applyUnitary, leadingColumns, type Unitary } from '../unitary';
import type { TriangularOperations } from './operations';
import { measureCancelled } from './row-norms';
import { sparseOperations, type SparseTriangle } from './sparse';

/** diag(T, I)·Wᴴ·inner, for a small dense triangle T. It serves wherever a triangle does. */
export interface BorderedTriangle {
  readonly kind: 'bordered';
  readonly inner: SparseTriangle;
  readonly W: Unitary;
  readonly T: View;
}

function solve({ inner, W, T }: BorderedTriangle, X: View, isAdjoint: boolean): void {
  const top = rowRange(X, 0, T.rows);
  if (isAdjoint) sparseOperations.solve(inner, X, true);
  else kernels().solveTriangular(top, T, 'upper');
  applyUnitary(W, X, isAdjoint);
  if (isAdjoint) kernels().solveTriangular(top, adjoint(T), 'lower');
  else sparseOperations.solve(inner, X, false);
}

function multiply({ inner, W, T }: BorderedTriangle, X: View, isAdjoint: boolean): View {
  const Y = isAdjoint ? clone(X) : sparseOperations.multiply(inner, X, false);
  const top = rowRange(Y, 0, T.rows);
  if (!isAdjoint) applyUnitary(W, Y, true);
  kernels().copy(top, product(isAdjoint ? adjoint(T) : T, top), 'all');
  if (!isAdjoint) return Y;
  applyUnitary(W, Y, false);
  return sparseOperations.multiply(inner, Y, true);
}

/** The inverse is inner⁻¹·W, which has the row norms of inner⁻¹, with its first columns times T⁻¹. */
function inverseRowNorms(R: BorderedTriangle): Float64Array {
  const { inner, W, T } = R;
  const V = clone(leadingColumns(W, T.rows));
  sparseOperations.solve(inner, V, false);
  const taken = columnNorms(transposed(V));
  kernels().solveTriangular(transposed(V), transposed(T), 'lower');
  const given = columnNorms(transposed(V));
  const whole = sparseOperations.inverseRowNorms(inner);
  const norms = whole.map((norm, j) => {
    const share = Math.min(1, taken[j] / norm);
    return Math.hypot(norm * Math.sqrt((1 - share) * (1 + share)), given[j]);
  });
  return measureCancelled(norms, whole, T.dtype, (E) => (solve(R, E, true), E));
}

export const borderedOperations: TriangularOperations<BorderedTriangle> = {
  describe: ({ inner }) => sparseOperations.describe(inner),
  solve,
  multiply,
  inverseRowNorms,
};
