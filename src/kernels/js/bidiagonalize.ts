/** Reduction to bidiagonal form by reflectors from both sides (Golub and Van Loan, section 5.4.3). */
import type { Reflectors } from '../kernels';
import { adjoint, block, broadcast, column, realAt, rowRange, setEntry, type View } from '../view';
import { copy, fill, scale } from './elementwise';
import { makeReflector } from './householder';
import { multiply } from './multiply';
import { workspace } from './workspace';

/** Two terms for each of 16 steps: enough for the update to run at the speed of a product. */
const MOST_TERMS = 32;

const matrices = workspace();
const leftTerms = workspace();
const rightTerms = workspace();
const overlaps = workspace();
const scalars = workspace();

/**
 * One side of the reduction. Within a panel the matrix is A − PSᴴ, with the update put off until
 * the panel ends. The other side sees the adjoint, Aᴴ − SPᴴ, and so takes the same steps.
 */
interface Side {
  readonly A: View;
  readonly P: View;
  readonly S: View;
  /** The entries of B that this side leaves. */
  readonly band: View;
  readonly reflectors: Reflectors | undefined;
  /** Column j is reflected from row j + shift down. */
  readonly shift: number;
}

/** Stores reflector j. Its column of T is τ on the diagonal, and −τ·T·Vᴴv above it. */
function appendReflector({ V, T }: Reflectors, j: number, v: View, tau: View): void {
  const t = j % T.rows;
  copy(block(V, j, j, v.rows, 1), v);
  copy(block(T, t, j, 1, 1), tau);
  const overlap = overlaps(t, 1, V.dtype);
  multiply(overlap, adjoint(block(V, j, j - t, v.rows, t)), v, 1, 0);
  scale(overlap, overlap, broadcast(tau, t, 1), 'multiply');
  multiply(block(T, 0, j, t, 1), block(T, 0, j - t, t, t), overlap, -1, 0);
}

/**
 * Reflects column j, given `used` pending terms, and adds its own: HᴴA = A − v(τAᴴv)ᴴ. Returns the
 * signed entry that is left.
 */
function reduceColumn({ A, P, S, reflectors, shift }: Side, j: number, used: number): number {
  const top = j + shift;
  const v = rowRange(column(P, used), top);
  const pending = block(P, top, 0, v.rows, used);
  copy(v, rowRange(column(A, j), top));
  multiply(v, pending, adjoint(block(S, j, 0, 1, used)), -1, 1);
  const pair = scalars(1, 2, A.dtype);
  const [tau, beta] = [column(pair, 0), column(pair, 1)];
  makeReflector(v, tau, beta);
  if (reflectors) appendReflector(reflectors, top, v, tau);

  const y = rowRange(column(S, used), j + 1);
  const overlap = overlaps(used, 1, A.dtype);
  multiply(y, adjoint(block(A, top, j + 1)), v, 1, 0);
  multiply(overlap, adjoint(pending), v, 1, 0);
  multiply(y, block(S, j + 1, 0, y.rows, used), overlap, -1, 1);
  scale(y, y, broadcast(tau, y.rows, 1), 'multiply');
  return realAt(beta, 0);
}

/** Every reflector the identity. */
function clear({ V, T, signs }: Reflectors): void {
  fill(V, 0, 1);
  fill(T, 0, 0);
  fill(signs, 1, 1);
}

export function bidiagonalize(
  d: View,
  e: View,
  given: View,
  left?: Reflectors,
  right?: Reflectors,
): void {
  const { rows: m, cols: n, dtype } = given;
  const A = matrices(m, n, dtype);
  const P = leftTerms(m, MOST_TERMS, dtype);
  const S = rightTerms(n, MOST_TERMS, dtype);
  copy(A, given);
  if (left) clear(left);
  if (right) clear(right);
  const sides: Side[] = [
    { A, P, S, band: d, reflectors: left, shift: 0 },
    { A: adjoint(A), P: S, S: P, band: e, reflectors: right, shift: 1 },
  ];

  // Each sign, once chosen, multiplies the next entry along the band as well.
  let sign = 1;
  for (let step = 0; step < 2 * n - 1; step++) {
    const [side, j, used] = [sides[step % 2], step >> 1, step % MOST_TERMS];
    if (used === 0 && j > 0)
      multiply(block(A, j, j), rowRange(P, j), adjoint(rowRange(S, j)), -1, 1);
    const entry = reduceColumn(side, j, used);
    if (entry < 0) sign = -sign;
    setEntry(side.band, j, 0, Math.abs(entry));
    if (side.reflectors) setEntry(side.reflectors.signs, j + side.shift, 0, sign);
  }
}
