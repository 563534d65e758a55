import { partsOf } from '../dtype';
import type { Csr } from '../kernels';
import { countFlops } from '../monitor';
import { column, imaginaryAt, realAt, type View } from '../view';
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
