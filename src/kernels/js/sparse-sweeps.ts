/** Passes over sparse rows in which each row needs the one before. */
import type { Csr } from '../kernels';
import { hypot } from '../scalar';
import { column, imaginaryAt, indexOf, realAt, setEntry, type View } from '../view';
import { addRow } from './sparse';

/** The real and imaginary parts of the latest `sumEntries`. */
const sum = new Float64Array(2);

/** Σ sₖ·x[column of k] over entries `first` up to `end`, for an x that is not conjugated. */
function sumEntries({ indices, values }: Csr, first: number, end: number, x: View): void {
  const { data: s, offset } = values;
  const { data, offset: start, rowStride } = x;
  let re = 0;
  let im = 0;
  if (x.dtype !== 'complex128') {
    for (let k = first; k < end; k++) re += s[offset + k] * data[start + indices[k] * rowStride];
  } else {
    for (let k = first; k < end; k++) {
      const from = 2 * (offset + k);
      const at = 2 * (start + indices[k] * rowStride);
      re += s[from] * data[at] - s[from + 1] * data[at + 1];
      im += s[from] * data[at + 1] + s[from + 1] * data[at];
    }
  }
  sum[0] = re;
  sum[1] = im;
}

/** yᵢ ← yᵢ + (re + i·im)·xⱼ. */
function addProduct(y: View, i: number, re: number, im: number, x: View, j: number): void {
  const at = indexOf(y, i, 0);
  if (y.dtype !== 'complex128') {
    y.data[at] += re * realAt(x, j);
    return;
  }
  const a = realAt(x, j);
  const b = imaginaryAt(x, j);
  y.data[at] += re * a - im * b;
  y.data[at + 1] += re * b + im * a;
}

/** The first of entries `first` up to `end` that is not left of column j. */
function seek(indices: Int32Array, first: number, end: number, j: number): number {
  while (first < end) {
    const middle = (first + end) >>> 1;
    if (indices[middle] < j) first = middle + 1;
    else end = middle;
  }
  return first;
}

export function sweepTriangles(Y: View, S: Csr, weights: View, X: View): void {
  const { rows, pointers, indices } = S;
  for (let c = 0; c < Y.cols; c++) {
    const y = column(Y, c);
    for (let i = 0; i < rows; i++) {
      sumEntries(S, pointers[i], seek(indices, pointers[i], pointers[i + 1], i), y);
      const re = realAt(X, i, c) - sum[0];
      const im = imaginaryAt(X, i, c) - sum[1];
      setEntry(y, i, 0, 0);
      addProduct(y, i, re, im, weights, i);
    }
    for (let i = rows - 1; i >= 0; i--) {
      sumEntries(S, seek(indices, pointers[i], pointers[i + 1], i + 1), pointers[i + 1], y);
      addProduct(y, i, -sum[0], -sum[1], weights, i);
    }
  }
}

export function projectRows(
  t: View,
  h: View,
  S: Csr,
  c: View | undefined,
  alpha: number,
  beta: number,
  backward: boolean,
): void {
  for (let step = 0; step < S.rows; step++) {
    const i = backward ? S.rows - 1 - step : step;
    sumEntries(S, S.pointers[i], S.pointers[i + 1], h);
    const re = (c ? realAt(c, i) : 0) - alpha * sum[0];
    const im = (c ? imaginaryAt(c, i) : 0) - alpha * sum[1];
    setEntry(t, i, 0, re, im);
    addRow(h, S, i, beta * re, beta * im);
  }
}

/**
 * Clears entry k of row i with row j, its column, in the columns past j that both rows have. The
 * shorter is walked and the longer searched, so that one full row does not make this quadratic.
 */
function eliminateEntry({ pointers, indices, values }: Csr, weights: View, i: number, k: number) {
  const j = indices[k];
  const re =
    realAt(values, k) * realAt(weights, j) - imaginaryAt(values, k) * imaginaryAt(weights, j);
  const im =
    realAt(values, k) * imaginaryAt(weights, j) + imaginaryAt(values, k) * realAt(weights, j);
  const source = seek(indices, pointers[j], pointers[j + 1], j + 1);
  const walksTarget = pointers[i + 1] - (k + 1) < pointers[j + 1] - source;
  const walkedEnd = pointers[(walksTarget ? i : j) + 1];
  const searchedEnd = pointers[(walksTarget ? j : i) + 1];
  let match = walksTarget ? source : k + 1;
  for (let walked = walksTarget ? k + 1 : source; walked < walkedEnd; walked++) {
    match = seek(indices, match, searchedEnd, indices[walked]);
    if (match === searchedEnd || indices[match] !== indices[walked]) continue;
    addProduct(
      values,
      walksTarget ? walked : match,
      -re,
      -im,
      values,
      walksTarget ? match : walked,
    );
    match++;
  }
}

export function incompleteLU(S: Csr, weights: View): number {
  const { rows, pointers, indices, values } = S;
  for (let i = 0; i < rows; i++) {
    let k = pointers[i];
    for (; k < pointers[i + 1] && indices[k] < i; k++) eliminateEntry(S, weights, i, k);
    if (k === pointers[i + 1] || indices[k] !== i) return i;
    const re = realAt(values, k);
    const im = imaginaryAt(values, k);
    const size = hypot(re, im);
    setEntry(weights, i, 0, re / size / size, -im / size / size);
    const stored = hypot(realAt(weights, i), imaginaryAt(weights, i));
    if (!(stored > 0 && stored < Infinity)) return i;
  }
  return rows;
}
