import type { Triangle } from '../kernels';
import {
  block,
  broadcast,
  realAt,
  reversedColumns,
  reversedRows,
  rowRange,
  type View,
} from '../view';
import { scale } from './elementwise';
import { multiply } from './multiply';

/** A real triangle of order 4, where products would spend their time loading and storing. */
function solveFour(B: View, L: View): void {
  const { data, cols, rowStride: down, colStride: across } = B;
  const l00 = realAt(L, 0, 0);
  const [l10, l11] = [realAt(L, 1, 0), realAt(L, 1, 1)];
  const [l20, l21, l22] = [realAt(L, 2, 0), realAt(L, 2, 1), realAt(L, 2, 2)];
  const [l30, l31, l32, l33] = [realAt(L, 3, 0), realAt(L, 3, 1), realAt(L, 3, 2), realAt(L, 3, 3)];
  for (let j = 0, b = B.offset; j < cols; j++, b += across) {
    const x0 = (data[b] /= l00);
    const x1 = (data[b + down] = (data[b + down] - l10 * x0) / l11);
    const x2 = (data[b + 2 * down] = (data[b + 2 * down] - l20 * x0 - l21 * x1) / l22);
    data[b + 3 * down] = (data[b + 3 * down] - l30 * x0 - l31 * x1 - l32 * x2) / l33;
  }
}

/** Halving, at a multiple of 4, turns nearly all of the substitution into products. */
function solveLower(B: View, L: View): void {
  if (L.rows === 1) return scale(B, B, broadcast(L, 1, B.cols), 'divide');
  if (L.rows === 4 && L.dtype !== 'complex128') return solveFour(B, L);
  const half = L.rows > 4 ? 4 * Math.ceil(L.rows / 8) : L.rows >> 1;
  const top = rowRange(B, 0, half);
  const bottom = rowRange(B, half);
  solveLower(top, block(L, 0, 0, half, half));
  multiply(bottom, block(L, half, 0, L.rows - half, half), top, -1, 1);
  solveLower(bottom, block(L, half, half));
}

export function solveTriangular(B: View, T: View, triangle: Triangle): void {
  if (B.rows === 0 || B.cols === 0) return;
  if (triangle === 'lower') solveLower(B, T);
  else solveLower(reversedRows(B), reversedRows(reversedColumns(T)));
}
