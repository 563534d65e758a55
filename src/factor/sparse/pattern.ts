/** Where a sparse matrix has entries, by rows and by columns. */
import { groupBy, rowIndices } from '../../kernels/csr';
import type { Csr } from '../../kernels/kernels';

export type RowPattern = Omit<Csr, 'values'>;

export interface Pattern extends RowPattern {
  readonly columnPointers: Int32Array;
  /** For each entry of a column, its number among the entries by rows, and its row. */
  readonly columnEntries: Int32Array;
  readonly columnRows: Int32Array;
}

/** Entry k of the result is `map[list[k]]`. */
export function mapped(list: Int32Array, map: Int32Array): Int32Array {
  const result = new Int32Array(list.length);
  for (let k = 0; k < list.length; k++) result[k] = map[list[k]];
  return result;
}

export function patternOf({ rows, cols, pointers, indices }: RowPattern): Pattern {
  const { pointers: columnPointers, items: columnEntries } = groupBy(indices, cols);
  const columnRows = mapped(columnEntries, rowIndices(pointers));
  return { rows, cols, pointers, indices, columnPointers, columnEntries, columnRows };
}

/** Knuth's multiplier, 2³² over the golden ratio: the high bits of a product depend on all of a column. */
const HASH_FACTOR = 0x9e3779b1;

/**
 * The same shape, with the given rows empty, and most of those that repeat the columns of an earlier
 * one. Repeats leave the pattern of R as it is, but they would slow the ordering and mislead it.
 */
export function distinctRows(pattern: Pattern, removed: Int32Array): Pattern {
  const { rows, pointers: starts, indices: given } = pattern;
  const isRemoved = new Uint8Array(rows);
  for (const i of removed) isRemoved[i] = 1;
  const pointers = new Int32Array(rows + 1);
  const indices = new Int32Array(given.length);
  // The last row with each hash, plus 1. A collision only lets a repeat stay.
  const shift = Math.clz32(rows | 1);
  const latest = new Int32Array(2 ** (32 - shift));
  for (let i = 0, count = 0; i < rows; pointers[++i] = count) {
    if (isRemoved[i]) continue;
    const length = starts[i + 1] - starts[i];
    let hash = 0;
    for (let k = 0; k < length; k++) {
      hash = Math.imul(hash + (indices[count + k] = given[starts[i] + k]) + 1, HASH_FACTOR);
    }
    const other = latest[hash >>> shift] - 1;
    latest[hash >>> shift] = i + 1;
    let isRepeat = other >= 0 && starts[other + 1] - starts[other] === length;
    for (let k = 0; isRepeat && k < length; k++)
      isRepeat = given[starts[other] + k] === indices[count + k];
    if (!isRepeat) count += length;
  }
  if (pointers[rows] === given.length) return pattern;
  return patternOf({ ...pattern, pointers, indices: indices.subarray(0, pointers[rows]) });
}
