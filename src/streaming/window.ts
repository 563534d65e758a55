/**
 * The last rows of a stream, as a queue of triangles that only ever merge. No row is subtracted, so
 * nothing drifts, and a row leaves no trace once it is gone.
 *
 * The rows lie in a ring, which `next` cuts into two stacks. The newer rows, before `next`, are folded
 * from the first on into one triangle. The older ones are folded from the last back, and the triangle
 * is kept at each block, so that the oldest can leave. Each row is folded twice in its life, and a fit
 * joins two triangles and two partial blocks. The triangles are found on first need and depend on
 * the ring alone, so neither reading nor storing changes a bit of any later result.
 */
import { allocateAlone, checkSize } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import type { DType } from '../kernels/dtype';
import { LEAST_WINDOW_BLOCK } from '../kernels/tuning';
import { rowRange, transposed, type View } from '../kernels/view';
import { joined } from './reflect';
import type { Shape, Triangle } from './triangle';

export interface Window {
  readonly shape: Shape;
  /** How many rows the ring holds once it is full. */
  readonly length: number;
  /** The weighted rows of [A b], row-major. It grows to `length` as they come. */
  rows: View;
  /** 1 for each row of positive weight. */
  counted: Uint8Array;
  /** How many rows there are. */
  held: number;
  /** How many this object has been given, for reports of progress. It is not stored. */
  taken: number;
  /** The place of the next row, which is that of the oldest once the ring is full. */
  next: number;
  /** The triangle of the first `blocks` blocks. */
  newer?: { readonly blocks: number; readonly triangle: Triangle };
  /** Entry k is the triangle of the last k + 1 blocks. */
  older: Triangle[];
}

const ring = (rows: number, cols: number, dtype: DType) =>
  transposed(allocateAlone(cols, rows, dtype));

export function emptyWindow(shape: Shape, length: number, dtype: DType): Window {
  const width = shape.cols + shape.rhs;
  checkSize(length, width, dtype, 'the window');
  const rows = ring(0, width, dtype);
  return { shape, length, rows, counted: new Uint8Array(0), held: 0, taken: 0, next: 0, older: [] };
}

/** Makes room for `count` more rows, by doubling. */
export function reserveRows(window: Window, count: number): void {
  const { rows, counted, held, length } = window;
  const needed = Math.min(length, held + count);
  if (needed <= rows.rows) return;
  const grown = ring(Math.min(length, Math.max(needed, 2 * rows.rows)), rows.cols, rows.dtype);
  kernels().copy(rowRange(grown, 0, held), rowRange(rows, 0, held), 'all');
  window.rows = grown;
  window.counted = new Uint8Array(grown.rows);
  window.counted.set(counted);
}

/** Takes in the `count` rows that have been written from `next` on, which end by the end of the ring. */
export function advance(window: Window, count: number): void {
  window.held = Math.min(window.length, window.held + count);
  window.taken += count;
  window.next += count;
  if (window.next < window.length) return;
  window.next = 0;
  window.newer = undefined;
  window.older = [];
}

/** Appends weighted rows of [A b], and returns by how many the rows of positive weight have grown. */
export function append(window: Window, rows: View, counted: Uint8Array): number {
  reserveRows(window, rows.rows);
  let change = 0;
  for (let first = 0, count; first < rows.rows; first += count) {
    const { next, length } = window;
    count = Math.min(rows.rows - first, length - next);
    kernels().copy(rowRange(window.rows, next, count), rowRange(rows, first, count), 'all');
    for (let i = 0; i < count; i++) {
      change += counted[first + i] - window.counted[next + i];
      window.counted[next + i] = counted[first + i];
    }
    advance(window, count);
  }
  return change;
}

/** The rows from the oldest on, in at most two runs. */
export function runsOf({
  rows,
  counted,
  next,
  held,
}: Window): { rows: View; counted: Uint8Array }[] {
  const run = (first: number, end: number) => ({
    rows: rowRange(rows, first, end - first),
    counted: counted.subarray(first, end),
  });
  return [run(next, held), run(0, next)];
}

/** Blocks of √length rows keep both the chain of merges and the partial blocks that short. */
function blockRows({ shape, length }: Window): number {
  return Math.max(shape.cols, LEAST_WINDOW_BLOCK, Math.ceil(Math.sqrt(length)));
}

/** A new triangle of all the rows. */
export function windowTriangle(window: Window): Triangle {
  const { shape, rows, held, next, older } = window;
  const size = blockRows(window);
  const between = (first: number, end: number) => rowRange(rows, first, end - first);
  const present = (...triangles: (Triangle | undefined)[]) =>
    triangles.filter((T) => T !== undefined);

  const newBlocks = Math.floor(next / size);
  for (let k = window.newer?.blocks ?? 0; k < newBlocks; k++) {
    const triangle = joined(
      shape,
      present(window.newer?.triangle),
      between(k * size, (k + 1) * size),
    );
    window.newer = { blocks: k + 1, triangle };
  }
  const oldBlocks = Math.floor((held - next) / size);
  for (let k = older.length; k < oldBlocks; k++) {
    older.push(
      joined(shape, present(older[k - 1]), between(held - (k + 1) * size, held - k * size)),
    );
  }
  // The newest partial block and the oldest are neighbours in the ring.
  const loose = between(newBlocks * size, held - oldBlocks * size);
  return joined(shape, present(window.newer?.triangle, older[oldBlocks - 1]), loose);
}
