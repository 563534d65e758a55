/** Where every entry, row and column lies in the fronts, so that the kernels search for nothing. */
import { groupBy, type Groups, sumCounts } from '../../kernels/csr';
import { type Fronts, reflectorLength } from '../../kernels/fronts';
import { SPARSE_FRONTS } from '../../kernels/tuning';
import { NO_PARENT } from './elimination-tree';
import { countRows, type FrontTree } from './front-tree';
import type { Pattern } from './pattern';

/** What a factorization takes, in entries and in multiplications. */
export interface Cost {
  readonly triangle: number;
  readonly reflectors: number;
  readonly largestFront: number;
  readonly flops: number;
}

export interface Layout {
  readonly fronts: Fronts;
  /** Entry k of the fronts is entry `entryOrder[k]` of A. */
  readonly entryOrder: Int32Array;
  /** The rows that Q multiplies: those of A, and then the zero rows that some fronts were given. */
  readonly paddedRows: number;
  readonly cost: Cost;
}

function pointersOf(counts: Int32Array): Int32Array {
  const pointers = new Int32Array(counts.length + 1);
  pointers.set(counts, 1);
  sumCounts(pointers);
  return pointers;
}

/**
 * Column j is in each front on the paths from the homes of its rows up to its own front. Taking the
 * columns in order leaves every list sorted. Also gives the place of each entry of A in its home.
 */
function listColumns(pattern: Pattern, tree: FrontTree) {
  const { columnPointers: entryPointers, columnEntries, columnRows } = pattern;
  const { order, pivotPointers, parents, homes } = tree;
  const starts = pointersOf(tree.widths);
  const columns = new Int32Array(starts[parents.length]);
  const columnPlaces = new Int32Array(columns.length);
  const entryPlaces = new Int32Array(columnEntries.length);
  const widths = new Int32Array(parents.length);
  const latest = new Int32Array(parents.length).fill(-1);

  for (let j = 0, own = 0; j < order.length; j++) {
    while (pivotPointers[own + 1] <= j) own++;
    columns[starts[own] + widths[own]++] = latest[own] = j;
    for (let k = entryPointers[order[j]], end = entryPointers[order[j] + 1]; k < end; k++) {
      const home = homes[columnRows[k]];
      for (let f = home; f !== NO_PARENT && latest[f] !== j; f = parents[f]) {
        const parent = parents[f];
        const at = starts[f] + widths[f]++;
        columns[at] = latest[f] = j;
        if (parent !== NO_PARENT) columnPlaces[at] = widths[parent] - +(latest[parent] === j);
      }
      entryPlaces[columnEntries[k]] = widths[home] - 1;
    }
  }

  // Fronts without pivots may have left gaps.
  const columnPointers = pointersOf(widths);
  for (let f = 0; f < parents.length; f++) {
    if (columnPointers[f] === starts[f]) continue;
    columns.copyWithin(columnPointers[f], starts[f], starts[f] + widths[f]);
    columnPlaces.copyWithin(columnPointers[f], starts[f], starts[f] + widths[f]);
  }
  return { widths, columnPointers, columns, columnPlaces, entryPlaces };
}

type ColumnLists = ReturnType<typeof listColumns>;

/** Sorts the rows of each front by their leading column, which gives its staircase. */
function listRows(pattern: Pattern, tree: FrontTree, children: Groups, lists: ColumnLists) {
  const { pointers } = pattern;
  const { pivotPointers } = tree;
  const { widths, columnPointers, columnPlaces, entryPlaces } = lists;
  const { heights, handed } = countRows({ ...tree, widths });
  const own = groupBy(tree.homes, widths.length);
  const rowPointers = pointersOf(heights);
  const rows = new Int32Array(rowPointers[widths.length]);
  const rowPlaces = new Int32Array(rows.length);
  const stairs = new Int32Array(columnPlaces.length);
  const entryPointers = new Int32Array(widths.length + 1);
  const [entryOrder, entryRows, entryColumns] = [0, 1, 2].map(
    () => new Int32Array(entryPlaces.length),
  );

  const leads = new Int32Array(own.items.length);
  let paddedRows = pattern.rows;
  let entries = 0;
  for (let f = 0; f < widths.length; f++) {
    // A counting sort: `stairs` holds the counts, then their sums before each column, then after.
    const first = columnPointers[f];
    for (let r = own.pointers[f]; r < own.pointers[f + 1]; r++) {
      const i = own.items[r];
      let lead = widths[f];
      for (let k = pointers[i]; k < pointers[i + 1]; k++) lead = Math.min(lead, entryPlaces[k]);
      stairs[first + (leads[r] = lead)]++;
    }
    for (let c = children.pointers[f]; c < children.pointers[f + 1]; c++) {
      const child = children.items[c];
      const column = columnPointers[child] + pivotPointers[child + 1] - pivotPointers[child];
      for (let r = 0; r < handed[child]; r++) stairs[first + columnPlaces[column + r]]++;
    }
    let filled = 0;
    for (let j = first; j < first + widths[f]; j++) {
      const count = stairs[j];
      stairs[j] = filled;
      filled += count;
    }

    for (let c = children.pointers[f]; c < children.pointers[f + 1]; c++) {
      const child = children.items[c];
      const pivots = pivotPointers[child + 1] - pivotPointers[child];
      const column = columnPointers[child] + pivots;
      const row = rowPointers[child] + pivots;
      for (let r = 0; r < handed[child]; r++) {
        const place = (rowPlaces[row + r] = stairs[first + columnPlaces[column + r]]++);
        rows[rowPointers[f] + place] = rows[row + r];
      }
    }
    for (let r = own.pointers[f]; r < own.pointers[f + 1]; r++) {
      const i = own.items[r];
      const place = stairs[first + leads[r]]++;
      rows[rowPointers[f] + place] = i;
      for (let k = pointers[i]; k < pointers[i + 1]; k++, entries++) {
        entryOrder[entries] = k;
        entryRows[entries] = place;
        entryColumns[entries] = entryPlaces[k];
      }
    }
    entryPointers[f + 1] = entries;
    while (filled < heights[f]) rows[rowPointers[f] + filled++] = paddedRows++;
  }
  const lay = { rowPointers, rows, rowPlaces, stairs, entryPointers, entryRows, entryColumns };
  return { heights, entryOrder, paddedRows, lay };
}

