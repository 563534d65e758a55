/**
 * Two-stage Householder orthogonalization (He and Shao 2026). The reflector H = I − WT⁻¹WᴴB, with
 * W = UP − V and T = I − VᴴBUP, sends a known basis UP to V. So Hᴴ turns the problem into one against
 * U, which in the standard inner product is the leading columns of I.
 */
import { factorize } from '../factor/factorize';
import { householderQR } from '../factor/householder-qr';
import { multiple } from '../factor/scaling';
import { decomposeSingular } from '../factor/svd/svd';
import { expand, leadingColumns } from '../factor/unitary';
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { clone, identity, product, scaleColumns, stack } from '../kernels/operations';
import {
  adjoint,
  block,
  broadcast,
  columnRange,
  diagonal,
  realAt,
  rowRange,
  setEntry,
  type View,
} from '../kernels/view';
import { type Scheme, type Step, take } from './step';
import type { ReflectorChoice } from './types';

/** A unitary P, and the triangular factors of Tᴴ = I − PᴴZ = lower·upper. */
export interface Reflector {
  readonly P: View;
  readonly lower?: View;
  readonly upper: View;
}

function plusIdentity(A: View): View {
  const sum = identity(A.rows, A.cols, A.dtype);
  kernels().add(sum, A, 1, 1);
  return sum;
}

/** Algorithm 2: eliminates in P − Z, choosing each sign of P so that the pivot is at least 1. */
function byElimination(Z: View): Reflector {
  const p = Z.rows;
  const upper = multiple(Z, -1);
  const lower = identity(p, p, Z.dtype);
  const P = allocate(p, p, Z.dtype);
  for (let i = 0; i < p; i++) {
    setEntry(P, i, i, realAt(upper, i, i) > 0 ? 1 : -1);
    const pivot = block(upper, i, i, 1, 1);
    kernels().add(pivot, block(P, i, i, 1, 1), 1, 1);
    const multipliers = block(lower, i + 1, i, p - i - 1, 1);
    const below = block(upper, i + 1, i, p - i - 1, 1);
    kernels().scale(multipliers, below, broadcast(pivot, p - i - 1, 1), 'divide');
    kernels().multiply(block(upper, i + 1, i + 1), multipliers, block(upper, i, i + 1, 1), -1, 1);
  }
  kernels().scale(lower, lower, broadcast(diagonal(P), p, p), 'multiply');
  return { P, lower, upper };
}

function byQR(Z: View): Reflector {
  const { Q, R } = householderQR(clone(Z));
  return { P: multiple(leadingColumns(Q, Z.cols), -1), upper: plusIdentity(R) };
}

function byPolar(Z: View): Reflector {
  const { U, s, V } = decomposeSingular(Z);
  const scaled = clone(V);
  scaleColumns(scaled, scaled, s);
  const upper = plusIdentity(product(scaled, adjoint(V)));
  kernels().cholesky(upper);
  return { P: multiple(product(U, adjoint(V)), -1), lower: adjoint(upper), upper };
}

/** The three choices of P for Z = UᴴBV. κ(T) is unbounded, below 2√2·p, and at most 2. */
export const reflectors: Record<ReflectorChoice, (Z: View) => Reflector> = {
  lu: byElimination,
  qr: byQR,
  polar: byPolar,
};

/** Y ← T⁻¹Y or T⁻ᴴY. */
export function solveReflector({ lower, upper }: Reflector, Y: View, isAdjoint: boolean): void {
  if (isAdjoint) {
    if (lower) kernels().solveTriangular(Y, lower, 'lower');
    kernels().solveTriangular(Y, upper, 'upper');
  } else {
    kernels().solveTriangular(Y, adjoint(upper), 'lower');
    if (lower) kernels().solveTriangular(Y, adjoint(lower), 'upper');
  }
}

/**
 * Householder QR of W, whole or by blocks of rows. V plays no part. A group gathers the triangles of
 * its members, and each factors the stack of them: TSQR, in one message.
 */
export function byReflectors(method: 'householder' | 'tsqr'): Scheme {
  return (step) => {
    const W = step.block();
    const { partition } = step.context;
    const own = factorize(W, { method, overwrite: true });
    if (partition.shares.length === 1) {
      kernels().copy(W, leadingColumns(own.Q, W.cols), 'all');
      return step.record(undefined, own.R);
    }
    const { shares, first, rows } = partition.resized((share) => Math.min(share, W.cols));
    const { Q, R } = householderQR(stack(partition.gather(own.R, shares)));
    kernels().copy(W, expand(own.Q, rowRange(leadingColumns(Q, W.cols), first, rows)), 'all');
    step.record(undefined, R);
  };
}

/**
 * Algorithm 1, for the standard inner product. `secondStage` factors the rows below the first p,
 * and may be any QR that is stable at every rank.
 */
export function reflect(step: Step, secondStage: Scheme, choice: ReflectorChoice): void {
  const { V, context } = step;
  const { partition } = context;
  const p = V.cols;
  if (p === 0) return secondStage(step);

  const A = step.block();
  const below = partition.resized((share, first) =>
    Math.min(share, Math.max(0, first + share - p)),
  );
  // This member has the rows `top` of the first p, and multiplies them by its own rows of P.
  const [top, rest] = [rowRange(A, 0, A.rows - below.rows), rowRange(A, A.rows - below.rows)];
  const ownRows = (M: View) => rowRange(M, Math.min(partition.first, p), top.rows);
  const Z = allocate(p, p, A.dtype);
  kernels().copy(ownRows(Z), rowRange(V, 0, top.rows), 'all');
  partition.sum(Z);
  const reflector = reflectors[choice](Z);
  const P = ownRows(reflector.P);
  const apply = (isAdjoint: boolean) => {
    const Y = product(adjoint(P), top);
    kernels().multiply(Y, adjoint(V), A, -1, 1);
    partition.sum(Y);
    solveReflector(reflector, Y, isAdjoint);
    kernels().multiply(A, V, Y, 1, 1);
    kernels().multiply(top, P, Y, -1, 1);
  };

  apply(true);
  const S = context.dots(P, top);
  const { R } = take(secondStage, context.over(below), rest, columnRange(rest, 0, 0));
  kernels().fill(top, 0, 0);
  apply(false);
  step.record(S, R);
}
