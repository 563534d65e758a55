import { partsOf } from '../dtype';
import type { Csr } from '../kernels';
import { countFlops } from '../monitor';
import { column, imaginaryAt, indexOf, realAt, type View } from '../view';
import { hugeProductError, productError, sumError } from './doubled';
import { add, fill } from './elementwise';
import { forEachTerm, partOf } from './parts';
import { workspace } from './workspace';

const scatterSums = workspace();

function multiplyColumn(y: View, S: Csr, values: View, x: View, alpha: number, beta: number): void {
  const { rows, pointers, indices } = S;
  const { data: entries, offset: first, rowStride: step } = values;
  const { data: xs, offset: xFirst, rowStride: xStep } = x;
  const { data: ys, rowStride: yStep } = y;
  for (let i = 0, at = y.offset; i < rows; i++, at += yStep) {
    let sum = 0;
    for (let k = pointers[i], end = pointers[i + 1]; k < end; k++) {
      sum += entries[first + k * step] * xs[xFirst + indices[k] * xStep];
    }
    ys[at] = beta === 0 ? alpha * sum : alpha * sum + beta * ys[at];
  }
}

export function sparseMultiply(Y: View, S: Csr, X: View, alpha: number, beta: number): void {
  countFlops(2 * S.indices.length * X.cols);
  forEachTerm(S.values, X, (part, values, x, sign, isFirst) => {
    for (let j = 0; j < Y.cols; j++) {
      const y = column(partOf(Y, part), j);
      multiplyColumn(y, S, values, column(x, j), sign * alpha, isFirst ? beta : 1);
    }
  });
}

function accumulateColumn(
  high: View,
  low: View,
  S: Csr,
  values: View,
  x: View,
  sign: number,
): void {
  const { rows, pointers, indices } = S;
  const { data: entries, offset: first, rowStride: step } = values;
  const { data: xs, offset: xFirst, rowStride: xStep } = x;
  for (let i = 0; i < rows; i++) {
    const [h, l] = [indexOf(high, i, 0), indexOf(low, i, 0)];
    let sum = high.data[h];
    let errors = low.data[l];
    for (let k = pointers[i], end = pointers[i + 1]; k < end; k++) {
      const a = sign * entries[first + k * step];
      const b = xs[xFirst + indices[k] * xStep];
      const next = sum + a * b;
      let error = productError(a, b);
      if (error - error !== 0) error = hugeProductError(a, b);
      errors += error + sumError(sum, a * b, next);
      sum = next;
    }
    const total = sum + errors;
    high.data[h] = total;
    low.data[l] = total - high.data[h] + sumError(sum, errors, total);
  }
}

export function sparseAccumulate(high: View, low: View, S: Csr, X: View, sign: number): void {
  countFlops(2 * S.indices.length * X.cols);
  forEachTerm(S.values, X, (part, values, x, termSign) => {
    for (let j = 0; j < X.cols; j++) {
      const [highs, lows] = [high, low].map((sum) => column(partOf(sum, part), j));
      accumulateColumn(highs, lows, S, values, column(x, j), sign * termSign);
    }
  });
}

/** h ← h + (re + i·im)·sᵢᴴ. */
export function addRow(
  h: View,
  { pointers, indices, values }: Csr,
  i: number,
  re: number,
  im: number,
): void {
  const { data: s, offset } = values;
  const { data, offset: start, rowStride } = h;
  const parts = partsOf(h.dtype);
  for (let k = pointers[i], end = pointers[i + 1]; k < end; k++) {
    const from = parts * (offset + k);
    const at = parts * (start + indices[k] * rowStride);
    if (parts === 1) {
      data[at] += re * s[from];
    } else {
      data[at] += re * s[from] + im * s[from + 1];
      data[at + 1] += im * s[from] - re * s[from + 1];
    }
  }
}

export function sparseMultiplyAdjoint(y: View, S: Csr, x: View, alpha: number, beta: number): void {
  countFlops(2 * S.indices.length);
  const sums = scatterSums(S.cols, 1, y.dtype);
  fill(sums, 0, 0);
  for (let i = 0; i < S.rows; i++) addRow(sums, S, i, realAt(x, i), imaginaryAt(x, i));
  add(y, sums, alpha, beta);
}
