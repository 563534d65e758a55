/** Scaling by powers of two, which changes no digit. */
import { reserve } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { type DType, precision } from '../kernels/dtype';
import { columnNorms, entryNorm, reals, scaleColumns } from '../kernels/operations';
import { transposed, type View } from '../kernels/view';

/** The power of two that brings `magnitude` nearest 1 while staying normal itself; 1 for zero. */
export function normalizer(magnitude: number, dtype: DType): number {
  if (magnitude === 0) return 1;
  const { maxExponent } = precision(dtype);
  const exponent = Math.round(Math.log2(magnitude));
  return 2 ** -Math.max(-maxExponent, Math.min(maxExponent, exponent));
}

/** `normalizer` of each magnitude. */
export function normalizers(magnitudes: Float64Array, dtype: DType): Float64Array {
  const factors = reals(magnitudes.length);
  for (let j = 0; j < factors.length; j++) factors[j] = normalizer(magnitudes[j], dtype);
  return factors;
}

/** The powers of two that bring the largest entry of each row near 1. */
export function rowNormalizers(A: View): Float64Array {
  return normalizers(columnNorms(transposed(A), 'max'), A.dtype);
}

/** Whether squares of this size, and their rounding errors, are far from overflow and underflow. */
export function isModerate(magnitude: number, dtype: DType): boolean {
  const limit = dtype === 'float32' ? 2 ** 30 : 2 ** 300;
  return magnitude < limit && magnitude * limit > 1;
}

/** `normalizers` if any magnitude is extreme, and otherwise nothing: the pass is not needed. */
export function rescueFactors(magnitudes: Float64Array, dtype: DType): Float64Array | undefined {
  for (let j = 0; j < magnitudes.length; j++) {
    if (magnitudes[j] !== 0 && !isModerate(magnitudes[j], dtype)) {
      return normalizers(magnitudes, dtype);
    }
  }
  return undefined;
}

/** A·diag(factors) with moderate columns. That is A itself, and no factors, unless one is extreme. */
export function rescued(A: View): { scaled: View; factors?: Float64Array } {
  const factors = rescueFactors(columnNorms(A, 'max'), A.dtype);
  if (factors === undefined) return { scaled: A };
  const scaled = reserve(A.rows, A.cols, A.dtype);
  scaleColumns(scaled, A, factors);
  return { scaled, factors };
}

/** factor·A, in a new matrix. */
export function multiple(A: View, factor: number): View {
  const scaled = reserve(A.rows, A.cols, A.dtype);
  kernels().add(scaled, A, factor, 0);
  return scaled;
}

/** factor·A with a moderate largest entry. That is A itself, unless A is extreme. */
export function moderated(A: View): { scaled: View; factor: number } {
  const largest = entryNorm(A, 'max');
  if (largest === 0 || isModerate(largest, A.dtype)) return { scaled: A, factor: 1 };
  const factor = normalizer(largest, A.dtype);
  return { scaled: multiple(A, factor), factor };
}
