/**
 * The SVD of a bidiagonal matrix by divide and conquer (Gu and Eisenstat 1995).
 *
 * Without its middle row, B falls into two bidiagonal matrices. In the bases of their singular
 * vectors it is diagonal, with a zero in the middle, but for that row, z. Values that z hardly moves
 * are set aside (deflated). The rest solve a secular equation, whose vectors multiply the bases.
 * Small blocks take QR steps instead, and bisection gives small values back their digits.
 */
import { OrthantError } from '../../errors';
import { allocate, reserve } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { precision } from '../../kernels/dtype';
import { reals, selectRows } from '../../kernels/operations';
import { LARGEST_UNDIVIDED } from '../../kernels/tuning';
import {
  block,
  columnRange,
  realAt,
  rowRange,
  setEntry,
  transposed,
  vectorView,
  type View,
} from '../../kernels/view';
import { multiple, normalizer } from '../scaling';
import type { Band } from './bidiagonal';

const u = precision('float64').unitRoundoff;

/** Deflation changes an entry of a block by at most this, relative to its largest. LAPACK has 8u. */
const NEGLIGIBLE = 4 * u;

/** A join errs by a few u·σ₁. Below this share of σ₁ that is over three digits, so bisection follows. */
const SMALL = 2 ** -10;

/** B = U·diag(s)·Vᵀ, in float64. */
export interface Vectors {
  readonly U: View;
  readonly V: View;
}

/** A block of B, whose d becomes its singular values in no order. Columns of the rest follow them. */
interface Block extends Band {
  /** The first and the last row of V, which are all that the values depend on. */
  readonly ends: View;
  readonly vectors: Vectors | undefined;
}

/** Square matrices as large as B, which every join uses a corner of. */
interface Room {
  readonly gathered: View;
  readonly left: View | undefined;
  readonly right: View;
}

/** The columns of a join, by the rows of the bases in which they are not zero, and those set aside. */
interface Columns {
  readonly upper: number[];
  readonly both: number[];
  readonly lower: number[];
  readonly deflated: number[];
}

function takeQRSteps({ d, e }: Band, U?: View, V?: View): Float64Array {
  if (!kernels().diagonalize(vectorView(d), vectorView(e), U, V)) {
    throw new OrthantError('ERR_NO_CONVERGENCE', 'the singular values did not converge');
  }
  return d;
}

function fallingOrder(values: Float64Array): number[] {
  const order = [];
  for (let j = 0; j < values.length; j++) order.push(j);
  return order.sort((i, j) => values[j] - values[i]);
}

function part({ d, e, ends, vectors }: Block, first: number, rows: number, cols: number): Block {
  return {
    d: d.subarray(first, first + rows),
    e: e.subarray(first, first + cols - 1),
    ends: columnRange(ends, first, cols),
    vectors: vectors && {
      U: block(vectors.U, first, first, rows, rows),
      V: block(vectors.V, first, first, cols, cols),
    },
  };
}

/** Moves all of z[j] to z[keep], by rotating those columns of each basis. */
function mergeWeights(z: Float64Array, keep: number, j: number, bases: readonly View[]): void {
  const sweep = { rotations: reserve(2, 1, 'float64'), keep, keepStep: 0, zero: j, zeroStep: 0 };
  kernels().eliminate(vectorView(z), sweep, 0, 0);
  for (const basis of bases) kernels().rotate(transposed(basis), sweep, false);
}

/**
 * Sets aside each column whose weight is negligible, or can be moved to a pole that is next to its
 * own. Column `middle` has the zero pole, and always stays.
 */
function deflate(
  { d, ends, vectors }: Block,
  z: Float64Array,
  middle: number,
  tolerance: number,
): Columns {
  const right = vectors ? [ends, vectors.V] : [ends];
  const all = vectors ? [...right, vectors.U] : right;
  if (z.length > d.length) mergeWeights(z, middle, d.length, right);

  const columns: Columns = { upper: [], both: [middle], lower: [], deflated: [] };
  let previous = middle;
  for (const j of fallingOrder(d).reverse()) {
    if (j === middle) continue;
    const half = j < middle ? columns.upper : columns.lower;
    if (Math.abs(z[j]) <= tolerance) {
      columns.deflated.push(j);
    } else if (d[j] - d[previous] <= tolerance) {
      // Both rows of diag(d) are as good as zero if the first is, and z must keep its own.
      mergeWeights(z, previous, j, previous === middle ? right : all);
      columns.deflated.push(j);
      const other = j < middle ? columns.lower : columns.upper;
      if (other.at(-1) === previous) columns.both.push(...other.splice(-1));
    } else {
      half.push(j);
      previous = j;
    }
  }
  if (Math.abs(z[middle]) < tolerance) z[middle] = tolerance;
  return columns;
}

