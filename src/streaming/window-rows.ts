/** Adding rows to a window, which either succeeds or changes nothing. */
import { allocate } from '../kernels/allocate';
import { clone, columnNorms } from '../kernels/operations';
import { indexOf } from '../kernels/view';
import { masked } from '../solve/options';
import {
  isHarmless,
  LARGEST_NORM,
  outOfRange,
  SMALLEST_NORMAL,
  underflowingColumns,
} from './range';
import { place } from './reflect';
import type { GivenRows } from './rows';
import { advance, append, reserveRows, runsOf, type Window } from './window';

/** No column norm of a window can overflow while its entries are at most this. */
export const largestEntry = ({ length }: Window): number => LARGEST_NORM / Math.sqrt(length);

/** Returns by how many the rows of positive weight have grown, as do the others here. */
export function addToWindow(window: Window, given: GivenRows): number {
  const { shape, rows } = window;
  const { A, factors } = given;
  const weighted = allocate(A.rows, rows.cols, rows.dtype);
  place(weighted, given, 0);
  const block = masked(weighted, factors);

  const sizes = columnNorms(block, 'max');
  const j = sizes.findIndex((size) => !(size <= largestEntry(window)));
  if (j >= 0) {
    given.checkFinite();
    throw outOfRange(shape, j, 'overflows');
  }
  for (const lost of underflowingColumns(shape, given)) {
    if (sizes[lost] < SMALLEST_NORMAL) throw outOfRange(shape, lost, 'underflows');
  }
  const counted = factors ? Uint8Array.from(factors, Math.sign) : new Uint8Array(A.rows).fill(1);
  return append(window, block, counted);
}

/** The quick way for one whole real row of positive weight. Nothing, unless every entry is harmless. */
export function addNumbersToWindow(
  window: Window,
  row: ArrayLike<unknown>,
  value: number,
  factor: number,
): number | undefined {
  const n = window.shape.cols;
  if (row.length < n || window.rows.dtype === 'complex128' || !isHarmless(value, factor))
    return undefined;
  // Each entry is read once, and none is written until all have passed.
  const entries = Array.from(row);
  for (const entry of entries) {
    if (typeof entry !== 'number' || !isHarmless(entry, factor)) return undefined;
  }
  reserveRows(window, 1);
  const { rows, counted, next } = window;
  const first = indexOf(rows, next, 0);
  for (let j = 0; j < n; j++) rows.data[first + j] = (entries[j] as number) * factor;
  rows.data[first + n] = value * factor;
  const change = 1 - counted[next];
  counted[next] = 1;
  advance(window, 1);
  return change;
}

/** Appends the rows of another window, which may be the same one. */
export function mergeWindow(window: Window, other: Window): number {
  const runs = runsOf(other).map(({ rows, counted }) => ({
    rows: clone(rows),
    counted: counted.slice(),
  }));
  reserveRows(window, other.held);
  return runs.reduce((change, { rows, counted }) => change + append(window, rows, counted), 0);
}
