/** The singular value decomposition: QR if the matrix is tall, bidiagonalization, QR steps. */
import {
  clone,
  converted,
  identity,
  identityPermutation,
  scaleColumns,
  selectColumns,
} from '../../kernels/operations';
import { adjoint, type View } from '../../kernels/view';
import { type Bidiagonal, reduceToBidiagonal } from './bidiagonal';
import { diagonalize } from './bidiagonal-svd';
import { factorize } from '../factorize';
import { moderated } from '../scaling';
import { compose, expand } from '../unitary';

/** A = U·diag(s)·Vᴴ, with min(m, n) values in falling order. */
export interface Singular {
  readonly U: View;
  readonly s: Float64Array;
  readonly V: View;
}

/** From this many rows to a column, QR first saves work (Golub and Van Loan, section 5.4.4). */
const TALL = 5 / 3;

/** The bidiagonal form of factor·A, for m ≥ n. The factor keeps the entries moderate. */
export function scaledBidiagonal(A: View): Bidiagonal & { readonly factor: number } {
  const { scaled, factor } = moderated(A);
  if (A.rows < TALL * A.cols) return { ...reduceToBidiagonal(clone(scaled)), factor };
  const { Q, R } = factorize(scaled);
  const reduced = reduceToBidiagonal(R);
  return { ...reduced, U: compose(Q, reduced.U), factor };
}

/** In falling order, each within a few u·σ₁. One too large for a double is Infinity. */
export function singularValues(A: View): Float64Array {
  const { d, e, factor } = scaledBidiagonal(A.rows < A.cols ? adjoint(A) : A);
  diagonalize(d, e);
  return d
    .map((value) => Math.abs(value) / factor)
    .sort()
    .reverse();
}

/** The thin decomposition. U, s and V are new, and `s` is as from `singularValues`. */
export function decomposeSingular(A: View): Singular {
  if (A.rows < A.cols) {
    const { U, s, V } = decomposeSingular(adjoint(A));
    return { U: V, s, V: U };
  }
  const n = A.cols;
  const { U, V, d, e, factor } = scaledBidiagonal(A);
  const [left, right] = [identity(n, n, 'float64'), identity(n, n, 'float64')];
  diagonalize(d, e, [left, right]);

  const signs = d.map((value) => (value < 0 ? -1 : 1));
  scaleColumns(left, left, signs);
  const order = identityPermutation(n).sort((i, j) => Math.abs(d[j]) - Math.abs(d[i]) || i - j);
  const sorted = (vectors: View) => converted(selectColumns(vectors, order), A.dtype);
  return {
    U: expand(U, sorted(left)),
    s: d.map((_, j) => Math.abs(d[order[j]]) / factor),
    V: expand(V, sorted(right)),
  };
}