/** Adds up the storage and the work of each front. */
function planStorage(tree: FrontTree, lists: ColumnLists, heights: Int32Array, stairs: Int32Array) {
  const { widths, columnPointers } = lists;
  const count = widths.length;
  const blockPointers = new Int32Array(count + 1);
  const reflectorPointers = new Int32Array(count + 1);
  const frontFlops = new Float64Array(count);
  const cost = { triangle: 0, reflectors: 0, largestFront: 0, flops: 0 };
  for (let f = 0; f < count; f++) {
    const steps = Math.min(heights[f], widths[f]);
    let [stored, flops] = [steps, 0];
    for (let j = 0; j < steps; j++) {
      const length = reflectorLength(stairs[columnPointers[f] + j], j);
      stored += length;
      flops += 4 * length * (widths[f] - j);
    }
    // Totals past 32 bits wrap in the pointers, but not in the cost, by which they are refused.
    blockPointers[f + 1] = cost.triangle +=
      (tree.pivotPointers[f + 1] - tree.pivotPointers[f]) * widths[f];
    reflectorPointers[f + 1] = cost.reflectors += stored;
    cost.largestFront = Math.max(cost.largestFront, heights[f] * widths[f]);
    cost.flops += frontFlops[f] = flops;
  }
  return { blockPointers, reflectorPointers, frontFlops, cost };
}

/** Runs of whole subtrees, each with a small share of the time, for threads to take one by one. */
function chooseSubtrees(parents: Int32Array, frontFlops: Float64Array): Int32Array {
  const own = frontFlops.map((flops) => flops + SPARSE_FRONTS.overheadFlops);
  const below = own.slice();
  let total = 0;
  for (let f = 0; f < parents.length; f++) {
    if (parents[f] === NO_PARENT) total += below[f];
    else below[parents[f]] += below[f];
  }
  const share = total / SPARSE_FRONTS.tasks;
  const bounds = [];
  for (let f = 0, first = 0, time = 0; f < parents.length; f++) {
    if (below[f] > share) {
      if (first < f) bounds.push(first, f);
      [first, time] = [f + 1, 0];
      continue;
    }
    time += own[f];
    const endsSubtree = parents[f] === NO_PARENT || below[parents[f]] > share;
    if (!endsSubtree || (time < share && f < parents.length - 1)) continue;
    bounds.push(first, f + 1);
    [first, time] = [f + 1, 0];
  }
  return Int32Array.from(bounds);
}

export function layOut(pattern: Pattern, tree: FrontTree): Layout {
  const children = groupBy(tree.parents, tree.parents.length);
  const lists = listColumns(pattern, tree);
  const { heights, entryOrder, paddedRows, lay } = listRows(pattern, tree, children, lists);
  const { frontFlops, cost, ...storage } = planStorage(tree, lists, heights, lay.stairs);
  const { columnPointers, columns, columnPlaces } = lists;
  const fronts = {
    pivotPointers: tree.pivotPointers,
    ...storage,
    columnPointers,
    columns,
    columnPlaces,
    ...lay,
    childPointers: children.pointers,
    children: children.items,
    subtrees: chooseSubtrees(tree.parents, frontFlops),
  };
  return { fronts, entryOrder, paddedRows, cost };
}
