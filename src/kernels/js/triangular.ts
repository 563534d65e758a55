import type { Triangle } from '../kernels';
import { block, broadcast, reversedColumns, reversedRows, rowRange, type View } from '../view';
import { scale } from './elementwise';
import { multiply } from './multiply';

/** Halving turns nearly all of the substitution into products. */
function solveLower(B: View, L: View): void {
  if (L.rows === 1) return scale(B, B, broadcast(L, 1, B.cols), 'divide');
  const half = L.rows >> 1;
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
