/** Building and converting compressed sparse rows: index work that is the same on every backend. */
import { allocate, allocateAlone } from './allocate';
import type { Csr } from './kernels';
import { imaginaryAt, realAt, setEntry, type View } from './view';

/** Group g holds the items from `pointers[g]` up to `pointers[g + 1]`. */
export interface Groups {
  readonly pointers: Int32Array;
  readonly items: Int32Array;
}

/** Turns counts, stored one place to the right, into pointers. Returns the total. */
export function sumCounts(pointers: Int32Array): number {
  let total = 0;
  for (let k = 0; k < pointers.length; k++) pointers[k] = total += pointers[k];
  return total;
}

/**
 * A counting sort of the numbers 0, 1, … by their keys, which are below `range`. Those with a
 * negative key are left out. Within a group they rise, or follow `order`.
 */
export function groupBy(keys: Int32Array, range: number, order?: Int32Array): Groups {
  const pointers = new Int32Array(range + 1);
  for (let k = 0; k < keys.length; k++) if (keys[k] >= 0) pointers[keys[k] + 1]++;
  const items = new Int32Array(sumCounts(pointers));
  const next = pointers.slice();
  for (let k = 0; k < keys.length; k++) {
    const item = order === undefined ? k : order[k];
    if (keys[item] >= 0) items[next[keys[item]]++] = item;
  }
  return { pointers, items };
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
  if (!isSorted) order = groupBy(i, rows, groupBy(j, cols).items).items;

  const startsEntry = (k: number) =>
    k === 0 || i[order[k]] !== i[order[k - 1]] || j[order[k]] !== j[order[k - 1]];
  const pointers = new Int32Array(rows + 1);
  for (let k = 0; k < order.length; k++) if (startsEntry(k)) pointers[i[order[k]] + 1]++;

  const indices = new Int32Array(sumCounts(pointers));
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
