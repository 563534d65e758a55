/** A block of rows into a triangle, by reflections (Hanson and Lawson 1969, sections 5.3 and 5.4). */
import { leafCount, reflect } from '../../factor/householder-qr';
import { allocate, reserve } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { type DType, partsOf } from '../../kernels/dtype';
import { columnNorms, entryNorm, scaleRows } from '../../kernels/operations';
import { block, columnRange, rowRange, type View, view } from '../../kernels/view';
import { type Rows, sliceRows, sortedRows } from './rows';
import { addNorms, panelStart, type Triangle } from './triangle';

/** Rows are taken this many bytes at a time: several leaves of TSQR, and still in the cache. */
const CHUNK_BYTES = 1 << 22;

/** Fresh pages cost more than the arithmetic, so one array serves until it is collected. */
let kept: WeakRef<View> | undefined;

function workspace(rows: number, cols: number, dtype: DType): View {
  let room = kept?.deref();
  if (room === undefined || room.dtype !== dtype || room.rows < rows * cols) {
    kept = new WeakRef((room = reserve(rows * cols, 1, dtype)));
  }
  return view(room.data, dtype, room.offset, rows, cols, 1, rows);
}

/** Writes rows that start in the panel at `first` into `target`, which has a panel's columns. */
function place(target: View, { A, b, starts, factors }: Rows, first: number): void {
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
 * The leading rows of the QR of [top; rows], by TSQR. The rest goes into the residual. The band
 * survives exactly: the rows are sorted, so no reflection touches one before its first column.
 */
function reduce(T: Triangle, top: View, rows: Rows, first: number): View {
  const { span } = T;
  let stack = workspace(span + rows.A.rows, top.cols, top.dtype);
  kernels().copy(rowRange(stack, 0, span), top, 'all');
  place(rowRange(stack, span), rows, first);
  do {
    const leaves = leafCount(columnRange(stack, 0, span));
    const { R } = reflect(stack, span, leaves);
    const height = Math.floor(stack.rows / leaves);
    for (let leaf = 0; leaf < leaves; leaf++) {
      kernels().fill(block(stack, leaf * height, span, span), 0, 0);
    }
    addNorms(T.residualNorms, columnNorms(columnRange(stack, span)));
    stack = R;
  } while (stack.rows > span);
  return stack;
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
  T.steps += Math.ceil(A.rows / chunk);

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
