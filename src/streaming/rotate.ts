/** One row into a triangle or out of it, by plane rotations, in O(nw) at most. */
import { panelAt } from '../factor/triangular/banded';
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { entryNorm } from '../kernels/operations';
import {
  adjoint,
  block,
  columnRange,
  indexOf,
  magnitudeAt,
  rowRange,
  setEntry,
  type View,
} from '../kernels/view';
import type { Rows } from './rows';
import { addNorm, panelStart, type Triangle } from './triangle';

/** Zeros columns `from` to `to` of row i of a row-major view. */
export function clear(A: View, i: number, from: number, to: number): void {
  A.data.fill(0, indexOf(A, i, from), indexOf(A, i, to));
}

/** Writes row i into the spare row, placed for the panel in which it starts. Returns that start. */
export function loadSpare(T: Triangle, { A, b, starts, factors }: Rows, i: number): number {
  const { spare, span, height } = T;
  const start = starts?.[i] ?? 0;
  clear(spare, 0, 0, span);
  kernels().copy(columnRange(spare, start % height, A.cols), rowRange(A, i, 1), 'all');
  kernels().copy(columnRange(spare, span), rowRange(b, i, 1), 'all');
  if (factors) kernels().add(spare, spare, factors[i], 0);
  return start;
}

/** Places the spare row for the next panel. Returns whether anything is left of it to eliminate. */
function advanceSpare({ spare, span, height }: Triangle): boolean {
  const [first, kept, end] = [0, height, span].map((j) => indexOf(spare, 0, j));
  const { data } = spare;
  data.copyWithin(first, kept, end).fill(0, end - (kept - first), end);
  for (let k = first; k < end; k++) if (data[k] !== 0) return true;
  return false;
}

/** Adds to `norms` what is left of the right-hand sides in the spare row. */
export function addLeftover(norms: Float64Array, { spare, span, rhs }: Triangle): void {
  for (let j = 0; j < rhs; j++) addNorm(norms, j, magnitudeAt(spare, 0, span + j));
}

/** Rotates the spare row, which is zero before column `start`, into T. */
export function rotateIn(T: Triangle, start: number): void {
  const { entries, height, span, residualNorms } = T;
  const zero = entries.rows - 1;
  T.steps++;
  for (let keep = panelStart(T, start); keep < T.cols; keep += height) {
    const sweep = { rotations: T.rotations, keep, keepStep: 1, zero, zeroStep: 0 };
    kernels().eliminate(entries, sweep, 0, 1);
    if (span === height || !advanceSpare(T)) break;
  }
  addLeftover(residualNorms, T);
}

/**
 * Takes the spare row [a β] out of [R c], and leaves in place of β
 * what must come out of the residual. With Rᴴp = aᴴ and α² = 1 − ‖p‖², the rotations that take
 * [α; p] to e₁ take [0 ζ; R c] to [a β; R̃ c̃], where ζ = (β − pᴴc) / α. To a panel, the columns
 * right of it are further right-hand sides, and their ζ is the row for the next.
 *
 * Returns false, with T spoiled, if what remains would not be positive definite.
 */
export function rotateOut(T: Triangle, start: number): boolean {
  const { entries, spare, height, span } = T;
  const column = allocate(height + 1, 1, entries.dtype);
  const zeta = allocate(1, spare.cols, entries.dtype);
  T.steps++;
  for (let first = panelStart(T, start); first < T.cols; first += height) {
    const { R } = panelAt(T, first);
    const size = R.rows;
    const p = rowRange(column, 0, size);
    kernels().copy(p, adjoint(columnRange(spare, 0, size)), 'all');
    kernels().solveTriangular(p, adjoint(R), 'lower');
    const length = entryNorm(p);
    if (!(length < 1)) return false;
    const alpha = Math.sqrt((1 - length) * (1 + length));

    const beyond = block(entries, first, size, size);
    kernels().multiply(columnRange(spare, size), adjoint(p), beyond, -1 / alpha, 1 / alpha);
    clear(spare, 0, 0, size);
    kernels().copy(zeta, spare, 'all');

    setEntry(column, size, 0, alpha);
    const rotations = columnRange(T.rotations, 0, size);
    const sweep = { rotations, keep: size, keepStep: 0, zero: size - 1, zeroStep: -1 };
    kernels().eliminate(column, sweep, 0, 0);
    kernels().rotate(entries, { ...sweep, keep: entries.rows - 1, zero: first + size - 1 }, false);
    // Outside the band the rotations cancel, but for rounding.
    for (let i = 0; i + T.bandwidth < span && i < size; i++) {
      clear(entries, first + i, i + T.bandwidth, span);
    }

    kernels().copy(spare, zeta, 'all');
    if (!advanceSpare(T)) break;
  }
  return true;
}
