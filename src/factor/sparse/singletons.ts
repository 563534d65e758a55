/**
 * Column singletons: a column with one entry among the remaining rows goes first, and that row is a
 * row of R as it stands. Its columns then need not fill in, as they would in the pattern of AᴴA.
 */
import type { Pattern } from './pattern';

/** The entries that are pivots, with their rows and columns, in the order of elimination. */
export interface Singletons {
  readonly entries: Int32Array;
  readonly rows: Int32Array;
  readonly columns: Int32Array;
}

const NONE = new Int32Array(0);
export const NO_SINGLETONS: Singletons = { entries: NONE, rows: NONE, columns: NONE };

/** `isPivot` says whether the entry with that number is large enough to be one. */
export function findSingletons(pattern: Pattern, isPivot: (entry: number) => boolean): Singletons {
  const { cols, pointers, indices, columnPointers, columnEntries, columnRows } = pattern;
  const counts = new Int32Array(cols);
  const queue: number[] = [];
  for (let j = 0; j < cols; j++) {
    counts[j] = columnPointers[j + 1] - columnPointers[j];
    if (counts[j] === 1) queue.push(j);
  }

  const isTaken = new Uint8Array(pattern.rows);
  const [entries, rows, columns]: number[][] = [[], [], []];
  let longest = 0;
  for (const j of queue) {
    if (counts[j] === 0) continue;
    let k = columnPointers[j];
    while (isTaken[columnRows[k]]) k++;
    if (!isPivot(columnEntries[k])) continue;
    const i = columnRows[k];
    isTaken[i] = 1;
    entries.push(columnEntries[k]);
    rows.push(i);
    columns.push(j);
    longest = Math.max(longest, pointers[i + 1] - pointers[i]);
    for (let l = pointers[i]; l < pointers[i + 1]; l++) {
      if (--counts[indices[l]] === 1) queue.push(indices[l]);
    }
  }
  // A row of two entries leaves one column, which fills nothing in. Such rows do better in fronts.
  if (longest <= 2) return NO_SINGLETONS;
  return {
    entries: Int32Array.from(entries),
    rows: Int32Array.from(rows),
    columns: Int32Array.from(columns),
  };
}
