/**
 * The two steps that every update is made of. Both rotate a thin QR against a few loose terms, in
 * A = QR + ZS with [Q Z] orthonormal: `extract` moves chosen directions from Q into Z, and `absorb`
 * folds S into R. R stays triangular with a non-negative diagonal throughout, and either step is
 * one pass over Q.
 */
import { allocate, reserve } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import type { DType } from '../../kernels/dtype';
import { beside, gram, product } from '../../kernels/operations';
import {
  adjoint,
  block,
  columnRange,
  conjugated,
  reversedColumns,
  rowRange,
  transposed,
  type View,
} from '../../kernels/view';
import { choleskyQR } from '../cholesky-qr';
import { givensQR } from '../givens-qr';
import { leadingColumns } from '../unitary';
import type { Expression } from './express';

/** A = QR, where Q has orthonormal columns. */
export interface Thin {
  readonly Q: View;
  readonly R: View;
}

/** Room for a Q, with whole cache lines from one column to the next for any dtype. */
export function reserveColumns(rows: number, cols: number, dtype: DType): View {
  return rowRange(reserve(16 * Math.ceil(rows / 16), cols, dtype), 0, rows);
}

/** Room for an R, by rows, which is how rotations run along it. */
export function reserveRows(rows: number, cols: number, dtype: DType): View {
  return transposed(reserveColumns(cols, rows, dtype));
}

/** Copies `source` into `target`, from the entry (row, col) on. */
export function place(target: View, source: View, row = 0, col = 0): void {
  kernels().copy(block(target, row, col, source.rows, source.cols), source, 'all');
}

/** Overwrites the leading rows of T, which has few, by the R of T = UR, and returns U. */
export function triangularize(T: View): View {
  const { Q, R } = givensQR(T);
  place(T, R);
  return leadingColumns(Q, R.rows);
}

/**
 * Rotations leave about √t·u in QᴴQ − I after t updates. Every n of them, Cholesky QR in O(mn²) adds
 * no more than a constant factor to their cost. Up to 64 leave under a digit, even for a small n.
 */
export function reorthogonalizationPeriod(Q: View): number {
  return Math.max(64, Q.cols);
}

/** Makes a nearly orthonormal Q orthonormal in place, and returns the R that goes with it. */
export function reorthogonalize({ Q, R }: Thin): View {
  // No pivot of a Gram matrix so near I can fail.
  return Q.cols === 0 ? R : product(choleskyQR(Q, Q, gram(Q), 0) as View, R);
}

export interface Extraction {
  /** How many columns stay in Q, and rows in R. */
  readonly k: number;
  /** With these `rotateAgainst` makes the first k columns of Q into Q′, and Z into Z′. */
  readonly backward: View;
  readonly Z: View;
  readonly S: View;
  /** Upper trapezoidal. */
  readonly T: View;
}

/**
 * Given X = [Q Z]·W, which is consumed, finds QR = Q′R′ + Z′S such that X = Z′T. Writes R′ to the
 * first k rows of `R`, and leaves the pass over Q to the caller.
 */
export function extract(R: View, old: Thin, { Z, W }: Expression): Extraction {
  const { cols: n, dtype } = old.R;
  const count = Math.min(W.rows, W.cols);
  const k = W.rows - count;
  const T = rowRange(W, k);
  const S = transposed(allocate(n, count, dtype));
  if (k < old.R.rows) {
    // There was no room for a new direction for each column of X, so the last of Q stand in.
    const U = triangularize(T);
    Z = product(beside([columnRange(old.Q, k), Z]), U);
    kernels().multiply(S, adjoint(rowRange(U, 0, old.R.rows - k)), rowRange(old.R, k), 1, 0);
  }

  // T annihilates the rows above it from the bottom up.
  const rotations = allocate(2 * count, k, dtype);
  for (let l = 0; l < count; l++) {
    const rows = { keep: k + l, keepStep: 0, zero: k - 1, zeroStep: -1 };
    const sweep = { rotations: reversedColumns(rowRange(rotations, 2 * l, 2)), ...rows };
    kernels().eliminate(W, sweep, l, 0);
  }

  const [Y, X] = [transposed(rowRange(R, 0, k)), transposed(rowRange(old.R, 0, k))];
  kernels().rotateAgainst({ Y, X, Z: transposed(S), backward: rotations });
  return { k, backward: conjugated(rotations), Z, S, T };
}

/**
 * The first k rows of R are triangular, and the rest are S, which is zero left of column `first`.
 * The diagonal annihilates S up to column k. Returns the `forward` rotations for Q.
 */
export function absorb(R: View, k: number, first = 0): View {
  const rotations = allocate(2 * (R.rows - k), k, R.dtype);
  for (let l = 0; k + l < R.rows; l++) {
    const rows = { keep: first, keepStep: 1, zero: k + l, zeroStep: 0 };
    kernels().eliminate(R, { rotations: block(rotations, 2 * l, first, 2), ...rows }, first, 1);
  }
  return conjugated(rotations);
}
