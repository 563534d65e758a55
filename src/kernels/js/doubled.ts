/** Products in doubled precision (Ogita, Rump and Oishi 2005), without a fused multiply-add. */
import type { EntryProducts } from '../kernels';
import { countFlops } from '../monitor';
import { adjoint, rowRange, type View } from '../view';
import { copy, fill } from './elementwise';
import { multiply } from './multiply';
import { forEachTerm, partOf } from './parts';
import { workspace } from './workspace';

/** Veltkamp's constant, which cuts a double into two halves of 26 bits. */
const SPLITTER = 2 ** 27 + 1;
const HEADROOM = 2 ** 64;

/** The rows of A that `normalResidual` keeps in cache between its two uses of them. */
const RESIDUAL_ROWS = 512;

const [residualHighs, residualLows] = [workspace(), workspace()];
const [gradientHighs, gradientLows] = [workspace(), workspace()];

/** a + b − sum, exactly (Knuth). */
export function sumError(a: number, b: number, sum: number): number {
  const share = sum - a;
  return a - (sum - share) + (b - share);
}

/** ab − fl(ab), exactly (Dekker), unless a factor or the product is close to overflow. */
export function productError(a: number, b: number): number {
  const aWide = SPLITTER * a;
  const bWide = SPLITTER * b;
  const aHigh = aWide - (aWide - a);
  const bHigh = bWide - (bWide - b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - a * b + aHigh * bLow + aLow * bHigh + aLow * bLow;
}

/** The same close to overflow, where the larger factor has exponent to spare. */
export function hugeProductError(a: number, b: number): number {
  if (Math.abs(a) < Math.abs(b)) return hugeProductError(b, a);
  return productError(a / HEADROOM, b) * HEADROOM;
}

function accumulateEntry(
  high: View,
  low: View,
  A: View,
  X: View,
  sign: number,
  i: number,
  j: number,
) {
  const { data: as, cols: depth, colStride: aStep } = A;
  const { data: xs, rowStride: xStep } = X;
  const h = high.offset + i * high.rowStride + j * high.colStride;
  const l = low.offset + i * low.rowStride + j * low.colStride;
  let a = A.offset + i * A.rowStride;
  let x = X.offset + j * X.colStride;
  let sum = sign * high.data[h];
  let errors = sign * low.data[l];
  for (let p = 0; p < depth; p++, a += aStep, x += xStep) {
    const product = as[a] * xs[x];
    const next = sum + product;
    let error = productError(as[a], xs[x]);
    if (error - error !== 0) error = hugeProductError(as[a], xs[x]);
    errors += error + sumError(sum, product, next);
    sum = next;
  }
  sum *= sign;
  errors *= sign;
  const total = sum + errors;
  high.data[h] = total;
  low.data[l] = total - high.data[h] + sumError(sum, errors, total);
}

export function accumulateProduct(high: View, low: View, A: View, X: View, sign: number): void {
  forEachTerm(A, X, (part, a, x, termSign) => {
    countFlops(2 * high.rows * high.cols * a.cols);
    const highs = partOf(high, part);
    const lows = partOf(low, part);
    for (let i = 0; i < high.rows; i++) {
      for (let j = 0; j < high.cols; j++) accumulateEntry(highs, lows, a, x, sign * termSign, i, j);
    }
  });
}

function accumulateRealEntries(high: View, low: View, A: View, B: View, sign: number): void {
  for (let j = 0; j < high.cols; j++) {
    for (let i = 0; i < high.rows; i++) {
      const a = sign * A.data[A.offset + i * A.rowStride + j * A.colStride];
      const b = B.data[B.offset + i * B.rowStride + j * B.colStride];
      const h = high.offset + i * high.rowStride + j * high.colStride;
      const l = low.offset + i * low.rowStride + j * low.colStride;
      const sum = high.data[h] + a * b;
      let error = productError(a, b);
      if (error - error !== 0) error = hugeProductError(a, b);
      const errors = low.data[l] + error + sumError(high.data[h], a * b, sum);
      const total = sum + errors;
      high.data[h] = total;
      low.data[l] = total - high.data[h] + sumError(sum, errors, total);
    }
  }
}

export function accumulateEntries({ high, low, A, lowA, B, lowB, sign }: EntryProducts): void {
  for (const [left, right] of [
    [A, B],
    [A, lowB],
    [lowA, B],
  ]) {
    if (!left || !right) continue;
    forEachTerm(left, right, (part, a, b, termSign) => {
      countFlops(2 * high.rows * high.cols);
      accumulateRealEntries(partOf(high, part), partOf(low, part), a, b, sign * termSign);
    });
  }
}

export function normalResidual(residual: View, gradient: View, A: View, X: View, B: View): void {
  const gradientHigh = gradientHighs(X.rows, X.cols, X.dtype);
  const gradientLow = gradientLows(X.rows, X.cols, X.dtype);
  fill(gradientHigh, 0, 0);
  fill(gradientLow, 0, 0);
  for (let first = 0; first < A.rows; first += RESIDUAL_ROWS) {
    const count = Math.min(RESIDUAL_ROWS, A.rows - first);
    const rows = rowRange(A, first, count);
    const high = residualHighs(count, B.cols, B.dtype);
    const low = residualLows(count, B.cols, B.dtype);
    copy(high, rowRange(B, first, count));
    fill(low, 0, 0);
    accumulateProduct(high, low, rows, X, -1);
    copy(rowRange(residual, first, count), high);
    multiply(gradientLow, adjoint(rows), low, 1, 1);
    accumulateProduct(gradientHigh, gradientLow, adjoint(rows), high, 1);
  }
  copy(gradient, gradientHigh);
}
