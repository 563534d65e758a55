/**
 * The SVD of a real bidiagonal matrix by implicit QR steps: Golub and Kahan's with a shift, and
 * Demmel and Kahan's (1990) without one wherever a shift would swamp the small values.
 */
import { precision } from '../dtype';
import { hypot, rescaler } from '../scalar';
import { column, setEntry, type View } from '../view';
import { add, fill } from './elementwise';
import { entriesOf } from './workspace';

/** An entry of the superdiagonal this far below its neighbours is dropped. */
const NEGLIGIBLE = 4 * precision('float64').unitRoundoff;

/** With a moderate largest entry, nothing below this can be told from underflow. */
export const UNDERFLOWING = 2 ** -1000;

/** Two or three steps a value are usual. */
const MOST_STEPS = 60;

/** The latest rotation of one side. Column i of a band is column first + i·direction of `vectors`. */
class Rotation {
  c = 1;
  s = 0;
  first = 0;
  direction = 1;

  constructor(readonly vectors: View | undefined) {}

  /** Becomes the rotation that turns (x, y) into (r, 0), rotates columns i and k, and returns r. */
  turn(x: number, y: number, i: number, k: number): number {
    const factor = rescaler(Math.max(Math.abs(x), Math.abs(y)));
    const [a, b] = [x * factor, y * factor];
    const r = Math.sqrt(a * a + b * b);
    const c = (this.c = r === 0 ? 1 : a / r);
    const s = (this.s = r === 0 ? 0 : b / r);
    if (this.vectors !== undefined) {
      const { data, offset, rows, rowStride, colStride } = this.vectors;
      let p = offset + (this.first + i * this.direction) * colStride;
      let q = offset + (this.first + k * this.direction) * colStride;
      for (let row = 0; row < rows; row++, p += rowStride, q += rowStride) {
        const kept = data[p];
        data[p] = c * kept + s * data[q];
        data[q] = c * data[q] - s * kept;
      }
    }
    return r / factor;
  }
}

/** The smaller singular value of [f g; 0 h]. */
function smallerSingularValue(f: number, g: number, h: number): number {
  const [a, b] = [Math.abs(f), Math.abs(h)];
  const larger = (hypot(a + b, g) + hypot(a - b, g)) / 2;
  return (a / larger) * b;
}

/** Chases the bulge that the shift makes down the band. */
function shiftedStep(
  d: Float64Array,
  e: Float64Array,
  shift: number,
  left: Rotation,
  right: Rotation,
): void {
  let f = (Math.abs(d[0]) - shift) * (Math.sign(d[0]) + shift / d[0]);
  let g = e[0];
  for (let i = 0; i < e.length; i++) {
    const r = right.turn(f, g, i, i + 1);
    if (i > 0) e[i - 1] = r;
    const above = right.c * e[i] - right.s * d[i];
    const below = right.c * d[i + 1];
    d[i] = left.turn(right.c * d[i] + right.s * e[i], right.s * d[i + 1], i, i + 1);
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
function unshiftedStep(d: Float64Array, e: Float64Array, left: Rotation, right: Rotation): void {
  const last = e.length;
  left.c = right.c = 1;
  for (let i = 0; i < last; i++) {
    const r = right.turn(d[i] * right.c, e[i], i, i + 1);
    if (i > 0) e[i - 1] = left.s * r;
    d[i] = left.turn(left.c * r, d[i + 1] * right.s, i, i + 1);
  }
  const h = d[last] * right.c;
  d[last] = h * left.c;
  e[last - 1] = h * left.s;
}

/** One step on a band that no zero in e splits, unless it can be split instead. */
function step(d: Float64Array, e: Float64Array, left: Rotation, right: Rotation): void {
  const last = e.length;
  // μ follows the smallest singular value of the leading rows, to within √n.
  let mu = Math.abs(d[0]);
  let smallest = mu;
  let largest = mu;
  for (let i = 0; i < last; i++) {
    const size = Math.abs(e[i]);
    const reference = i === last - 1 ? Math.max(mu, Math.abs(d[last])) : mu;
    if (size <= Math.max(NEGLIGIBLE * reference, UNDERFLOWING)) {
      e[i] = 0;
      return;
    }
    mu = Math.abs(d[i + 1]) * (mu / (mu + size));
    smallest = Math.min(smallest, mu);
    largest = Math.max(largest, size, Math.abs(d[i + 1]));
  }
  if (100 * d.length * smallest <= largest) unshiftedStep(d, e, left, right);
  else shiftedStep(d, e, smallerSingularValue(d[last - 1], e[last - 1], d[last]), left, right);
}

/** Rotates the last column of an n×(n + 1) matrix against each of the others, until it is zero. */
function clearLastColumn(d: Float64Array, e: Float64Array, right: Rotation): void {
  const n = d.length;
  for (let i = n - 1, bulge = e[i]; i >= 0; i--) {
    d[i] = right.turn(d[i], bulge, i, n);
    if (i === 0) break;
    bulge = -right.s * e[i - 1];
    e[i - 1] *= right.c;
  }
}

/** Leaves the singular values, signed and in no order, in d. Returns whether it converged. */
function iterate(d: Float64Array, e: Float64Array, sides: readonly Rotation[]): boolean {
  let budget = MOST_STEPS * d.length;
  let isUpward = false;
  for (let last = d.length - 1, previousFirst = d.length; last > 0;) {
    const first = e.lastIndexOf(0, last - 1) + 1;
    if (first === last) {
      last--;
      continue;
    }
    if (budget-- === 0) return false;
    // Steps run from the large end of a band to the small, and keep their way until it is done.
    if (last < previousFirst) isUpward = Math.abs(d[first]) < Math.abs(d[last]);
    previousFirst = first;

    // Upward is downward on the transpose read backwards, which exchanges left and right.
    for (const side of sides) [side.first, side.direction] = isUpward ? [last, -1] : [first, 1];
    const band = [d.subarray(first, last + 1), e.subarray(first, last)];
    if (isUpward) band.forEach((entries) => entries.reverse());
    step(band[0], band[1], sides[+isUpward], sides[+!isUpward]);
    if (isUpward) band.forEach((entries) => entries.reverse());
  }
  return true;
}

function exchangeColumns({ data, offset, rows, rowStride, colStride }: View, j: number, k: number) {
  for (let i = 0, row = offset; i < rows; i++, row += rowStride) {
    const kept = data[row + j * colStride];
    data[row + j * colStride] = data[row + k * colStride];
    data[row + k * colStride] = kept;
  }
}

export function diagonalize(diagonal: View, above: View, U?: View, V?: View): boolean {
  const [d, e] = [entriesOf(diagonal), entriesOf(above)];
  const [left, right] = [new Rotation(U), new Rotation(V)];
  if (U) fill(U, 0, 1);
  if (V) fill(V, 0, 1);
  if (e.length === d.length) clearLastColumn(d, e, right);
  if (!iterate(d, e, [left, right])) return false;

  for (let j = 0; j < d.length; j++) {
    let best = j;
    for (let k = j + 1; k < d.length; k++) if (Math.abs(d[k]) > Math.abs(d[best])) best = k;
    if (U) exchangeColumns(U, j, best);
    if (V) exchangeColumns(V, j, best);
    if (U && d[best] < 0) add(column(U, j), column(U, j), -1, 0);
    setEntry(diagonal, j, 0, Math.abs(d[best]));
    d[best] = d[j];
  }
  return true;
}
