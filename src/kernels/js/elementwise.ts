/** Kernels that treat each entry on its own. */
import { rescaler } from '../scalar';
import { block, complexPart, diagonal, transposed, type View } from '../view';
import { imaginarySign, partOf } from './parts';

/** Rows taken at a time from an operand laid out the other way, so that it stays in cache. */
const STRIP = 256;

/** Works on `count` entries of column j, from row i down. */
type Run = (Y: View, X: View, i: number, j: number, count: number) => void;

/** Whether a walk along the rows is kinder to memory than one down the columns. */
export function isRowMajor({ rows, cols, rowStride, colStride }: View): boolean {
  return cols > 1 && (rows === 1 || Math.abs(colStride) < Math.abs(rowStride));
}

function at(A: View, i: number, j: number): number {
  return A.offset + i * A.rowStride + j * A.colStride;
}

/** Covers Y and X, or their transposes, in the order that Y is stored. */
function forEachRun(Y: View, X: View, run: Run): void {
  if (isRowMajor(Y)) return forEachRun(transposed(Y), transposed(X), run);
  if (Y.cols === 0) return;
  const height = isRowMajor(X) ? STRIP : Y.rows;
  for (let i = 0; i < Y.rows; i += height) {
    const count = Math.min(height, Y.rows - i);
    for (let j = 0; j < Y.cols; j++) run(Y, X, i, j, count);
  }
}

function fillRun({ data, rowStride }: View, first: number, count: number, value: number): void {
  for (let k = 0; k < count; k++) data[first + k * rowStride] = value;
}

function fillReal(A: View, value: number): void {
  forEachRun(A, A, (Y, _, i, j, count) => fillRun(Y, at(Y, i, j), count, value));
}

export function fill(A: View, value: number, onDiagonal: number): void {
  fillReal(partOf(A, 0), value);
  if (!Object.is(value, onDiagonal)) fillReal(partOf(diagonal(A), 0), onDiagonal);
  if (A.dtype === 'complex128') fillReal(complexPart(A, 1), 0);
}

function addRun(Y: View, X: View, i: number, j: number, n: number, alpha: number, beta: number) {
  const { data: ys, rowStride: yStep } = Y;
  const { data: xs, rowStride: xStep } = X;
  for (let k = 0, y = at(Y, i, j), x = at(X, i, j); k < n; k++, y += yStep, x += xStep) {
    ys[y] = beta === 0 ? alpha * xs[x] : alpha * xs[x] + beta * ys[y];
  }
}

function addReal(target: View, source: View, alpha: number, beta: number): void {
  forEachRun(target, source, (Y, X, i, j, count) => addRun(Y, X, i, j, count, alpha, beta));
}

/** Real views may differ in precision, here and throughout the fallback. */
export function add(Y: View, X: View, alpha: number, beta: number): void {
  addReal(partOf(Y, 0), partOf(X, 0), alpha, beta);
  if (X.dtype !== 'complex128') return;
  addReal(complexPart(Y, 1), complexPart(X, 1), alpha * imaginarySign(X), beta);
}

export function copy(Y: View, X: View, part: 'all' | 'upper' = 'all'): void {
  add(Y, X, 1, 0);
  if (Y.dtype === 'complex128' && X.dtype !== 'complex128') fillReal(complexPart(Y, 1), 0);
  if (part === 'upper') zeroBelowDiagonal(Y);
}

export function zeroBelowDiagonal(A: View): void {
  for (let j = 0; j < Math.min(A.cols, A.rows - 1); j++) {
    fill(block(A, j + 1, j, A.rows - j - 1, 1), 0, 0);
  }
}

function gatherReal(Y: View, X: View, order: Int32Array, sign: number): void {
  const { rows, cols, data: ys } = Y;
  const xs = X.data;
  if (isRowMajor(Y)) {
    for (let i = 0; i < rows; i++) {
      for (let j = 0; j < cols; j++) ys[at(Y, i, j)] = sign * xs[at(X, order[i], j)];
    }
  } else {
    for (let j = 0; j < cols; j++) {
      for (let i = 0; i < rows; i++) ys[at(Y, i, j)] = sign * xs[at(X, order[i], j)];
    }
  }
}

export function gather(Y: View, X: View, order: Int32Array): void {
  gatherReal(partOf(Y, 0), partOf(X, 0), order, 1);
  if (Y.dtype !== 'complex128') return;
  gatherReal(complexPart(Y, 1), complexPart(X, 1), order, imaginarySign(X));
}

function scatterReal(Y: View, X: View, order: Int32Array, sign: number): void {
  for (let j = 0; j < X.cols; j++) {
    for (let i = 0; i < X.rows; i++) Y.data[at(Y, order[i], j)] = sign * X.data[at(X, i, j)];
  }
}

export function scatter(Y: View, X: View, order: Int32Array): void {
  scatterReal(partOf(Y, 0), partOf(X, 0), order, 1);
  if (Y.dtype !== 'complex128') return;
  scatterReal(complexPart(Y, 1), complexPart(X, 1), order, imaginarySign(X));
}

function scaleRealRun(Y: View, X: View, F: View, i: number, j: number, n: number, divide: boolean) {
  const { data: ys, rowStride: yStep } = Y;
  const { data: xs, rowStride: xStep } = X;
  const { data: fs, rowStride: fStep } = F;
  let y = at(Y, i, j);
  let x = at(X, i, j);
  let f = at(F, i, j);
  for (let k = 0; k < n; k++, y += yStep, x += xStep, f += fStep) {
    ys[y] = divide ? xs[x] / fs[f] : xs[x] * fs[f];
  }
}

/** Stores (a + ib) / (c + id), having brought both to a size at which the plain formula is safe. */
function storeQuotient(data: View['data'], y: number, a: number, b: number, c: number, d: number) {
  const above = rescaler(Math.max(Math.abs(a), Math.abs(b)));
  const below = rescaler(Math.max(Math.abs(c), Math.abs(d)));
  a *= above;
  b *= above;
  c *= below;
  d *= below;
  const re = (a * c + b * d) / (c * c + d * d);
  const im = (b * c - a * d) / (c * c + d * d);
  data[y] = above === below ? re : (re * below) / above;
  data[y + 1] = above === below ? im : (im * below) / above;
}

function scaleComplexRun(
  Y: View,
  X: View,
  F: View,
  i: number,
  j: number,
  n: number,
  divide: boolean,
) {
  for (const end = i + n; i < end; i++) {
    const y = 2 * at(Y, i, j);
    const x = 2 * at(X, i, j);
    const f = 2 * at(F, i, j);
    const a = X.data[x];
    const b = X.conjugate ? -X.data[x + 1] : X.data[x + 1];
    const c = F.data[f];
    const d = F.conjugate ? -F.data[f + 1] : F.data[f + 1];
    if (d === 0) {
      Y.data[y] = divide ? a / c : a * c;
      Y.data[y + 1] = divide ? b / c : b * c;
    } else if (divide) {
      storeQuotient(Y.data, y, a, b, c, d);
    } else {
      Y.data[y] = a * c - b * d;
      Y.data[y + 1] = a * d + b * c;
    }
  }
}

export function scale(Y: View, X: View, F: View, operation: 'multiply' | 'divide'): void {
  if (isRowMajor(Y)) return scale(transposed(Y), transposed(X), transposed(F), operation);
  const run = Y.dtype === 'complex128' ? scaleComplexRun : scaleRealRun;
  forEachRun(Y, X, (_Y, _X, i, j, count) => run(Y, X, F, i, j, count, operation === 'divide'));
}
