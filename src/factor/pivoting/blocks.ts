/** Pivoted Householder QR as a dialogue: a rule names some columns, and they are reflected together. */
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { identityPermutation, selectColumns } from '../../kernels/operations';
import { block, column, columnRange, type View } from '../../kernels/view';
import { householderQR } from '../householder-qr';
import { compose, type Factors, type Unitary } from '../unitary';

/** Column j of QR is column `permutation[j]` of A. */
export interface PivotedFactors extends Factors {
  readonly permutation: Int32Array;
}

/** What a rule may know of the factorization so far. */
export interface Progress {
  /** Which column of A each trailing column is. */
  readonly columns: Int32Array;
  /** The factors of the previous block: its rows of R, from the diagonal on. */
  readonly last?: Factors;
}

/** Names the next pivots: distinct columns of `trailing`, from one up to as many as it has rows. */
export type PivotRule = (trailing: View, progress: Progress) => Int32Array;

/** The pivots go to the front, and the columns they displace go to the places they leave. */
function displacements(pivots: Int32Array): [from: number, to: number][] {
  const isPivot = new Uint8Array(pivots.length);
  const vacated: number[] = [];
  for (const pivot of pivots) {
    if (pivot < pivots.length) isPivot[pivot] = 1;
    else vacated.push(pivot);
  }
  let from = -1;
  return vacated.map((to) => [(from = isPivot.indexOf(0, from + 1)), to]);
}

/** Brings `pivots` to the front of a list, and of the columns of each matrix, in place. */
export function bringForward(pivots: Int32Array, list: Int32Array, ...matrices: View[]): void {
  const moves = displacements(pivots);
  const front = pivots.map((pivot) => list[pivot]);
  for (const [from, to] of moves) list[to] = list[from];
  list.set(front);
  for (const A of matrices) {
    const chosen = selectColumns(A, pivots);
    for (const [from, to] of moves) kernels().copy(column(A, to), column(A, from), 'all');
    kernels().copy(columnRange(A, 0, pivots.length), chosen, 'all');
  }
}

/** The product of the blocks' factors as a balanced tree, whose depth no rule can make large. */
function chain(blocks: readonly { Q: Unitary; start: number }[]): Unitary {
  if (blocks.length === 1) return blocks[0].Q;
  const half = blocks.length >> 1;
  const offset = blocks[half].start - blocks[0].start;
  return compose(chain(blocks.slice(0, half)), chain(blocks.slice(half)), offset);
}

/** Overwrites A, whose column norms must be a factor of 4 short of overflow. */
export function factorByBlocks(A: View, rule: PivotRule): PivotedFactors {
  const k = Math.min(A.rows, A.cols);
  const permutation = identityPermutation(A.cols);
  if (k === 0) return { ...householderQR(A), permutation };

  const blocks: { Q: Unitary; start: number }[] = [];
  let R: View | undefined;
  let last: Factors | undefined;
  for (let start = 0; start < k; start += last.R.rows) {
    const trailing = block(A, start, start);
    const columns = permutation.subarray(start);
    const pivots = rule(trailing, { columns, last });
    bringForward(pivots, columns, trailing, ...(R ? [block(R, 0, start, start)] : []));

    last = householderQR(trailing, pivots.length);
    if (pivots.length === k) return { ...last, permutation };
    R ??= allocate(k, A.cols, A.dtype);
    kernels().copy(block(R, start, start, pivots.length), last.R, 'all');
    blocks.push({ Q: last.Q, start });
  }
  return { Q: chain(blocks), R: R as View, permutation };
}
