/** The complex Schur form of a small matrix, by the shifted QR algorithm. */
import { OrthantError } from '../errors';
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { type Complex, precision } from '../kernels/dtype';
import type { Sweep } from '../kernels/kernels';
import { clone, identity } from '../kernels/operations';
import {
  block,
  broadcast,
  columnRange,
  complexAt,
  conjugated,
  diagonal,
  magnitudeAt,
  rowRange,
  setEntry,
  transposed,
  type View,
} from '../kernels/view';

/** LAPACK allows as many for each eigenvalue, and varies the shift as often. */
const SWEEPS_PER_VALUE = 30;
const EXCEPTIONAL_PERIOD = 10;

const times = (a: Complex, b: Complex) => ({
  re: a.re * b.re - a.im * b.im,
  im: a.re * b.im + a.im * b.re,
});

function squareRoot({ re, im }: Complex): Complex {
  const major = Math.sqrt((Math.hypot(re, im) + Math.abs(re)) / 2);
  const minor = major && im / (2 * major);
  return re >= 0 ? { re: major, im: minor } : { re: minor, im: major };
}

/** The eigenvalue nearer d of [a b; c d], the block that ends at row i. */
function wilkinsonShift(T: View, i: number): Complex {
  const [a, d] = [complexAt(T, i - 1, i - 1), complexAt(T, i, i)];
  const half = { re: (a.re - d.re) / 2, im: (a.im - d.im) / 2 };
  const [square, bc] = [times(half, half), times(complexAt(T, i - 1, i), complexAt(T, i, i - 1))];
  const root = squareRoot({ re: square.re + bc.re, im: square.im + bc.im });
  const sign = half.re * root.re + half.im * root.im < 0 ? -1 : 1;
  return { re: d.re + half.re - sign * root.re, im: d.im + half.im - sign * root.im };
}

/** Each A ← AGᴴ, for the sweep that took rows to G times themselves. */
function rotateColumns(sweep: Sweep, ...matrices: View[]): void {
  const rotations = clone(conjugated(sweep.rotations));
  for (const A of matrices) kernels().rotate(transposed(A), { ...sweep, rotations }, false);
}

/**
 * Overwrites the complex T, of norm about 1, by the upper triangular UᴴTU, and returns U.
 *
 * @throws `ERR_NO_CONVERGENCE`.
 */
export function schur(T: View): View {
  const { rows: n, dtype } = T;
  const U = identity(n, n, dtype);
  const [rotations, shift] = [allocate(2, n, dtype), allocate(1, 1, dtype)];
  const sweepOf = (count: number, keepStep: number) => ({
    rotations: columnRange(rotations, 0, count),
    keep: 0,
    keepStep,
    zero: 1,
    zeroStep: 1,
  });

  const isHessenberg = kernels().lowerBandwidth(T) <= 1;
  for (let j = 1; !isHessenberg && j < n - 1; j++) {
    const sweep = sweepOf(n - j - 1, 0);
    kernels().eliminate(rowRange(T, j), sweep, j - 1, 0);
    rotateColumns(sweep, columnRange(T, j), columnRange(U, j));
  }

  const negligible = precision(dtype).unitRoundoff;
  let sweepsLeft = SWEEPS_PER_VALUE * Math.max(10, n);
  for (let last = n - 1, tries = 0; last > 0;) {
    let first = last;
    while (first > 0 && magnitudeAt(T, first, first - 1) > negligible) first--;
    if (first > 0) setEntry(T, first, first - 1, 0);
    if (first === last) {
      [last, tries] = [last - 1, 0];
      continue;
    }
    if (sweepsLeft-- === 0) {
      throw new OrthantError(
        'ERR_NO_CONVERGENCE',
        `the QR algorithm found only ${n - 1 - last} of ${n} Ritz values`,
      );
    }
    const { re, im } = wilkinsonShift(T, last);
    // LAPACK's exceptional shift adds 3/4 of the subdiagonal. The imaginary part breaks a real cycle.
    const offset = ++tries % EXCEPTIONAL_PERIOD ? 0 : magnitudeAt(T, last, last - 1);
    setEntry(shift, 0, 0, re + 0.75 * offset, im + 0.25 * offset);

    const size = last - first + 1;
    const [active, sweep] = [diagonal(block(T, first, first, size, size)), sweepOf(size - 1, 1)];
    kernels().add(active, broadcast(shift, size, 1), -1, 1);
    kernels().eliminate(block(T, first, first, size), sweep, 0, 1);
    rotateColumns(sweep, block(T, 0, first, last + 1, size), columnRange(U, first, size));
    kernels().add(active, broadcast(shift, size, 1), 1, 1);
  }
  return U;
}
