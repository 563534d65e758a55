/** A block of rows into a triangle, by reflections (Hanson and Lawson 1969, sections 5.3 and 5.4). */
import { leafCount, reflect } from '../factor/householder-qr';
import { allocate, reserve } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { type DType, partsOf } from '../kernels/dtype';
import { columnNorms, entryNorm, scaleRows, stack } from '../kernels/operations';
import { block, columnRange, rowRange, type View, view } from '../kernels/view';
import { type Rows, sliceRows, sortedRows } from './rows';
import { addNorms, emptyTriangle, panelStart, type Shape, type Triangle } from './triangle';

/** Rows are taken this many bytes at a time: several leaves of TSQR, and still in the cache. */
const CHUNK_BYTES = 1 << 22;

/** Rows that stand no higher than this many triangles go straight under the panel. */
const FEW_TRIANGLES = 4;

/** Fresh pages cost more than the arithmetic, so one array serves until it is collected. */
let kept: WeakRef<View> | undefined;

/** It grows by doubling, since what a WeakRef has held lives until the event loop has a turn. */
function workspace(rows: number, cols: number, dtype: DType): View {
  const pairs = (rows * cols * partsOf(dtype)) / 2;
  let room = kept?.deref();
  if (room === undefined || room.rows < pairs) {
    room = reserve(Math.ceil(Math.max(pairs, 2 * (room?.rows ?? 0))), 1, 'complex128');
    kept = new WeakRef(room);
  }
  return view(room.data, dtype, (2 * room.offset) / partsOf(dtype), rows, cols, 1, rows);
}

/** Writes rows that start in the panel at `first` into `target`, which has a panel's columns. */
export function place(target: View, { A, b, starts, factors }: Rows, first: number): void {
  const span = target.cols - b.cols;
  if (A.cols < span) kernels().fill(target, 0, 0);
  for (let i = 0, end; i < A.rows; i = end) {
    end = starts ? i + 1 : A.rows;
    while (starts && starts[end] === starts[i]) end++;
    const offset = starts ? starts[i] - first : 0;
    kernels().copy(block(target, i, offset, end - i, A.cols), rowRange(A, i, end - i), 'all');
  }
  kernels().copy(columnRange(target, span), b, 'all');
  if (factors) scaleRows(target, target, factors);
}

/**
 * The leading rows of the QR of a stack, which is overwritten, by TSQR. The rest goes into the
 * residual. The band survives exactly: the rows are sorted, or have the panel on top, so no
 * reflection touches one before its first column.
 */
function collapse({ span, residualNorms }: Triangle, work: View): View {
  const leaves = leafCount(columnRange(work, 0, span));
  const { R } = reflect(work, span, leaves);
  const height = Math.floor(work.rows / leaves);
  for (let leaf = 0; leaf < leaves; leaf++) {
    kernels().fill(block(work, leaf * height, span, span), 0, 0);
  }
  addNorms(residualNorms, columnNorms(columnRange(work, span)));
  return R;
}

/**
 * The triangle of [top; rows]. Many rows are first reduced among themselves: in one sum with the
 * large entries of `top`, each would be rounded at the size of those.
 */
function reduce(T: Triangle, top: View, rows: Rows, first: number): View {
  const { span } = T;
  const work = workspace(span + rows.A.rows, top.cols, top.dtype);
  let below = rowRange(work, span);
  place(below, rows, first);
  if (below.rows <= FEW_TRIANGLES * span) {
    kernels().copy(rowRange(work, 0, span), top, 'all');
    return collapse(T, work);
  }
  while (below.rows > span) below = collapse(T, below);
  return collapse(T, stack([top, below]));
}

/** A new dense triangle of other such triangles and of some rows of [A b], in one step. */
export function joined(shape: Shape, triangles: readonly Triangle[], rows: View): Triangle {
  const { cols: n } = shape;
  const T = emptyTriangle(shape, rows.dtype);
  const blocks = [...triangles.map(({ entries }) => rowRange(entries, 0, n)), rows];
  for (const { residualNorms, steps } of triangles) {
    addNorms(T.residualNorms, residualNorms);
    T.steps = Math.max(T.steps, steps);
  }
  T.steps++;
  let work = stack(blocks, Math.max(n, triangles.length * n + rows.rows));
  do work = collapse(T, work);
  while (work.rows > n);
  kernels().copy(rowRange(T.entries, 0, n), work, 'all');
  return T;
}

/** The panel at `first`, over the triangle that the panel before it left in their shared columns. */
function opening({ entries, height, span }: Triangle, first: number, carry?: View): View {
  const top = allocate(span, entries.cols, entries.dtype);
  kernels().copy(rowRange(top, 0, height), rowRange(entries, first, height), 'all');
  if (carry === undefined) return top;
  kernels().copy(block(top, height, 0, carry.rows, carry.rows), leading(carry), 'all');
  kernels().copy(block(top, height, span), columnRange(carry, carry.rows), 'all');
  return top;
}

const leading = (A: View) => columnRange(A, 0, A.rows);

/** One sweep down the panels, which passes over those that no row reaches. */
export function reflectIn(T: Triangle, given: Rows): void {
  const { entries, height, span } = T;
  const rows = sortedRows(given);
  const { starts, A } = rows;
  const rowBytes = 8 * partsOf(entries.dtype) * entries.cols;
  const chunk = Math.max(8 * span, Math.floor(CHUNK_BYTES / rowBytes));
  // A row that goes straight under the panel rounds it once, if by less than a rotation does.
  T.steps += Math.ceil(A.rows / chunk + Math.min(A.rows, FEW_TRIANGLES * span) / 16);

  let carry: View | undefined;
  for (let next = 0, first = 0; next < A.rows || carry; first += height) {
    if (!carry) first = panelStart(T, starts?.[next] ?? 0);
    let end = starts ? next : A.rows;
    while (starts && starts[end] < first + height) end++;

    let top = opening(T, first, carry);
    do {
      const count = Math.min(chunk, end - next);
      top = reduce(T, top, sliceRows(rows, next, count), first);
      next += count;
    } while (next < end);
    kernels().copy(rowRange(entries, first, height), rowRange(top, 0, height), 'all');

    carry = block(top, height, height);
    if (first + height < T.cols && entryNorm(leading(carry), 'max') !== 0) continue;
    addNorms(T.residualNorms, columnNorms(block(top, height, span)));
    carry = undefined;
  }
}
