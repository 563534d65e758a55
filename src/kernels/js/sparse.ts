import type { Csr } from '../kernels';
import { column, type View } from '../view';
import { forEachTerm, partOf } from './parts';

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
  forEachTerm(S.values, X, (part, values, x, sign, isFirst) => {
    for (let j = 0; j < Y.cols; j++) {
      const y = column(partOf(Y, part), j);
      multiplyColumn(y, S, values, column(x, j), sign * alpha, isFirst ? beta : 1);
    }
  });
}
