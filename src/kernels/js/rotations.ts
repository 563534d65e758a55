/** Sweeps of plane rotations. */
import type { Sweep } from '../kernels';
import { imaginaryAt, indexOf, realAt, setEntry, type View } from '../view';
import { rescaler } from './scalar';

/** Applies rotation t of a sweep, or its inverse, to the columns of A from `first`. */
function rotateRows(A: View, sweep: Sweep, t: number, first: number, inverse: boolean): void {
  const { data, cols, colStride } = A;
  const { rotations } = sweep;
  let x = indexOf(A, sweep.keep + t * sweep.keepStep, first);
  let y = indexOf(A, sweep.zero + t * sweep.zeroStep, first);
  // The inverse of the rotation (c, s) is the rotation (c̄, −s).
  const sign = inverse ? -1 : 1;
  const c = realAt(rotations, 0, t);
  const s = sign * realAt(rotations, 1, t);

  if (A.dtype !== 'complex128') {
    for (let j = first; j < cols; j++, x += colStride, y += colStride) {
      const upper = data[x];
      const lower = data[y];
      data[x] = c * upper + s * lower;
      data[y] = c * lower - s * upper;
    }
    return;
  }

  const ci = sign * imaginaryAt(rotations, 0, t);
  const si = sign * imaginaryAt(rotations, 1, t);
  for (let j = first; j < cols; j++, x += 2 * colStride, y += 2 * colStride) {
    const xr = data[x];
    const xi = data[x + 1];
    const yr = data[y];
    const yi = data[y + 1];
    data[x] = c * xr + ci * xi + (s * yr + si * yi);
    data[x + 1] = c * xi - ci * xr + (s * yi - si * yr);
    data[y] = c * yr - ci * yi - (s * xr - si * xi);
    data[y + 1] = c * yi + ci * yr - (s * xi + si * xr);
  }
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
