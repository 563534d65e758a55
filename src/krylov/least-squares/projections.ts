/**
 * The projection methods of Björck and Elfving (1979), whose equations are cited by number. Each
 * sweeps over unit rows U: those of A, or those of Aᴴ for a method that works by columns.
 */
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { sparseAdjoint } from '../../kernels/csr-transforms';
import type { DType } from '../../kernels/dtype';
import type { Csr } from '../../kernels/kernels';
import type { View } from '../../kernels/view';
import { cgls, cgne } from './conjugate-gradients';
import { orthonormalBlocks } from './row-blocks';
import {
  type Correction,
  type Entries,
  type Steps,
  type TwoWayMap,
  untilDivergence,
} from './recurrence';

type Projection = (correction: Correction, entries: Entries) => Steps;

/** One step of a relaxation. It may transform r once, to the residual that it works with. */
type Relaxation = (
  r: View,
  entries: Entries,
) => (dx: View, /** What dx takes from r. */ dr: View) => void;

/** SOR on AAᴴ (3.4), or SSOR (4.1): a step is a sweep in each of the directions. */
export function rowRelaxation(directions: readonly boolean[]): Relaxation {
  return (r, { S, scale, omega, blockSize }) => {
    const { U, transform } = orthonormalBlocks(S, scale, blockSize);
    transform(r);
    return (dx, dr) => {
      kernels().fill(dx, 0, 0);
      for (const backward of directions) kernels().projectRows(dr, dx, U, r, 1, omega, backward);
      kernels().sparseMultiply(dr, U, dx, 1, 0);
    };
  };
}

/** SOR on AᴴA (3.7), or SSOR (4.4). */
export function columnRelaxation(directions: readonly boolean[]): Relaxation {
  return (r, { S, scale, omega, blockSize }) => {
    const { U, transformAdjoint } = orthonormalBlocks(sparseAdjoint(S), scale, blockSize);
    const t = allocate(U.rows, 1, r.dtype);
    return (dx, dr) => {
      kernels().fill(dx, 0, 0);
      kernels().copy(dr, r, 'all');
      for (const backward of directions) {
        kernels().projectRows(t, dr, U, undefined, -1, -omega, backward);
        kernels().add(dx, t, omega, 1);
      }
      transformAdjoint(dx);
      kernels().add(dr, r, 1, -1);
    };
  };
}

/** The relaxation as it is, step after step. */
export function stationary(relaxation: Relaxation): Projection {
  return function* ({ A, r, advance }, entries) {
    const relax = relaxation(r, entries);
    const [dx, dr] = [allocate(A.cols, 1, r.dtype), allocate(A.rows, 1, r.dtype)];
    for (;;) {
      relax(dx, dr);
      advance(dx, 1);
      kernels().add(r, dr, -1, 1);
      yield;
    }
  };
}

/**
 * Chebyshev semi-iteration (4.8): each step is (p·the last + a step of SSOR)/q. After k steps, the
 * error along an eigenvalue λ of I − Q is multiplied by Tₖ((c − λ)/w) / Tₖ(c/w), for a spectrum of
 * centre c and half-width w.
 */
export function chebyshev(relaxation: Relaxation): Projection {
  return function* ({ A, r, advance }, entries) {
    const relax = relaxation(r, entries);
    const [low, high] = entries.spectrum;
    const [centre, halfWidth] = [(high + low) / 2, (high - low) / 2];
    const [dx, dr, step, image] = [A.cols, A.rows, A.cols, A.rows].map((length) =>
      allocate(length, 1, r.dtype),
    );
    for (let p = 0, divisor = 2; ; divisor = 4) {
      const q = centre - p;
      relax(dx, dr);
      kernels().add(step, dx, 1 / q, p / q);
      kernels().add(image, dr, 1 / q, p / q);
      advance(step, 1);
      kernels().add(r, image, -1, 1);
      p = halfWidth ** 2 / (divisor * q);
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
  const iterator = untilDivergence(steps, dtype)[Symbol.iterator]();
  while (!iterator.next().done) yield;
}

/** Conjugate gradients on C⁻¹Ax = C⁻¹b. */
function leftPreconditioned(method: (correction: Correction) => Steps): Projection {
  return ({ r, advance }, { S, scale, omega, blockSize }) => {
    const { U, transform } = orthonormalBlocks(S, scale, blockSize);
    const { K, h } = preconditioned(U, omega);
    transform(r);
    kernels().projectRows(r, h, U, r, omega, 1, false);
    return withoutEstimates(method({ A: K, r, advance }), r.dtype);
  };
}

/** By (5.10), I − Q of SSOR is a multiple of KᴴK, so conjugate gradients on it are CGLS on K. */
export const cgmn = leftPreconditioned(cgls);

/** (5.7). */
export const cgpcmn = leftPreconditioned(cgne);

/** (5.14): CGLS on AC⁻ᴴ. */
export const cgpcne: Projection = ({ r, advance }, { S, scale, omega, blockSize }) => {
  const { U, transformAdjoint } = orthonormalBlocks(sparseAdjoint(S), scale, blockSize);
  const { K, t } = preconditioned(U, omega);
  const A = { rows: K.cols, cols: K.rows, apply: K.applyAdjoint, applyAdjoint: K.apply };
  const advanceOriginal = (_: View, length: number) => {
    transformAdjoint(t);
    advance(t, length);
  };
  return withoutEstimates(cgls({ A, r, advance: advanceOriginal }), r.dtype);
};
