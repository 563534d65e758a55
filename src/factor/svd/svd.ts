/** The singular value decomposition: the bidiagonal form, and then the SVD of that. */
import { checkSize } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { converted, identity } from '../../kernels/operations';
import { adjoint, block, type View } from '../../kernels/view';
import { applyUnitary, describe, expand, type Unitary } from '../unitary';
import { bidiagonalBand, bidiagonalForm } from './bidiagonal';
import { bandValues, decomposeBand } from './divide-and-conquer';

/** A = U·diag(s)·Vᴴ, with min(m, n) values in falling order. */
export interface Singular {
  readonly U: View;
  readonly s: Float64Array;
  readonly V: View;
}

function unscaled(s: Float64Array, factor: number): Float64Array {
  return factor === 1 ? s : s.map((value) => value / factor);
}

/** In falling order, each within a few u·σ₁. One too large for a double is Infinity. */
export function singularValues(A: View): Float64Array {
  const B = bidiagonalBand(A.rows < A.cols ? adjoint(A) : A);
  return unscaled(bandValues(B), B.factor);
}

/** Q·[X; 0] or, with `isFull`, Q·diag(X, I), for a square float64 X, which may be overwritten. */
function transformed(Q: Unitary, X: View, isFull: boolean): View {
  const { rows, dtype } = describe(Q);
  let C = converted(X, dtype);
  if (rows > X.rows) {
    if (!isFull) return expand(Q, C);
    C = identity(rows, rows, dtype);
    kernels().copy(block(C, 0, 0, X.rows, X.cols), X, 'all');
  }
  applyUnitary(Q, C, false);
  return C;
}

/** U and V are new, thin or with `isFull` square. `s` is as from `singularValues`. */
export function decomposeSingular(A: View, isFull = false): Singular {
  if (A.rows < A.cols) {
    const { U, s, V } = decomposeSingular(adjoint(A), isFull);
    return { U: V, s, V: U };
  }
  if (isFull) checkSize(A.rows, A.rows, A.dtype, 'the full basis of singular vectors');
  const B = bidiagonalForm(A);
  const { U, s, V } = decomposeBand(B);
  return {
    U: transformed(B.U, U, isFull),
    s: unscaled(s, B.factor),
    V: transformed(B.V, V, isFull),
  };
}