/** Makes the values and vectors of B from those of the blocks above and below row `middle`. */
function join(B: Block, middle: number, room: Room): void {
  const { d, e, ends, vectors } = B;
  let largest = Math.abs(e[middle]);
  for (let j = 0; j < d.length; j++) largest = Math.max(largest, Math.abs(d[j]));
  const factor = normalizer(largest, 'float64');

  // The middle row meets the last row of the upper V and the first of the lower, which are ends no more.
  const z = reals(ends.cols);
  for (let j = 0; j < z.length; j++) {
    const row = j <= middle ? 1 : 0;
    z[j] = factor * (j <= middle ? d[middle] : e[middle]) * realAt(ends, row, j);
    setEntry(ends, row, j, 0);
  }
  if (largest === 0) return;
  for (let j = 0; j < d.length; j++) d[j] *= j === middle ? 0 : factor;

  const { upper, both, lower, deflated } = deflate(B, z, middle, NEGLIGIBLE * largest * factor);
  const order = new Int32Array(upper.concat(both, lower, deflated));
  const k = order.length - deflated.length;
  const [poles, weights] = [d, z].map((x) => selectRows(vectorView(x), order));
  const left = room.left && block(room.left, 0, 0, k, k);
  const right = block(room.right, 0, 0, k, k);
  kernels().copy(vectorView(d), poles, 'all');
  kernels().solveSecular(
    rowRange(vectorView(d), 0, k),
    left,
    right,
    rowRange(poles, 0, k),
    rowRange(weights, 0, k),
  );
  for (let j = 0; j < d.length; j++) d[j] /= factor;

  /** The first k columns of `basis` become its kept columns times X. Its upper half has `height` rows. */
  const combine = (basis: View, height: number, X: View) => {
    const gathered = block(room.gathered, 0, 0, basis.rows, order.length);
    kernels().gather(transposed(gathered), transposed(basis), order);
    const product = (row: number, rows: number, first: number, count: number) =>
      kernels().multiply(
        block(basis, row, 0, rows, k),
        block(gathered, row, first, rows, count),
        rowRange(X, first, count),
        1,
        0,
      );
    product(0, height, 0, k - lower.length);
    product(height, basis.rows - height, upper.length, k - upper.length);
    kernels().copy(columnRange(basis, k, deflated.length), columnRange(gathered, k), 'all');
  };
  combine(ends, 1, right);
  if (vectors && left) {
    combine(vectors.U, middle + 1, left);
    combine(vectors.V, middle + 1, right);
  }
}

function divide(B: Block, room: Room): void {
  const [rows, cols] = [B.d.length, B.ends.cols];
  if (rows <= LARGEST_UNDIVIDED) {
    const V = B.vectors?.V ?? block(room.right, 0, 0, cols, cols);
    takeQRSteps(B, B.vectors?.U, V);
    kernels().gather(B.ends, V, Int32Array.of(0, cols - 1));
    return;
  }
  const middle = rows >> 1;
  divide(part(B, 0, middle, middle + 1), room);
  divide(part(B, middle + 1, rows - middle - 1, cols - middle - 1), room);
  join(B, middle, room);
}

/** Sorts the values s of B to fall, and refines those that are small beside the first. */
function refined(s: Float64Array, B: Band): Float64Array {
  s.sort().reverse();
  const first = s.findIndex((value) => value < SMALL * s[0]);
  if (first < 0) return s;
  const factor = normalizer(s[0], 'float64');
  const [values, d, e] = [s.subarray(first), B.d, B.e].map((x) => multiple(vectorView(x), factor));
  kernels().bisect(values, d, e, 2 * NEGLIGIBLE * s.length);
  kernels().add(vectorView(s.subarray(first)), values, 1 / factor, 0);
  return s.sort().reverse();
}

/** The values of the square B, in no order. The columns of `vectors`, two identities, follow them. */
function conquer(B: Band, vectors: Vectors | undefined, room: Room): Float64Array {
  const [d, e] = [B.d, B.e].map((x) => reals(x.length));
  d.set(B.d);
  e.set(B.e);
  divide({ d, e, ends: allocate(2, d.length, 'float64'), vectors }, room);
  return d;
}

/**
 * The singular values of the square B, falling and with small relative errors. B's largest entry must
 * be moderate, and B may be destroyed.
 */
export function bandValues(B: Band): Float64Array {
  const n = B.d.length;
  if (n <= LARGEST_UNDIVIDED) return takeQRSteps(B);
  const room = {
    gathered: reserve(2, n, 'float64'),
    left: undefined,
    right: reserve(n, n, 'float64'),
  };
  return refined(conquer(B, undefined, room), B);
}

/** The very same values, and their vectors in new matrices. */
export function decomposeBand(B: Band): Vectors & { readonly s: Float64Array } {
  const n = B.d.length;
  const [U, V] = [reserve(n, n, 'float64'), reserve(n, n, 'float64')];
  if (n <= LARGEST_UNDIVIDED) return { U, s: takeQRSteps(B, U, V), V };
  // One array for the three, since a large one takes fewer page faults.
  const work = reserve(n, 3 * n, 'float64');
  const bases = { U: columnRange(work, 0, n), V: columnRange(work, n, n) };
  kernels().fill(bases.U, 0, 1);
  kernels().fill(bases.V, 0, 1);
  const values = conquer(B, bases, { gathered: columnRange(work, 2 * n), left: U, right: V });
  const order = new Int32Array(fallingOrder(values));
  kernels().gather(transposed(U), transposed(bases.U), order);
  kernels().gather(transposed(V), transposed(bases.V), order);
  return { U, s: refined(values, B), V };
}
