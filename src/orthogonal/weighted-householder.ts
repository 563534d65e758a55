/** Two-stage Householder in a definite inner product B (He and Shao 2026, algorithm 3). */
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { beside, clone, product, stack } from '../kernels/operations';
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
import type { Choices } from './choices';
import { normalize } from './cholesky';
import type { Context } from './context';
import { reflectors, solveReflector } from './householder';
import { type Scheme, Step, take } from './step';

/** XᴴBY, at the cost of a product with each column of Y. */
function inner(context: Context, X: View, Y: View): View {
  return context.dots(X, context.image(Y));
}

/** Subtracts from A its part along the B-orthonormal U, and returns the coefficients. */
function removeAlong(context: Context, A: View, U: View): View {
  const coefficients = inner(context, U, A);
  kernels().multiply(A, U, coefficients, -1, 1);
  return coefficients;
}

/** Scales x, made from column j of W, to unit length in B unless it is 0. Returns the length it had. */
function toUnit({ context, place }: Step, j: number, x: View): number {
  if (context.partition.norms(x, 'max')[0] === 0) return 0;
  const block = place.block + j;
  const part = new Step(context, x, x, columnRange(x, 0, 0), { place: { basis: block, block } });
  normalize(part);
  part.block();
  return realAt(part.R, 0);
}

/** A ← (I − 2wwᴴB)A. */
function mirror(context: Context, A: View, w: View): void {
  kernels().multiply(A, w, context.dots(context.image(w), A), -2, 1);
}

/**
 * Householder QR in B, on A that is orthogonal to `known`. Reflector j sends what is left of column
 * j to column j of U, which follows `known` in a B-orthonormal basis. Overwrites A by Q, and returns R.
 */
function factorOnto(step: Step, A: View, known: View, U: View): View {
  const { context } = step;
  const n = A.cols;
  const Q = clone(U);
  const R = allocate(n, n, A.dtype);
  for (let j = 0; j < n; j++) {
    const [w, u, later] = [column(A, j), column(Q, j), columnRange(A, j + 1)];
    setEntry(R, j, j, toUnit(step, j, w));

    // Turning u to face away from w keeps their difference free of cancellation.
    const phase = inner(context, u, w);
    const size = magnitudeAt(phase, 0);
    if (size > Number.EPSILON) kernels().add(phase, phase, -1 / size, 0);
    else setEntry(phase, 0, 0, 1);
    kernels().scale(u, u, broadcast(phase, u.rows, 1), 'multiply');
    kernels().add(w, u, -1, 1);
    for (const before of [known, columnRange(Q, 0, j)]) removeAlong(context, w, before);
    toUnit(step, j, w);

    mirror(context, later, w);
    const row = context.dots(context.image(u), later);
    kernels().multiply(later, u, row, -1, 1);
    kernels().copy(block(R, j, j + 1, 1), row, 'all');
  }
  for (let j = n - 1; j >= 0; j--) mirror(context, columnRange(Q, j), column(A, j));
  kernels().copy(A, Q, 'all');
  return R;
}

/**
 * The paper's U. Any B-orthonormal basis will do, and a random one exists even where B has a
 * singular leading block. It is drawn once, and grows as it is needed.
 */
class KnownBasis {
  #storage: View | undefined;
  #size = 0;

  leading({ context, Q }: Step, cols: number): View {
    const { partition, settings } = context;
    const size = this.#size;
    if (this.#storage === undefined || this.#storage.cols < cols) {
      const grown = partition.allocate(
        Math.min(Math.max(cols, 2 * size), partition.total),
        Q.dtype,
      );
      const held = columnRange(this.#storage ?? grown, 0, size);
      kernels().copy(columnRange(grown, 0, size), held, 'all');
      this.#storage = grown;
    }
    if (size < cols) {
      const added = columnRange(this.#storage, size, cols - size);
      kernels().copy(added, partition.gaussian(settings.seed + size, added.cols, Q.dtype), 'all');
      take(auto, context, added, columnRange(this.#storage, 0, size));
      this.#size = cols;
    }
    return columnRange(this.#storage, 0, cols);
  }
}

/** UᴴBV, from its leading square block. */
function bordered(context: Context, leading: View, U: View, V: View): View {
  const k = leading.cols;
  const below = adjoint(inner(context, columnRange(V, 0, k), columnRange(U, k)));
  return beside([stack([leading, below]), inner(context, U, columnRange(V, k))]);
}

/** O(mn(p + n) + p³) a step: U and UᴴBV are kept, and W = UP − V is never formed. */
export function reflectWeighted({ reflector: choice, history }: Choices): Scheme {
  const basis = new KnownBasis();
  let Z: View | undefined;
  return (step) => {
    const { V, context } = step;
    const p = V.cols;
    const A = step.block();
    const U = basis.leading(step, p + A.cols);
    const known = columnRange(U, 0, p);
    const kept = Math.min(history.unchanged, p);
    Z = bordered(context, block(Z ?? A, 0, 0, kept, kept), known, V);
    history.unchanged = p;

    const reflector = reflectors[choice](Z);
    const { P } = reflector;
    const apply = (isAdjoint: boolean) => {
      const image = context.image(A);
      const Y = product(adjoint(P), product(adjoint(known), image));
      kernels().multiply(Y, adjoint(V), image, -1, 1);
      context.partition.sum(Y);
      solveReflector(reflector, Y, isAdjoint);
      kernels().multiply(A, known, product(P, Y), -1, 1);
      kernels().multiply(A, V, Y, 1, 1);
    };

    apply(true);
    const S = product(adjoint(P), removeAlong(context, A, known));
    const R = factorOnto(step, A, known, columnRange(U, p));
    apply(false);
    step.record(S, R);
  };
}
