/** What `orthogonalize` and `Basis` do on either side of the step. */
import { OrthantError } from '../errors';
import { factorize } from '../factor/factorize';
import { factorNoise, numericalRank } from '../factor/rank';
import { rescued } from '../factor/scaling';
import type { DType } from '../kernels/dtype';
import { columnNorms, identityPermutation, stack } from '../kernels/operations';
import { rowRange, type View } from '../kernels/view';
import { checkFinite, type Operand } from '../matrix/checks';
import { toLike } from '../matrix/output';
import type { Form } from '../matrix/types';
import type { Coefficients, Orthogonalizer } from './orthogonalizer';
import type { Orthogonalization } from './types';

export function checkRoom({ view }: Operand, taken: number): void {
  if (taken + view.cols <= view.rows) return;
  const count = taken > 0 ? `${view.cols} to add to ${taken}` : view.cols;
  throw new OrthantError(
    'ERR_SHAPE',
    `vectors of length ${view.rows} have room for ${view.rows} orthonormal columns, but X has ${count}`,
  );
}

/** Rounding is relative to the columns of X, which are as long as those of [S; R]. */
function rankOf({ S, R }: Coefficients, rows: number, isTriangular: boolean): number {
  const { scaled } = rescued(stack([S, isTriangular ? R : factorize(R).R]));
  return numericalRank(rowRange(scaled, S.rows), {
    scales: columnNorms(scaled),
    noise: factorNoise(rows, R.dtype),
  });
}

/** Takes the step into Q, and presents it as the user's X was presented. */
export function stepForUser<D extends DType, F extends Form>(
  orthogonalizer: Orthogonalizer,
  Q: View,
  X: Operand,
  V: View,
  signs: Float64Array | undefined,
): Orthogonalization<D, F> {
  if (X.isVector) checkFinite(X); // so that the error names an entry of a vector
  const found = orthogonalizer.step(Q, X.view, V, signs);
  return {
    Q: toLike(Q, X),
    R: toLike(found.R, X),
    S: toLike(found.S, X),
    rank: rankOf(found, Q.rows, orthogonalizer.isTriangular),
    signature: new Int8Array(Q.cols).map((_, j) => found.signature?.[V.cols + j] ?? 1),
    permutation: found.permutation ?? identityPermutation(Q.cols),
  };
}
