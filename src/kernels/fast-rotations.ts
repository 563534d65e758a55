/**
 * Fast Givens transformations (Golub and Van Loan, algorithm 5.1.4), the same on every backend.
 * Row i stands for itself divided by √dᵢ. A rotation then needs no square root, and two
 * multiplications for each pair of entries in place of four.
 *
 * The `rotations` of a sweep are 3×count here. Column t holds α, β and flags for the steps
 * (x, y) ← (y, x) if `SWAP`; (x, y) ← (x + βy, y + αx); and x or y times `SHRINK` if flagged.
 * The book's type 1 is thus a swap, and then its type 2.
 */
import type { Sweep } from './kernels';
import { complexAt, indexOf, magnitudeAt, realAt, setEntry, type View } from './view';

const [SWAP, SHRINK_KEPT, SHRINK_ZEROED] = [1, 2, 4];

/** A step can double d. A row is scaled back once it is this much too long, which no dtype overflows at. */
const LONGEST = 2 ** 8;
const SHRINK = 1 / LONGEST;

/** Applies transformation t, or its adjoint. The rows of A are contiguous. */
function transform(A: View, sweep: Sweep, t: number, adjoint: boolean): void {
  const { data } = A;
  const [keep, zero] = [sweep.keep + t * sweep.keepStep, sweep.zero + t * sweep.zeroStep];
  const [x, y, end] = [indexOf(A, keep, 0), indexOf(A, zero, 0), indexOf(A, keep, A.cols)];
  const flags = realAt(sweep.rotations, 2, t);
  const swap = () => {
    if (flags & SWAP)
      for (let i = x, k = y; i < end; i++, k++) [data[i], data[k]] = [data[k], data[i]];
  };
  const shrink = () => {
    if (flags & SHRINK_KEPT) for (let i = x; i < end; i++) data[i] *= SHRINK;
    if (flags & SHRINK_ZEROED) for (let k = y; k < y + end - x; k++) data[k] *= SHRINK;
  };
  // The adjoint exchanges α and β, and conjugates them.
  const [alpha, beta] = [+adjoint, +!adjoint].map((row) => complexAt(sweep.rotations, row, t));
  const [alphaIm, betaIm] = adjoint ? [-alpha.im, -beta.im] : [alpha.im, beta.im];

  (adjoint ? shrink : swap)();
  if (A.dtype === 'complex128') {
    for (let i = x, k = y; i < end; i += 2, k += 2) {
      const [xr, xi, yr, yi] = [data[i], data[i + 1], data[k], data[k + 1]];
      data[i] = xr + (beta.re * yr - betaIm * yi);
      data[i + 1] = xi + (beta.re * yi + betaIm * yr);
      data[k] = yr + (alpha.re * xr - alphaIm * xi);
      data[k + 1] = yi + (alpha.re * xi + alphaIm * xr);
    }
  } else {
    for (let i = x, k = y; i < end; i++, k++) {
      const upper = data[i];
      data[i] += beta.re * data[k];
      data[k] += alpha.re * upper;
    }
  }
  (adjoint ? swap : shrink)();
}

/** Chooses the transformation t that annihilates an entry of column 0, and updates d. */
function choose(A: View, sweep: Sweep, t: number, d: Float64Array): void {
  const [keep, zero] = [sweep.keep + t * sweep.keepStep, sweep.zero + t * sweep.zeroStep];
  if (magnitudeAt(A, zero) === 0) return;
  // Of the two types, one has γ ≤ 1.
  const swaps = (magnitudeAt(A, zero) / magnitudeAt(A, keep)) ** 2 * d[keep] > d[zero];
  const [pivot, other] = swaps ? [zero, keep] : [keep, zero];
  const [x, y, size] = [complexAt(A, pivot, 0), complexAt(A, other, 0), magnitudeAt(A, pivot)];
  const [xr, xi, yr, yi] = [x.re / size, x.im / size, y.re / size, y.im / size];
  const [re, im] = [-(yr * xr + yi * xi), -(yi * xr - yr * xi)];
  const ratio = d[pivot] / d[other];
  setEntry(sweep.rotations, 0, t, re, im);
  setEntry(sweep.rotations, 1, t, -re * ratio, im * ratio);

  const growth = 1 + (re * re + im * im) * ratio;
  [d[keep], d[zero]] = [d[pivot] * growth, d[other] * growth];
  const shrinks = (row: number) => {
    if (d[row] <= LONGEST ** 2) return 0;
    d[row] *= SHRINK ** 2;
    return 1;
  };
  const flags = SWAP * +swaps + SHRINK_KEPT * shrinks(keep) + SHRINK_ZEROED * shrinks(zero);
  setEntry(sweep.rotations, 2, t, flags);
}

/** Like the kernel `eliminate` on column 0 of a row-major A. The rotations hold zeros on entry. */
export function fastEliminate(A: View, sweep: Sweep, d: Float64Array): void {
  for (let t = 0; t < sweep.rotations.cols; t++) {
    choose(A, sweep, t, d);
    transform(A, sweep, t, false);
    setEntry(A, sweep.zero + t * sweep.zeroStep, 0, 0);
  }
}

/** Applies a sweep, or its adjoint, to a row-major A. */
export function fastRotate(A: View, sweep: Sweep, adjoint: boolean): void {
  const count = sweep.rotations.cols;
  for (let t = 0; t < count; t++) transform(A, sweep, adjoint ? count - 1 - t : t, adjoint);
}
