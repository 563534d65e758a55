/**
 * The projection methods of Björck and Elfving (1979), whose equations are cited by number. Each
 * sweeps over unit rows U: those of A, or those of Aᴴ for a method that works by columns.
 */
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { sparseAdjoint, withUnitRows } from '../../kernels/csr-transforms';
import type { DType } from '../../kernels/dtype';
import type { Csr } from '../../kernels/kernels';
import type { View } from '../../kernels/view';
import { cgls, cgne } from './conjugate-gradients';
import { type Correction, type Entries, type Steps, type TwoWayMap, untilTurning } from './method';

type Projection = (correction: Correction, entries: Entries) => Steps;

/** scale·S = diag(lengths)·U, with y ← diag(lengths)⁻¹y. */
function equilibrate(S: Csr, scale: number) {
  const { unit: U, lengths } = withUnitRows(S);
  kernels().add(lengths, lengths, scale, 0);
  return { U, divide: (y: View) => kernels().scale(y, y, lengths, 'divide') };
}

/** SOR on AAᴴ (3.4), or SSOR (4.1): a step is a sweep in each of the directions. */
export function rowRelaxation(directions: readonly boolean[]): Projection {
  return function* ({ r, advance }, { S, scale, omega }) {
    const { U, divide } = equilibrate(S, scale);
    const [t, dx] = [allocate(U.rows, 1, r.dtype), allocate(U.cols, 1, r.dtype)];
    divide(r);
    for (;;) {
      kernels().fill(dx, 0, 0);
      for (const backward of directions) kernels().projectRows(t, dx, U, r, 1, omega, backward);
      advance(dx, 1);
      kernels().sparseMultiply(r, U, dx, -1, 1);
      yield;
    }
  };
}

/** SOR on AᴴA (3.7), or SSOR (4.4). */
export function columnRelaxation(directions: readonly boolean[]): Projection {
  return function* ({ r, advance }, { S, scale, omega }) {
    const { U, divide } = equilibrate(sparseAdjoint(S), scale);
    const t = allocate(U.rows, 1, r.dtype);
    for (;;) {
      for (const backward of directions) {
        kernels().projectRows(t, r, U, undefined, -1, -omega, backward);
        divide(t);
        advance(t, omega);
      }
      yield;
    }
  };
}

/**
 * K = C⁻¹U, for C = I + ωL and L the strict lower triangle of UUᴴ. A product with K is one sweep
 * (5.9), and so is one with Kᴴ (5.8), which leaves C⁻ᴴp in `t`. `h` is a work vector.
 */
function preconditioned(U: Csr, omega: number) {
  const { rows, cols, values } = U;
  const [t, h] = [allocate(rows, 1, values.dtype), allocate(cols, 1, values.dtype)];
  const K: TwoWayMap = {
    rows,
    cols,
    apply(y, q, alpha, beta) {
      kernels().copy(h, q, 'all');
      kernels().projectRows(t, h, U, undefined, -1, -omega, false);
      kernels().add(y, t, alpha, beta);
    },
    applyAdjoint(y, p, alpha, beta) {
      kernels().fill(h, 0, 0);
      kernels().projectRows(t, h, U, p, omega, 1, true);
      kernels().add(y, h, alpha, beta);
    },
  };
  return { K, t, h };
}

/** The estimates of a preconditioned problem say little about the one that was posed. */
function* withoutEstimates(steps: Steps, dtype: DType): Steps {
  const iterator = untilTurning(steps, dtype)[Symbol.iterator]();
  while (!iterator.next().done) yield;
}

/** Conjugate gradients on C⁻¹Ax = C⁻¹b. */
function leftPreconditioned(method: (correction: Correction) => Steps): Projection {
  return ({ r, advance }, { S, scale, omega }) => {
    const { U, divide } = equilibrate(S, scale);
    const { K, h } = preconditioned(U, omega);
    divide(r);
    kernels().projectRows(r, h, U, r, omega, 1, false);
    return withoutEstimates(method({ A: K, r, advance }), r.dtype);
  };
}

/** By (5.10), I − Q of SSOR is a multiple of KᴴK, so conjugate gradients on it are CGLS on K. */
export const cgmn = leftPreconditioned(cgls);

/** (5.7). */
export const cgpcmn = leftPreconditioned(cgne);

/** (5.14): CGLS on AC⁻ᴴ. */
export const cgpcne: Projection = ({ r, advance }, { S, scale, omega }) => {
  const { U, divide } = equilibrate(sparseAdjoint(S), scale);
  const { K, t } = preconditioned(U, omega);
  const A = { rows: K.cols, cols: K.rows, apply: K.applyAdjoint, applyAdjoint: K.apply };
  const advanceOriginal = (_: View, length: number) => {
    divide(t);
    advance(t, length);
  };
  return withoutEstimates(cgls({ A, r, advance: advanceOriginal }), r.dtype);
};
