/** All of a sparse QR that depends on the pattern alone: the order, the fronts and the cost. */
import { OrthantError } from '../../errors';
import { MAX_ENTRIES } from '../../kernels/allocate';
import { bytesOf, type DType } from '../../kernels/dtype';
import { memoryLimit } from '../../kernels/environment';
import type { Csr } from '../../kernels/kernels';
import { shapeOf } from '../../matrix/checks';
import { eliminationTree } from './elimination-tree';
import { mergeFronts, splitTallFronts } from './front-tree';
import { type Layout, layOut } from './layout';
import { minimumDegree } from './minimum-degree';
import { type Pattern, distinctRows } from './pattern';
import { NO_SINGLETONS, type Singletons } from './singletons';

/** How columns are ordered: to keep R sparse, or as listed. */
export type ColumnOrder = 'minimum-degree' | Int32Array;

export interface Analysis extends Layout {
  readonly rows: number;
  readonly cols: number;
  /** Column j of the fronts is column `order[j]` of A. */
  readonly order: Int32Array;
  /** Of each front. A singleton's has none, though its row reaches into other fronts. */
  readonly parents: Int32Array;
  /** Their pivots are the first columns. The analysis holds only for values that keep them large. */
  readonly singletons: Singletons;
}

export interface AnalysisOptions {
  readonly ordering?: ColumnOrder;
  readonly singletons?: Singletons;
  /** Columns to be eliminated after all others, whatever the ordering. */
  readonly last?: readonly number[];
  readonly mostFlops?: number;
}

/** The size past which a row or column of a matrix with n columns is dense (Davis et al. 2004). */
export function denseLength(cols: number): number {
  return Math.max(16, 10 * Math.sqrt(cols));
}

/** Each step would scan a dense column, which belongs at the end in any case. */
function denseColumns({ cols, indices, columnPointers }: Pattern): number[] {
  // Where all columns are long, none is special.
  const most = Math.max(denseLength(cols), (8 * indices.length) / cols);
  const length = (j: number) => columnPointers[j + 1] - columnPointers[j];
  const dense = [];
  for (let j = 0; j < cols; j++) if (length(j) > most) dense.push(j);
  return dense.sort((a, b) => length(a) - length(b));
}

/** The singletons, the ordering of the rest, and then the columns that go last. */
function orderColumns(
  pattern: Pattern,
  options: Required<Omit<AnalysisOptions, 'mostFlops'>>,
): Int32Array {
  const { ordering, singletons } = options;
  const dense = ordering === 'minimum-degree' ? denseColumns(pattern) : [];
  const last = [...new Set([...dense, ...options.last].reverse())].reverse();
  const isLeftOut = new Uint8Array(pattern.cols);
  for (const j of last) isLeftOut[j] = 1;
  for (const j of singletons.columns) isLeftOut[j] = 1;

  const order = new Int32Array(pattern.cols);
  order.set(singletons.columns);
  order.set(
    ordering === 'minimum-degree'
      ? minimumDegree(pattern, isLeftOut)
      : ordering.filter((j) => !isLeftOut[j]),
    singletons.columns.length,
  );
  order.set(last, pattern.cols - last.length);
  return order;
}

/**
 * Refuses arrays of these lengths if one is past the limit, or `copies` of all will not fit in memory.
 * `what` says what they are, given their total.
 */
export function checkFits(
  shape: { rows: number; cols: number },
  dtype: DType,
  what: (entries: number) => string,
  lengths: readonly number[],
  copies = 1,
): void {
  const entries = lengths.reduce((total, length) => total + length, 0);
  const bytes = copies * entries * bytesOf(dtype);
  if (Math.max(...lengths) <= MAX_ENTRIES && bytes <= memoryLimit()) return;
  const limit =
    bytes > memoryLimit()
      ? `${bytes} bytes where this process may use ${memoryLimit()}`
      : `past the limit of ${MAX_ENTRIES} in one array`;
  throw new OrthantError(
    'ERR_TOO_LARGE',
    `the QR of this ${shapeOf(shape)} sparse matrix would have ${what(entries)}, ${limit}; lstsqIterative needs no factorization`,
  );
}

/** Measured: the analysis and a fit keep about this many numbers for each row, column and entry. */
const BOOKKEEPING = 24;

/** To be called before anything is allocated for S, since even an empty column costs memory. */
export function checkAnalysable(S: Csr): void {
  const what = (count: number) => `${count} rows, columns and entries to keep track of`;
  checkFits(S, 'float64', what, [S.rows, S.cols, S.indices.length], BOOKKEEPING);
}

function longestRow({ rows, pointers }: Pattern): number {
  let longest = 0;
  for (let i = 0; i < rows; i++) longest = Math.max(longest, pointers[i + 1] - pointers[i]);
  return longest;
}

/** @throws `ERR_TOO_LARGE`, as soon as the fill is known to be. */
export function analyze(pattern: Pattern, dtype: DType, options: AnalysisOptions = {}): Analysis {
  const {
    ordering = 'minimum-degree',
    singletons = NO_SINGLETONS,
    last = [],
    mostFlops = Infinity,
  } = options;
  const checkWork = (flops: number) => {
    if (flops > mostFlops) throw new OrthantError('ERR_TOO_LARGE', 'a dense QR takes less work');
  };
  const rest = distinctRows(pattern, singletons.rows);
  const clique = longestRow(rest);
  checkFits(pattern, dtype, (count) => `at least ${count} entries in R, from a row of ${clique}`, [
    (clique * (clique + 1)) / 2,
  ]);

  const columns = eliminationTree(rest, orderColumns(rest, { ordering, singletons, last }));
  singletons.rows.forEach((i, j) => {
    columns.lengths[j] = pattern.pointers[i + 1] - pattern.pointers[i];
  });
  let fill = 0;
  for (let j = 0; j < pattern.cols; j++) fill += columns.lengths[j];
  checkFits(pattern, dtype, (count) => `${count} entries in R`, [fill]);
  // The work is at least the sum of the squared lengths of the rows of R.
  checkWork(fill ** 2 / pattern.cols);

  const tree = splitTallFronts(mergeFronts(pattern, columns));
  const layout = layOut(pattern, tree);
  const { triangle, reflectors, largestFront } = layout.cost;
  checkFits(pattern, dtype, (count) => `${count} entries in its factors and its largest front`, [
    triangle,
    reflectors,
    largestFront,
  ]);
  checkWork(layout.cost.flops);
  return {
    ...layout,
    rows: pattern.rows,
    cols: pattern.cols,
    order: tree.order,
    parents: tree.parents,
    singletons,
  };
}

/**
 * For each column, the next one in its row of R, or −1. But for singletons, all other columns of
 * that row are further up this tree.
 */
export function columnParents({ fronts, order }: Analysis): Int32Array {
  const { pivotPointers, columnPointers, columns } = fronts;
  const parents = new Int32Array(order.length);
  for (let f = 0; f + 1 < pivotPointers.length; f++) {
    for (let j = pivotPointers[f], k = columnPointers[f] + 1; j < pivotPointers[f + 1]; j++, k++) {
      parents[j] = k < columnPointers[f + 1] ? columns[k] : -1;
    }
  }
  return parents;
}
