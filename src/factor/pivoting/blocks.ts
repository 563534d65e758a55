/** Pivoted Householder QR as a dialogue: a rule names some columns, and they are reflected together. */
import { allocate, reserve } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { clone, entryNorm, identityPermutation } from '../../kernels/operations';
import { hypot } from '../../kernels/scalar';
import { block, column, rowRange, transposed, type View } from '../../kernels/view';
import { largestColumn, swapColumns } from '../elimination';
import { householderQR } from '../householder-qr';
import { compose, type Factors, rowOrder, type Unitary } from '../unitary';
import { blockLimit, cutOf, stepsToCut, type Stop } from './stop';

/** Column j of QR is column `permutation[j]` of A. */
export interface PivotedFactors extends Factors {
  readonly permutation: Int32Array;
  /** If a tolerance ended the factorization early: the Frobenius norm of what QR leaves out. */
  readonly remainder?: number;
}

/** What a rule may know of the factorization so far. */
export interface Progress {
  /** Which column of A each trailing column is. */
  readonly columns: Int32Array;
  /** The factors of the previous block: its rows of R, from the diagonal on. */
  readonly last?: Factors;
  /** More pivots than this are allowed, but may be wasted. */
  readonly wanted: number;
}

/** Names the next pivots: distinct columns of `trailing`, from one up to as many as it has rows. */
export type PivotRule = (trailing: View, progress: Progress) => Int32Array;

function moveColumn(A: View, from: number, to: number): void {
  kernels().copy(column(A, to), column(A, from), 'all');
}

/**
 * The order in which the pivots come first, and the columns they displace take the places they
 * leave. No other column moves.
 */
export function pivotsFirst(pivots: Int32Array, count: number): Int32Array {
  const order = identityPermutation(count);
  const isPivot = new Uint8Array(count);
  for (const pivot of pivots) isPivot[pivot] = 1;
  let displaced = -1;
  for (const pivot of pivots) {
    if (pivot >= pivots.length) order[pivot] = displaced = isPivot.indexOf(0, displaced + 1);
  }
  order.set(pivots);
  return order;
}

/** Entry j ← entry `order[j]`. */
export function reorder(list: Int32Array | Float64Array, order: Int32Array): void {
  const before = list.slice();
  for (let j = 0; j < order.length; j++) list[j] = before[order[j]];
}

/** Puts the columns after the first `count` in such an order, and abandons the pivots. */
export function closeGaps(A: View, order: Int32Array, count: number): void {
  for (let j = count; j < order.length; j++) if (order[j] !== j) moveColumn(A, order[j], j);
}

/** Column j ← column `order[j]`, in place, one cycle at a time. */
export function permuteColumns(A: View, order: Int32Array): void {
  const spare = allocate(A.rows, 1, A.dtype);
  const isDone = new Uint8Array(order.length);
  for (let first = 0; first < order.length; first++) {
    if (isDone[first] || order[first] === first) continue;
    kernels().copy(spare, column(A, first), 'all');
    let j = first;
    for (; order[j] !== first; j = order[j]) {
      moveColumn(A, order[j], j);
      isDone[order[j]] = 1;
    }
    kernels().copy(column(A, j), spare, 'all');
  }
}

/** The product of the blocks' factors as a balanced tree, whose depth no rule can make large. */
function chain(blocks: readonly { Q: Unitary; start: number }[]): Unitary {
  if (blocks.length === 1) return blocks[0].Q;
  const half = blocks.length >> 1;
  const offset = blocks[half].start - blocks[0].start;
  return compose(chain(blocks.slice(0, half)), chain(blocks.slice(half)), offset);
}

/**
 * As `householderQR`, a column at a time, with the largest entry of each first brought to the
 * diagonal (Powell and Reid; Higham 2002, section 19.4).
 */
function householderWithRowPivots(A: View, count: number, R: View): Factors {
  const steps = Array.from({ length: count }, (_, start) => {
    const trailing = block(A, start, start);
    const pivot = largestColumn(transposed(column(trailing, 0)));
    swapColumns(transposed(trailing), 0, pivot);
    const exchange = rowOrder(pivotsFirst(Int32Array.of(pivot), trailing.rows), A.dtype);
    const { Q } = householderQR(trailing, 1, block(R, start, start, 1));
    kernels().fill(block(R, start + 1, start, count - start - 1, 1), 0, 0);
    return { Q: compose(exchange, Q), start };
  });
  return { Q: chain(steps), R };
}

/**
 * Overwrites A, whose column norms must be a factor of 4 short of overflow. R has a row for each step
 * that `stop` allows. Q may hold more reflectors, which leave those columns of it as they are.
 */
export function factorByBlocks(
  A: View,
  rule: PivotRule,
  stop: Stop = {},
  pivotRows = false,
): PivotedFactors {
  const k = Math.min(A.rows, A.cols, stop.maxColumns ?? Infinity);
  const permutation = identityPermutation(A.cols);
  if (k === 0) return { ...householderQR(A, 0), permutation };

  const reflect = pivotRows ? householderWithRowPivots : householderQR;
  const cut = cutOf(A, stop);
  const blocks: { Q: Unitary; start: number }[] = [];
  const R = reserve(k, A.cols, A.dtype);
  let last: Factors | undefined;
  for (let start = 0; start < k; start += last.R.rows) {
    const trailing = block(A, start, start);
    const columns = permutation.subarray(start);
    const wanted = blockLimit(A, start, stop);
    const pivots = rule(trailing, { columns, last, wanted }).subarray(0, k - start);
    const order = pivotsFirst(pivots, trailing.cols);
    permuteColumns(trailing, order);
    if (start > 0) permuteColumns(block(R, 0, start, start), order);
    reorder(columns, order);

    const count = pivots.length;
    last = reflect(trailing, count, block(R, start, start, count));
    kernels().fill(block(R, start + count, start, k - start - count, count), 0, 0);
    blocks.push({ Q: last.Q, start });
    const rest = block(trailing, count, count);
    const steps = stepsToCut(last.R, rest, cut);
    if (steps !== undefined && start + steps < k) {
      const remainder = hypot(entryNorm(rowRange(last.R, steps)), entryNorm(rest));
      return { Q: chain(blocks), R: clone(rowRange(R, 0, start + steps)), permutation, remainder };
    }
  }
  return { Q: chain(blocks), R, permutation };
}
