/** Building and converting compressed sparse rows: index work that is the same on every backend. */
import { allocate, allocateAlone } from './allocate';
import type { Csr } from './kernels';
import { imaginaryAt, realAt, setEntry, type View } from './view';

/** Reorders entry numbers stably by `keys`, which lie in [0, range). */
function countingSort(order: Int32Array, keys: Int32Array, range: number): Int32Array {
  const next = new Int32Array(range + 1);
  for (let k = 0; k < keys.length; k++) next[keys[k] + 1]++;
  for (let key = 0; key < range; key++) next[key + 1] += next[key];
  const sorted = new Int32Array(order.length);
  for (let k = 0; k < order.length; k++) sorted[next[keys[order[k]]]++] = order[k];
  return sorted;
}

/** From triplets whose indices are in range, in any order. Duplicates are summed. Linear time. */
export function compress(
  rows: number,
  cols: number,
  i: Int32Array,
  j: Int32Array,
  entries: View,
): Csr {
  let order: Int32Array = new Int32Array(i.length);
  let isSorted = true;
  for (let k = 0; k < i.length; k++) {
    order[k] = k;
    isSorted &&= k === 0 || i[k - 1] < i[k] || (i[k - 1] === i[k] && j[k - 1] <= j[k]);
  }
  if (!isSorted) order = countingSort(countingSort(order, j, cols), i, rows);

  const startsEntry = (k: number) =>
    k === 0 || i[order[k]] !== i[order[k - 1]] || j[order[k]] !== j[order[k - 1]];
  const pointers = new Int32Array(rows + 1);
  for (let k = 0; k < order.length; k++) if (startsEntry(k)) pointers[i[order[k]] + 1]++;
  for (let row = 0; row < rows; row++) pointers[row + 1] += pointers[row];

  const indices = new Int32Array(pointers[rows]);
  const values = allocateAlone(indices.length, 1, entries.dtype);
  for (let k = 0, last = -1; k < order.length; k++) {
    const re = realAt(entries, order[k]);
    const im = imaginaryAt(entries, order[k]);
    if (startsEntry(k)) {
      indices[++last] = j[order[k]];
      setEntry(values, last, 0, re, im);
    } else {
      setEntry(values, last, 0, realAt(values, last) + re, imaginaryAt(values, last) + im);
    }
  }
  return { rows, cols, pointers, indices, values };
}

/** The row of each entry. */
export function rowIndices(pointers: Int32Array): Int32Array {
  const rows = pointers.length - 1;
  const i = new Int32Array(pointers[rows]);
  for (let row = 0; row < rows; row++) {
    for (let k = pointers[row]; k < pointers[row + 1]; k++) i[k] = row;
  }
  return i;
}

export function densify({ rows, cols, pointers, indices, values }: Csr): View {
  const A = allocate(rows, cols, values.dtype);
  for (let i = 0; i < rows; i++) {
    for (let k = pointers[i]; k < pointers[i + 1]; k++) {
      setEntry(A, i, indices[k], realAt(values, k), imaginaryAt(values, k));
    }
  }
  return A;
}
