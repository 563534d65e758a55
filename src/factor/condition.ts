import { kernels } from '../kernels/backend';
import { entryNorm, identity } from '../kernels/operations';
import type { View } from '../kernels/view';
import { squareTriangle } from './rank';
import { moderated } from './scaling';
import { singularValues } from './svd/svd';

/** Past this ratio, the error of u·σ₁ in σₙ would cost κ three digits. */
const WIDE_SPECTRUM = 1e3;

/** σ₁/σₖ of an upper trapezoidal R with k rows, in O(nk²). Infinity if singular, and 1 if empty. */
export function conditionNumber(trapezoid: View): number {
  if (trapezoid.rows === 0) return 1;
  const R = squareTriangle(moderated(trapezoid).scaled);
  const s = singularValues(R);
  if (s[0] < WIDE_SPECTRUM * s[R.rows - 1]) return s[0] / s[R.rows - 1];

  // As 1/‖R⁻¹‖, σₙ keeps its digits however the columns are scaled.
  const inverse = identity(R.rows, R.rows, R.dtype);
  kernels().solveTriangular(inverse, R, 'upper');
  return Number.isFinite(entryNorm(inverse, 'max')) ? s[0] * singularValues(inverse)[0] : Infinity;
}
