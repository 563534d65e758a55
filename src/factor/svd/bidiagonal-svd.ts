/**
 * The singular values of a bidiagonal matrix by implicit QR steps: Golub and Kahan's with a shift,
 * and Demmel and Kahan's without one wherever a shift would swamp the small values.
 */
import { OrthantError } from '../../errors';
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { precision } from '../../kernels/dtype';
import { columnRange, transposed, type View } from '../../kernels/view';

const U = precision('float64').unitRoundoff;

/** An entry of the superdiagonal this far below its neighbours is dropped. */
const TOLERANCE = 4 * U;

/** With the largest entry near 1, nothing below this can be told from underflow. */
const TINY = 2 ** -1000;

/** Two or three steps a value are usual. */
const MOST_STEPS = 60;

/** The cosines and sines of one side's rotations in a step, and the last length. */
class Rotations {
  readonly view: View;
  c = 1;
  s = 0;

  constructor(count: number) {
    this.view = allocate(2, count, 'float64');
  }

  /** Makes rotation t the one that turns (x, y) into (r, 0), and returns r. */
  choose(t: number, x: number, y: number): number {
    const square = x * x + y * y;
    if (square < 2 ** -900 && (x !== 0 || y !== 0)) {
      return this.choose(t, x * 2 ** 600, y * 2 ** 600) / 2 ** 600;
    }
    const r = Math.sqrt(square);
    const { data, offset } = this.view;
    data[offset + 2 * t] = this.c = r === 0 ? 1 : x / r;
    data[offset + 2 * t + 1] = this.s = r === 0 ? 0 : y / r;
    return r;
  }

  /** Applies the first `count` to neighbouring columns, from column `first` in `direction`. */
  applyTo(vectors: View, count: number, first: number, direction: number): void {
    const rotations = columnRange(this.view, 0, count);
    const steps = { keepStep: direction, zeroStep: direction };
    const sweep = { rotations, keep: first, zero: first + direction, ...steps };
    kernels().rotate(transposed(vectors), sweep, false);
  }
}

/** The smaller singular value of [f g; 0 h]. */
function smallerSingularValue(f: number, g: number, h: number): number {
  const [a, b] = [Math.abs(f), Math.abs(h)];
  const larger = (Math.hypot(a + b, g) + Math.hypot(a - b, g)) / 2;
  return (a / larger) * b;
}

/** Chases the bulge that the shift makes down the band. */
function shiftedStep(
  d: Float64Array,
  e: Float64Array,
  shift: number,
  left: Rotations,
  right: Rotations,
): void {
  let f = (Math.abs(d[0]) - shift) * (Math.sign(d[0]) + shift / d[0]);
  let g = e[0];
  for (let i = 0; i < e.length; i++) {
    const r = right.choose(i, f, g);
    if (i > 0) e[i - 1] = r;
    const above = right.c * e[i] - right.s * d[i];
    const below = right.c * d[i + 1];
    d[i] = left.choose(i, right.c * d[i] + right.s * e[i], right.s * d[i + 1]);
    f = left.c * above + left.s * below;
    d[i + 1] = left.c * below - left.s * above;
    if (i + 1 < e.length) {
      g = left.s * e[i + 1];
      e[i + 1] *= left.c;
    }
  }
  e[e.length - 1] = f;
}

/** The step with no shift has no subtraction either, so it keeps every entry's relative accuracy. */
function unshiftedStep(d: Float64Array, e: Float64Array, left: Rotations, right: Rotations): void {
  const last = e.length;
  left.c = right.c = 1;
  for (let i = 0; i < last; i++) {
    const r = right.choose(i, d[i] * right.c, e[i]);
    if (i > 0) e[i - 1] = left.s * r;
    d[i] = left.choose(i, left.c * r, d[i + 1] * right.s);
  }
  const h = d[last] * right.c;
  d[last] = h * left.c;
  e[last - 1] = h * left.s;
}

/** One step on an unreduced band, or none, and `false`, if the band can be split instead. */
function step(d: Float64Array, e: Float64Array, left: Rotations, right: Rotations): boolean {
  const last = e.length;
  // μ follows the smallest singular value of the leading rows, to within √n.
  let mu = Math.abs(d[0]);
  let smallest = mu;
  let largest = mu;
  for (let i = 0; i < last; i++) {
    const size = Math.abs(e[i]);
    const reference = i === last - 1 ? Math.max(mu, Math.abs(d[last])) : mu;
    if (size <= Math.max(TOLERANCE * reference, TINY)) {
      e[i] = 0;
      return false;
    }
    mu = Math.abs(d[i + 1]) * (mu / (mu + size));
    smallest = Math.min(smallest, mu);
    largest = Math.max(largest, size, Math.abs(d[i + 1]));
  }
  if (100 * d.length * smallest <= largest) unshiftedStep(d, e, left, right);
  else shiftedStep(d, e, smallerSingularValue(d[last - 1], e[last - 1], d[last]), left, right);
  return true;
}

/**
 * Drives e to zero, leaving the singular values, signed and in no order, in d. The largest entry
 * must be moderate. The columns of the float64 matrices in `vectors` are rotated to match.
 */
export function diagonalize(d: Float64Array, e: Float64Array, vectors?: [U: View, V: View]): void {
  const rotations = [new Rotations(e.length), new Rotations(e.length)];
  let budget = MOST_STEPS * d.length;
  let isUpward = false;
  let previousFirst = d.length;

  for (let last = d.length - 1; last > 0;) {
    if (e[last - 1] === 0) {
      last--;
      continue;
    }
    if (budget-- === 0) {
      throw new OrthantError('ERR_NO_CONVERGENCE', 'the singular values did not converge');
    }
    const first = e.lastIndexOf(0, last - 1) + 1;
    // Steps run from the large end of a band to the small, and keep their way until it is done.
    if (last < previousFirst) isUpward = Math.abs(d[first]) < Math.abs(d[last]);
    previousFirst = first;

    // Upward is downward on the transpose read backwards, which exchanges left and right.
    const band = [d.subarray(first, last + 1), e.subarray(first, last)];
    if (isUpward) band.forEach((entries) => entries.reverse());
    const hasStepped = step(band[0], band[1], rotations[+isUpward], rotations[+!isUpward]);
    if (isUpward) band.forEach((entries) => entries.reverse());
    if (!hasStepped) continue;
    vectors?.forEach((side, k) =>
      rotations[k].applyTo(side, last - first, isUpward ? last : first, isUpward ? -1 : 1),
    );
  }
}
