import { kernels } from '../kernels/backend';
import { precision } from '../kernels/dtype';
import { entryNorm, identity } from '../kernels/operations';
import { adjoint, type View } from '../kernels/view';
import { hasLevelColumns } from './dependencies';
import { factorize } from './factorize';
import { moderated } from './scaling';
import { singularValues } from './svd/svd';

/** Past this ratio, the error of u·σ₁ in σₖ would cost κ three digits. */
const WIDE_SPECTRUM = 1e3;

/** σ₁/σₖ, where k = min(m, n), in O(mnk). Infinity if A is singular, and 1 if it is empty. */
export function conditionNumber(A: View): number {
  const k = Math.min(A.rows, A.cols);
  if (k === 0) return 1;
  const { scaled } = moderated(A.rows < A.cols ? adjoint(A) : A);
  const square = A.rows === A.cols ? scaled : factorize(scaled).R;
  const s = singularValues(square);
  // With columns of one size, a QR costs κ as many digits. Only a triangular A could then keep more.
  const widest = hasLevelColumns(square) ? precision(A.dtype).unitRoundoff ** -0.5 : WIDE_SPECTRUM;
  if (s[0] < widest * s[k - 1]) return s[0] / s[k - 1];

  // As 1/‖R⁻¹‖, σₖ keeps its digits however the columns are scaled.
  const inverse = identity(k, k, A.dtype);
  kernels().solveTriangular(inverse, square === scaled ? factorize(square).R : square, 'upper');
  return Number.isFinite(entryNorm(inverse, 'max')) ? s[0] * singularValues(inverse)[0] : Infinity;
}
