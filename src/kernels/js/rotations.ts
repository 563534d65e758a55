/** Sweeps of plane rotations. */
import type { Sweep, Turn } from '../kernels';
import { rescaler } from '../scalar';
import { imaginaryAt, indexOf, realAt, rowRange, setEntry, transposed, type View } from '../view';
import { copy } from './elementwise';

/**
 * Applies rotation t, or its inverse, to row `keep` of A and row `zero` of B, from column `first` on.
 */
function combineRows(
  A: View,
  keep: number,
  B: View,
  zero: number,
  first: number,
  rotations: View,
  t: number,
  inverse: boolean,
): void {
  const { data: xs, colStride: xStep, cols } = A;
  const { data: ys, colStride: yStep } = B;
  let x = indexOf(A, keep, first);
  let y = indexOf(B, zero, first);
  // The inverse of the rotation (c, s) is the rotation (c̄, −s).
  const sign = inverse ? -1 : 1;
  const c = realAt(rotations, 0, t);
  const s = sign * realAt(rotations, 1, t);

  if (A.dtype !== 'complex128') {
    for (let j = first; j < cols; j++, x += xStep, y += yStep) {
      const upper = xs[x];
      const lower = ys[y];
      xs[x] = c * upper + s * lower;
      ys[y] = c * lower - s * upper;
    }
    return;
  }

  const ci = sign * imaginaryAt(rotations, 0, t);
  const si = sign * imaginaryAt(rotations, 1, t);
  for (let j = first; j < cols; j++, x += 2 * xStep, y += 2 * yStep) {
    const xr = xs[x];
    const xi = xs[x + 1];
    const yr = ys[y];
    const yi = ys[y + 1];
    xs[x] = c * xr + ci * xi + (s * yr + si * yi);
    xs[x + 1] = c * xi - ci * xr + (s * yi - si * yr);
    ys[y] = c * yr - ci * yi - (s * xr - si * xi);
    ys[y + 1] = c * yi + ci * yr - (s * xi + si * xr);
  }
}

function rotateRows(A: View, sweep: Sweep, t: number, first: number, inverse: boolean): void {
  const { rotations, keep, keepStep, zero, zeroStep } = sweep;
  combineRows(A, keep + t * keepStep, A, zero + t * zeroStep, first, rotations, t, inverse);
}

/** Stores the rotation t that turns the entries (x, y) of column j into (r, 0), and those too. */
function chooseRotation(A: View, sweep: Sweep, t: number, j: number): void {
  const keep = sweep.keep + t * sweep.keepStep;
  const zero = sweep.zero + t * sweep.zeroStep;
  let xr = realAt(A, keep, j);
  let xi = imaginaryAt(A, keep, j);
  let yr = realAt(A, zero, j);
  let yi = imaginaryAt(A, zero, j);
  const factor = rescaler(Math.max(Math.abs(xr), Math.abs(xi), Math.abs(yr), Math.abs(yi)));
  xr *= factor;
  xi *= factor;
  yr *= factor;
  yi *= factor;
  const r = Math.sqrt(xr * xr + xi * xi + (yr * yr + yi * yi));
  if (r === 0) {
    setEntry(sweep.rotations, 0, t, 1);
    setEntry(sweep.rotations, 1, t, 0);
  } else {
    setEntry(sweep.rotations, 0, t, xr / r, xi / r);
    setEntry(sweep.rotations, 1, t, yr / r, yi / r);
  }
  setEntry(A, keep, j, r / factor);
  setEntry(A, zero, j, 0);
}

export function eliminate(A: View, sweep: Sweep, column: number, columnStep: number): void {
  for (let t = 0, j = column; t < sweep.rotations.cols; t++, j += columnStep) {
    chooseRotation(A, sweep, t, j);
    rotateRows(A, sweep, t, j + 1, false);
  }
}

export function rotate(A: View, sweep: Sweep, inverse: boolean): void {
  const count = sweep.rotations.cols;
  for (let t = 0; t < count; t++) rotateRows(A, sweep, inverse ? count - 1 - t : t, 0, inverse);
}

export function rotateAgainst({ Y, X, Z, backward, forward }: Turn): void {
  copy(Y, X);
  const [ys, zs] = [transposed(Y), transposed(Z)];
  for (let l = 0; backward && l < Z.cols; l++) {
    const rotations = rowRange(backward, 2 * l, 2);
    for (let t = Y.cols - 1; t >= 0; t--) combineRows(zs, l, ys, t, 0, rotations, t, false);
  }
  for (let l = 0; forward && l < Z.cols; l++) {
    const rotations = rowRange(forward, 2 * l, 2);
    for (let t = 0; t < Y.cols; t++) combineRows(ys, t, zs, l, 0, rotations, t, false);
  }
}
