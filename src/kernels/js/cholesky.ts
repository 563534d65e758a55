/** The Cholesky factorization, and the pass over the rows that Cholesky QR is made of. */
import type { Pass } from '../kernels';
import {
  adjoint,
  block,
  broadcast,
  realAt,
  rowRange,
  setEntry,
  transposed,
  type View,
} from '../view';
import { copy, fill, scale, zeroBelowDiagonal } from './elementwise';
import { multiply } from './multiply';
import { solveTriangular } from './triangular';
import { workspace } from './workspace';

/** A pass takes about this many entries at a time. */
const PASS_ENTRIES = 1 << 16;
const FEWEST_PASS_ROWS = 384;

const unsignedRows = workspace();
const passRows = workspace();
const gramSums = workspace();
const crossSums = workspace();

function factorPivot(M: View, signs: View | undefined): number {
  const pivot = realAt(M, 0);
  const size = signs === undefined ? pivot : Math.abs(pivot);
  if (!(size > 0 && size < Infinity)) return 0;
  setEntry(M, 0, 0, Math.sqrt(size));
  if (signs !== undefined) setEntry(signs, 0, 0, Math.sign(pivot));
  return 1;
}

/** Leaves rubbish below the diagonal. */
function factor(M: View, signs: View | undefined): number {
  if (M.rows === 1) return factorPivot(M, signs);
  const half = M.rows >> 1;
  const R11 = block(M, 0, 0, half, half);
  const R12 = block(M, 0, half, half);
  const M22 = block(M, half, half);
  const usable = factor(R11, signs);
  if (usable < half) return usable;

  solveTriangular(R12, adjoint(R11), 'lower');
  let solved = R12;
  if (signs !== undefined) {
    solved = unsignedRows(half, R12.cols, M.dtype);
    copy(solved, R12);
    scale(R12, R12, broadcast(rowRange(signs, 0, half), half, R12.cols), 'multiply');
  }
  multiply(M22, adjoint(R12), solved, -1, 1, true);
  return half + factor(M22, signs && rowRange(signs, half));
}

export function cholesky(M: View, signs?: View): number {
  if (M.rows === 0) return 0;
  const usable = factor(M, signs);
  zeroBelowDiagonal(M);
  return usable;
}

/** G ← the Hermitian matrix that has the upper triangle of U. */
function mirror(G: View, U: View): void {
  copy(G, U);
  for (let j = 0; j < G.cols; j++) {
    setEntry(G, j, j, realAt(U, j, j));
    copy(block(G, j, 0, 1, j), adjoint(block(U, 0, j, j, 1)));
  }
}

/** The rows of Q that the same rows of X and V give. X itself serves if it needs no change. */
function formRows({ X, V, S, R, Q }: Pass, first: number, count: number): View {
  const source = rowRange(X, first, count);
  if (!Q && !S && !R) return source;
  const rows = Q ? rowRange(Q, first, count) : passRows(count, X.cols, X.dtype);
  if (Q !== X) copy(rows, source);
  if (V && S) multiply(rows, rowRange(V, first, count), S, -1, 1);
  if (R) solveTriangular(transposed(rows), transposed(R), 'lower');
  return rows;
}

export function choleskyPass(pass: Pass): void {
  const { X, V, gram, cross } = pass;
  const { rows: m, cols: n, dtype } = X;
  const G = gram && gramSums(n, n, dtype);
  const C = cross && crossSums(cross.rows, n, dtype);
  if (G) fill(G, 0, 0);
  if (C) fill(C, 0, 0);

  const height = Math.max(FEWEST_PASS_ROWS, Math.ceil(PASS_ENTRIES / n));
  for (let first = 0; first < m; first += height) {
    const rows = formRows(pass, first, Math.min(height, m - first));
    if (G) multiply(G, adjoint(rows), rows, 1, 1, true);
    if (C && V) multiply(C, adjoint(rowRange(V, first, rows.rows)), rows, 1, 1);
  }
  if (G) mirror(gram, G);
  if (C) copy(cross, C);
}
