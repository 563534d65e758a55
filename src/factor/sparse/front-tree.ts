/** From the elimination tree to the tree of fronts: which columns are eliminated together. */
import { groupBy } from '../../kernels/csr';
import { inversePermutation } from '../../kernels/operations';
import { SPARSE_FRONTS } from '../../kernels/tuning';
import { type EliminationTree, leadingColumns, NO_PARENT } from './elimination-tree';
import { mapped, type Pattern } from './pattern';

/** Each subtree of fronts is listed before its root. */
export interface FrontTree {
  /** Column j of R is column `order[j]` of A. */
  readonly order: Int32Array;
  readonly pivotPointers: Int32Array;
  readonly parents: Int32Array;
  /** The columns of each front. For one without pivots it is an upper bound. */
  readonly widths: Int32Array;
  /** The front that each row of A enters, or −1 if the row is empty. */
  readonly homes: Int32Array;
}

/**
 * Merges each front into its parent if that stores few zeros (Ashcraft and Grimes 1989). A few
 * zeros cost less than another front, and a merged child need not copy its contribution block.
 */
export function mergeFronts(pattern: Pattern, tree: EliminationTree): FrontTree {
  const { cols } = pattern;
  // These describe a front at its last column, and `tops` leads there from its other columns.
  const pivots = new Int32Array(cols).fill(1);
  const widths = tree.lengths.slice();
  const zeros = new Float64Array(cols);
  const isMerged = new Uint8Array(cols);
  let count = cols;
  for (let child = 0; child < cols; child++) {
    const parent = tree.parents[child];
    if (parent === NO_PARENT) continue;
    const added = pivots[child] * (widths[parent] - widths[child] + pivots[child]);
    const total = added + zeros[child] + zeros[parent];
    const size = (pivots[child] + pivots[parent]) * (widths[parent] + pivots[child]);
    if (added > 0 && total > SPARSE_FRONTS.freeZeros + SPARSE_FRONTS.zeroShare * size) continue;
    pivots[parent] += pivots[child];
    widths[parent] += pivots[child];
    zeros[parent] = total;
    isMerged[child] = 1;
    count--;
  }

  const frontOf = new Int32Array(cols);
  const fronts = { parents: new Int32Array(count), widths: new Int32Array(count) };
  for (let j = cols - 1, f = count; j >= 0; j--) {
    const above = tree.parents[j] === NO_PARENT ? NO_PARENT : frontOf[tree.parents[j]];
    frontOf[j] = isMerged[j] ? above : --f;
    if (isMerged[j]) continue;
    fronts.parents[f] = above;
    fronts.widths[f] = widths[j];
  }
  const homes = leadingColumns(pattern, inversePermutation(tree.order));
  for (let i = 0; i < homes.length; i++) if (homes[i] >= 0) homes[i] = frontOf[homes[i]];
  const { pointers: pivotPointers, items } = groupBy(frontOf, count);
  return { order: mapped(items, tree.order), pivotPointers, ...fronts, homes };
}

/** The rows of each front, with zero rows if it has fewer than pivots, and how many it hands on. */
export function countRows({ pivotPointers, parents, widths, homes }: FrontTree): {
  heights: Int32Array;
  handed: Int32Array;
} {
  const heights = new Int32Array(parents.length);
  const handed = new Int32Array(parents.length);
  for (let i = 0; i < homes.length; i++) if (homes[i] >= 0) heights[homes[i]]++;
  for (let f = 0; f < parents.length; f++) {
    const pivots = pivotPointers[f + 1] - pivotPointers[f];
    heights[f] = Math.max(heights[f], pivots);
    handed[f] = Math.min(heights[f], widths[f]) - pivots;
    if (parents[f] !== NO_PARENT) heights[parents[f]] += handed[f];
  }
  return { heights, handed };
}

/** How many rows are reduced together, when a front of this width has too many. */
function groupHeight(width: number): number {
  return Math.ceil(Math.max(SPARSE_FRONTS.tallness * width, SPARSE_FRONTS.groupEntries / width));
}

/**
 * Gives the rows of a very tall front, in groups, to new children without pivots, as TSQR does. That
 * costs no more flops; the groups stay in cache, and are factored side by side.
 */
export function splitTallFronts(tree: FrontTree): FrontTree {
  const { heights, handed } = countRows(tree);
  const isTall = (f: number) => f !== NO_PARENT && heights[f] > 2 * groupHeight(tree.widths[f]);
  if (!heights.some((_, f) => isTall(f))) return tree;

  const own = groupBy(tree.homes, heights.length);
  const homes = tree.homes.slice();
  const [pivotPointers, parents, widths]: number[][] = [[0], [], []];
  /** Adds a front with the columns of f, above the given new fronts. */
  function add(f: number, pivots: number, children: readonly number[]): number {
    for (const child of children) parents[child] = parents.length;
    pivotPointers.push(pivotPointers[parents.length] + pivots);
    widths.push(tree.widths[f]);
    return parents.push(NO_PARENT) - 1;
  }

  // For each front still to come, its new children, and those that are not yet enough for a group.
  const waiting = new Map<number, { children: number[]; loose: number[]; looseRows: number }>();
  const waitingFor = (f: number) =>
    waiting.get(f) ?? waiting.set(f, { children: [], loose: [], looseRows: 0 }).get(f)!;

  for (let f = 0; f < heights.length; f++) {
    const { children, loose } = waitingFor(f);
    waiting.delete(f);
    let rows = own.items.subarray(own.pointers[f], own.pointers[f + 1]);
    for (const size = groupHeight(tree.widths[f]); isTall(f) && rows.length >= size;) {
      for (const i of rows.subarray(0, size)) homes[i] = parents.length;
      children.push(add(f, 0, []));
      rows = rows.subarray(size);
    }
    const front = add(f, tree.pivotPointers[f + 1] - tree.pivotPointers[f], children.concat(loose));
    for (const i of rows) homes[i] = front;

    const parent = tree.parents[f];
    if (parent === NO_PARENT) continue;
    const siblings = waitingFor(parent);
    siblings.loose.push(front);
    siblings.looseRows += handed[f];
    if (!isTall(parent) || siblings.looseRows < groupHeight(tree.widths[parent])) continue;
    siblings.children.push(add(parent, 0, siblings.loose.splice(0)));
    siblings.looseRows = 0;
  }
  return splitTallFronts({
    order: tree.order,
    pivotPointers: Int32Array.from(pivotPointers),
    parents: Int32Array.from(parents),
    widths: Int32Array.from(widths),
    homes,
  });
}
