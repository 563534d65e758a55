/** Two-stage Householder in a definite inner product B (He and Shao 2026, algorithm 3). */
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { clone, entryNorm, product } from '../kernels/operations';
import { Random } from '../kernels/random';
import {
  adjoint,
  block,
  broadcast,
  column,
  columnRange,
  magnitudeAt,
  realAt,
  setEntry,
  type View,
} from '../kernels/view';
import { auto } from './auto';
import { normalize } from './cholesky';
import type { Context } from './context';
import { reflectors, solveReflector } from './householder';
import { Step, take } from './step';

/** XᴴBY, at the cost of a product with each column of Y. */
function inner(context: Context, X: View, Y: View): View {
  return product(adjoint(X), context.image(Y));
}

/** Subtracts from A its part along the B-orthonormal U, and returns the coefficients. */
function removeAlong(context: Context, A: View, U: View): View {
  const coefficients = inner(context, U, A);
  kernels().multiply(A, U, coefficients, -1, 1);
  return coefficients;
}

/** Scales x, made from column j of W, to unit length in B unless it is 0. Returns the length it had. */
function toUnit({ context, place }: Step, j: number, x: View): number {
  if (entryNorm(x, 'max') === 0) return 0;
  const block = place.block + j;
  const part = new Step(context, x, x, columnRange(x, 0, 0), { place: { basis: block, block } });
  normalize(part);
  part.block();
  return realAt(part.R, 0);
}

/** A ← (I − 2wwᴴB)A. */
function mirror(context: Context, A: View, w: View): void {
  kernels().multiply(A, w, product(adjoint(context.image(w)), A), -2, 1);
}

/**
 * Householder QR in B, on A that is orthogonal to the first p columns of U. Reflector j sends what
 * is left of column j to column p + j of U. Overwrites A by Q, and returns R.
 */
function factorOnto(step: Step, A: View, U: View): View {
  const { context } = step;
  const p = step.V.cols;
  const n = A.cols;
  const R = allocate(n, n, A.dtype);
  for (let j = 0; j < n; j++) {
    const [w, u, later] = [column(A, j), column(U, p + j), columnRange(A, j + 1)];
    setEntry(R, j, j, toUnit(step, j, w));

    // Turning u to face away from w keeps their difference free of cancellation.
    const phase = inner(context, u, w);
    const size = magnitudeAt(phase, 0);
    if (size > Number.EPSILON) kernels().add(phase, phase, -1 / size, 0);
    else setEntry(phase, 0, 0, 1);
    kernels().scale(u, u, broadcast(phase, u.rows, 1), 'multiply');
    kernels().add(w, u, -1, 1);
    removeAlong(context, w, columnRange(U, 0, p + j));
    toUnit(step, j, w);

    mirror(context, later, w);
    const row = product(adjoint(context.image(u)), later);
    kernels().multiply(later, u, row, -1, 1);
    kernels().copy(block(R, j, j + 1, 1), row, 'all');
  }
  const Q = columnRange(U, p);
  for (let j = n - 1; j >= 0; j--) mirror(context, columnRange(Q, j), column(A, j));
  kernels().copy(A, Q, 'all');
  return R;
}

export function reflectWeighted(step: Step): void {
  const { V, context } = step;
  const p = V.cols;
  const A = step.block();

  // Any B-orthonormal basis will do. A random one exists even where B has a singular leading block.
  const U = new Random(context.choices.seed).gaussian(A.rows, p + A.cols, A.dtype);
  take(auto, context, U, columnRange(U, 0, 0));
  const known = columnRange(U, 0, p);
  const reflector = reflectors[context.choices.reflector](inner(context, known, V));
  kernels().copy(known, product(known, reflector.P), 'all');
  const W = clone(known);
  kernels().add(W, V, -1, 1);
  const apply = (isAdjoint: boolean) => {
    const Y = inner(context, W, A);
    solveReflector(reflector, Y, isAdjoint);
    kernels().multiply(A, W, Y, -1, 1);
  };

  apply(true);
  const S = removeAlong(context, A, known);
  const R = factorOnto(step, A, U);
  apply(false);
  step.record(S, R);
}
