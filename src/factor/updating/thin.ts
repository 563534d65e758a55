/** An explicit thin QR under change: the steps that all the updates share. */
import { allocate, reserve } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { precision } from '../../kernels/dtype';
import type { Sweep } from '../../kernels/kernels';
import { entryNorm } from '../../kernels/operations';
import { DEFAULT_SEED, Random } from '../../kernels/random';
import {
  adjoint,
  block,
  column,
  columnRange,
  conjugated,
  imaginaryAt,
  realAt,
  rowRange,
  setEntry,
  transposed,
  type View,
} from '../../kernels/view';
import { multiplyRows, removePhases } from '../givens-qr';
import { normalizer } from '../scaling';

/** A = QR, where Q has orthonormal columns. */
export interface Thin {
  readonly Q: View;
  readonly R: View;
}

/**
 * Room for the factors of a rows×cols matrix, laid out so that rotations run along contiguous
 * columns of Q and rows of R. The rows of R that `old` lacks are zero; the rest is to be written.
 */
export function workspace(rows: number, inner: number, cols: number, old: Thin): Thin {
  const { dtype } = old.R;
  const R = transposed(reserve(cols, inner, dtype));
  kernels().fill(rowRange(R, old.R.rows), 0, 0);
  return { Q: reserve(rows, inner, dtype), R };
}

/** Copies `source` into `target`, from the entry (row, col) on. */
export function place(target: View, source: View, row = 0, col = 0): void {
  kernels().copy(block(target, row, col, source.rows, source.cols), source, 'all');
}

/** The first k columns of Q and rows of R. */
export function leading({ Q, R }: Thin, k: number): Thin {
  return { Q: columnRange(Q, 0, k), R: rowRange(R, 0, k) };
}

/** The rows that a sweep pairs, and how many rotations it has. */
export interface Path extends Omit<Sweep, 'rotations'> {
  readonly count: number;
}

/** Each row from `first` on annihilates the next one. */
export function downward(first: number, count: number): Path {
  return { keep: first, keepStep: 1, zero: first + 1, zeroStep: 1, count };
}

/** Each row from `last` up to the one under `first` is annihilated by the one above it. */
export function upward(first: number, last: number): Path {
  return { keep: last - 1, keepStep: -1, zero: last, zeroStep: -1, count: last - first };
}

/** A ← GA and Q ← QGᴴ, where G is chosen on the columns of A from `col` on, as by `eliminate`. */
export function annihilate(Q: View, A: View, path: Path, col: number, step: number): Sweep {
  const { count, ...rows } = path;
  const sweep = { ...rows, rotations: allocate(2, Math.max(0, count), A.dtype) };
  if (count > 0) {
    kernels().eliminate(A, sweep, col, step);
    kernels().rotate(transposed(Q), { ...sweep, rotations: conjugated(sweep.rotations) }, false);
  }
  return sweep;
}

/** Columns of R to rotate at a time; each such strip skips the rotations that meet only its zeros. */
const STRIP = 128;

/** R ← GR, for a triangular R and a sweep that climbs and brings no entry below the subdiagonal. */
export function rotateTriangle(R: View, sweep: Sweep): void {
  const { rotations, keep, keepStep, zero, zeroStep } = sweep;
  for (let first = 0; first < R.cols; first += STRIP) {
    const strip = columnRange(R, first, Math.min(STRIP, R.cols - first));
    const idle = Math.max(0, Math.min(keep, zero) - (first + strip.cols));
    if (idle >= rotations.cols) continue;
    const rest = { keep: keep + idle * keepStep, zero: zero + idle * zeroStep };
    kernels().rotate(strip, { ...sweep, ...rest, rotations: columnRange(rotations, idle) }, false);
  }
}

/**
 * Takes from q, of about unit size, its part in the range of Q, adding the coefficients to w, until
 * they are too small to pass on the errors of Q. Returns the norm left, or 0 if that is all error.
 */
function projectOut(q: View, Q: View, w: View): number {
  const coefficients = allocate(Q.cols, 1, Q.dtype);
  for (;;) {
    kernels().multiply(coefficients, adjoint(Q), q, 1, 0);
    kernels().multiply(q, Q, coefficients, -1, 1);
    kernels().add(w, coefficients, 1, 1);
    const norm = entryNorm(q);
    if (!(norm > precision(Q.dtype).unitRoundoff / 2)) return 0;
    if (entryNorm(coefficients, 'one') <= norm) return norm;
  }
}

/**
 * Returns w such that x = Q[:, :w.rows]·w, given k orthonormal columns of Q. Unless those span
 * everything, column k is first filled with one more: any, if x needs none.
 */
export function express(Q: View, k: number, x: View): View {
  const basis = columnRange(Q, 0, k);
  const w = allocate(Math.min(k + 1, Q.rows), 1, Q.dtype);
  if (k === Q.rows) {
    kernels().multiply(w, adjoint(basis), x, 1, 0);
    return w;
  }

  const q = column(Q, k);
  const factor = normalizer(entryNorm(x, 'max'), x.dtype);
  kernels().add(q, x, factor, 0);
  let norm = projectOut(q, basis, rowRange(w, 0, k));
  setEntry(w, k, 0, norm);
  kernels().add(w, w, 1 / factor, 0);
  for (let seed = DEFAULT_SEED + k; norm === 0; seed++) {
    place(q, new Random(seed).gaussian(Q.rows, 1, Q.dtype));
    norm = projectOut(q, basis, allocate(k, 1, Q.dtype));
  }
  kernels().add(q, q, 1 / norm, 0);
  return w;
}

/** Trims the workspace to the thin shape, and makes the diagonal of R real and non-negative. */
export function finish(work: Thin): Thin {
  const { Q, R } = leading(work, Math.min(work.Q.rows, work.R.cols));
  const phases = removePhases(R);
  const isOne = (j: number) => realAt(phases, j) === 1 && imaginaryAt(phases, j) === 0;
  let first = 0;
  while (first < R.rows && isOne(first)) first++;
  multiplyRows(transposed(columnRange(Q, first)), rowRange(phases, first));
  return { Q, R };
}
