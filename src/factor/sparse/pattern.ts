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

/** The same shape, with the given rows empty. */
export function withoutRows(pattern: Pattern, removed: Int32Array): Pattern {
  if (removed.length === 0) return pattern;
  const isRemoved = new Uint8Array(pattern.rows);
  for (const i of removed) isRemoved[i] = 1;
  const pointers = new Int32Array(pattern.rows + 1);
  const indices = new Int32Array(pattern.indices.length);
  let count = 0;
  for (let i = 0; i < pattern.rows; i++) {
    for (let k = pattern.pointers[i]; k < pattern.pointers[i + 1] && !isRemoved[i]; k++) {
      indices[count++] = pattern.indices[k];
    }
    pointers[i + 1] = count;
  }
  return patternOf({ ...pattern, pointers, indices: indices.subarray(0, count) });
}
