/** Reduction to bidiagonal form by reflectors from both sides (Golub and Van Loan, section 5.4.3). */
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import type { DType } from '../../kernels/dtype';
import type { Reflectors } from '../../kernels/kernels';
import { identityPermutation, product, reals } from '../../kernels/operations';
import {
  adjoint,
  block,
  broadcast,
  column,
  realAt,
  rowRange,
  setEntry,
  type View,
} from '../../kernels/view';
import { compose, rowOrder, type Unitary } from '../unitary';

/** A = U·[B; 0]·Vᴴ, where B is upper bidiagonal, real and non-negative. */
export interface Bidiagonal {
  readonly U: Unitary;
  readonly V: Unitary;
  readonly d: Float64Array;
  /** The superdiagonal. */
  readonly e: Float64Array;
}

const PANEL_WIDTH = 16;

/**
 * One side of the reduction. Within a panel the matrix is A − PSᴴ, with the update put off until
 * the panel ends. The other side sees the adjoint, Aᴴ − SPᴴ, and so takes the same steps.
 */
interface Side {
  readonly A: View;
  readonly P: View;
  readonly S: View;
  readonly reflectors: Reflectors;
  /** Reflector j starts at row j + shift. */
  readonly shift: number;
}

function emptyReflectors(rows: number, count: number, dtype: DType): Reflectors {
  const T = allocate(Math.max(1, Math.min(PANEL_WIDTH, count)), count, dtype);
  return { V: allocate(rows, count, dtype), T, signs: allocate(count, 1, dtype), leaves: 1 };
}

/** Turns column j of V into reflector j, and extends T. Returns the signed entry that is left. */
function appendReflector({ V, T, signs }: Reflectors, j: number): number {
  const t = j % T.rows;
  const v = block(V, j, j, V.rows - j, 1);
  const tau = block(T, t, j, 1, 1);
  const length = allocate(1, 1, V.dtype);
  kernels().householderFactor({ V: v, T: tau, signs: rowRange(signs, j, 1), leaves: 1 }, length, v);

  const overlaps = product(product(adjoint(block(V, j, j - t, v.rows, t)), v), tau);
  kernels().multiply(block(T, 0, j, t, 1), block(T, 0, j - t, t, t), overlaps, -1, 0);
  return realAt(signs, j) * realAt(length, 0);
}

/** Reflects column j, given `used` pending terms, and adds its own: HᴴA = A − v(τAᴴv)ᴴ. */
function reduceColumn({ A, P, S, reflectors, shift }: Side, j: number, used: number): number {
  const { V, T } = reflectors;
  const top = j + shift;
  const v = block(V, j, j, V.rows - j, 1);
  const pending = block(P, top, 0, v.rows, used);
  kernels().copy(v, rowRange(column(A, j), top), 'all');
  kernels().multiply(v, pending, adjoint(block(S, j, 0, 1, used)), -1, 1);
  const entry = appendReflector(reflectors, j);

  const y = rowRange(column(S, used), j + 1);
  kernels().multiply(y, adjoint(block(A, top, j + 1)), v, 1, 0);
  kernels().multiply(y, block(S, j + 1, 0, y.rows, used), product(adjoint(pending), v), -1, 1);
  kernels().scale(y, y, broadcast(block(T, j % T.rows, j, 1, 1), y.rows, 1), 'multiply');
  kernels().copy(rowRange(column(P, used), top), v, 'all');
  return entry;
}

/** Overwrites A, which has m ≥ n and a moderate largest entry. 4mn² − 4n³/3 flops. */
export function reduceToBidiagonal(A: View): Bidiagonal {
  const { rows: m, cols: n, dtype } = A;
  const offDiagonal = Math.max(0, n - 1);
  const terms = 2 * Math.min(PANEL_WIDTH, n);
  const P = allocate(m, terms, dtype);
  const S = allocate(n, terms, dtype);
  const left = emptyReflectors(m, n, dtype);
  const right = emptyReflectors(offDiagonal, offDiagonal, dtype);
  const columns: Side = { A, P, S, reflectors: left, shift: 0 };
  const rows: Side = { A: adjoint(A), P: S, S: P, reflectors: right, shift: 1 };
  const d = reals(n);
  const e = reals(offDiagonal);

  // Each sign, once chosen, multiplies the next entry along the band as well.
  let sign = 1;
  const withoutSign = (entry: number, { signs }: Reflectors, j: number) => {
    if (entry < 0) sign = -sign;
    setEntry(signs, j, 0, sign);
    return Math.abs(entry);
  };
  for (let j = 0, used = 0; j < n; j++) {
    if (used === terms) {
      kernels().multiply(block(A, j, j), rowRange(P, j), adjoint(rowRange(S, j)), -1, 1);
      used = 0;
    }
    d[j] = withoutSign(reduceColumn(columns, j, used++), left, j);
    if (j < offDiagonal) e[j] = withoutSign(reduceColumn(rows, j, used++), right, j);
  }

  const V: Unitary = { kind: 'reflectors', levels: [right] };
  return {
    U: { kind: 'reflectors', levels: [left] },
    V: compose(rowOrder(identityPermutation(n), dtype), V, n - offDiagonal),
    d,
    e,
  };
}
