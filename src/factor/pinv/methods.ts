/**
 * The pseudoinverses that Lefferts and Muhonen (1969) compare, and that of Peters and Wilkinson (1970).
 * Each takes a moderate A with m ≥ n, and judges rank by its own paper's test.
 */
import { OrthantError } from '../../errors';
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { precision } from '../../kernels/dtype';
import {
  clone,
  entryNorm,
  gram,
  identity,
  inversePermutation,
  product,
  selectColumns,
  selectRows,
  solved,
  stack,
} from '../../kernels/operations';
import {
  adjoint,
  block,
  broadcast,
  column,
  columnRange,
  diagonal,
  realAt,
  rowRange,
  setEntry,
  type View,
} from '../../kernels/view';
import { eliminate, largestColumn } from '../elimination';
import { factorForRank } from '../low-rank';
import { rankOf } from '../qr-state';
import { multiple } from '../scaling';

/** `rcond` where it is given, and otherwise the "three decimal digits of error" that the paper allows. */
function toleranceFor({ dtype }: View, rcond: number | undefined): number {
  return rcond ?? 1e3 * precision(dtype).unitRoundoff;
}

function breakdown(method: string): OrthantError {
  return new OrthantError(
    'ERR_BREAKDOWN',
    `the normal equations of method '${method}' are singular in this precision; use method 'auto'`,
  );
}

/** (AᴴA)⁻¹Aᴴ, by reducing [AᴴA I] to [I (AᴴA)⁻¹] with row pivoting. Full rank only. */
function gaussJordan(A: View, rcond: number | undefined): View {
  const n = A.cols;
  const rank = rankOf(factorForRank(A, rcond));
  if (rank < n) {
    throw new OrthantError(
      'ERR_SINGULAR',
      `A has rank ${rank}, but method 'gauss-jordan' needs ${n}; the other methods take any rank`,
    );
  }
  // The adjoint is reduced by columns, which are contiguous.
  const M = stack([gram(A), identity(n, n, A.dtype)]);
  for (let j = 0; j < n; j++) {
    const chosen = j + largestColumn(block(M, j, j, 1));
    const pivot = clone(column(M, chosen));
    if (entryNorm(block(M, j, chosen, 1, 1)) === 0) throw breakdown('gauss-jordan');
    kernels().scale(pivot, pivot, broadcast(block(M, j, chosen, 1, 1), 2 * n, 1), 'divide');
    if (chosen !== j) kernels().copy(column(M, chosen), column(M, j), 'all');
    kernels().multiply(M, pivot, clone(rowRange(M, j, 1)), -1, 1);
    kernels().copy(column(M, j), pivot, 'all');
  }
  return adjoint(product(A, rowRange(M, n)));
}

/**
 * Finds S such that SBSᴴ is 1 at the diagonal places `kept`, and 0 elsewhere. Pivots are the largest
 * diagonal entries, until one is at most `tolerance` times the first.
 */
function congruence(B: View, tolerance: number): { S: View; kept: Int32Array; dropped: number[] } {
  const W = clone(B);
  const S = identity(B.rows, B.rows, B.dtype);
  const kept: number[] = [];
  const dropped = Array.from({ length: B.rows }, (_, i) => i);
  while (dropped.length > 0) {
    const p = dropped.reduce((best, i) => (realAt(W, i, i) > realAt(W, best, best) ? i : best));
    const pivot = realAt(W, p, p);
    if (!(pivot > (kept.length > 0 ? tolerance * realAt(B, kept[0], kept[0]) : 0))) break;
    kept.push(...dropped.splice(dropped.indexOf(p), 1));

    const multipliers = multiple(column(W, p), 1 / Math.sqrt(pivot));
    const row = multiple(rowRange(S, p, 1), 1 / Math.sqrt(pivot));
    for (const i of kept) setEntry(multipliers, i, 0, 0);
    kernels().multiply(W, multipliers, adjoint(multipliers), -1, 1);
    kernels().multiply(S, multipliers, row, -1, 1);
    kernels().copy(rowRange(S, p, 1), row, 'all');
  }
  return { S, kept: Int32Array.from(kept), dropped };
}

/**
 * B⁺ for a semidefinite B, by Andree's algorithm (appendix B). The dropped rows of S annihilate B, so
 * they give a basis U of its range, and B⁺ = U(UᴴBU)⁻¹Uᴴ.
 */
function semidefiniteInverse(B: View, tolerance: number): View {
  const { S, kept, dropped } = congruence(B, tolerance);
  if (dropped.length === 0) return gram(S);
  const basis = identity(B.rows, B.rows, B.dtype);
  for (const i of dropped) kernels().add(rowRange(basis, i, 1), rowRange(S, i, 1), -1, 0);
  const U = selectColumns(basis, kept);
  const inverse = semidefiniteInverse(product(adjoint(U), product(B, U)), 0);
  return product(U, product(inverse, adjoint(U)));
}

/** (AᴴA)⁺Aᴴ. The pivots of AᴴA are squares, and so is the `rcond` that they are held to. */
function andree(A: View, rcond: number | undefined): View {
  const tolerance = toleranceFor(A, rcond && rcond ** 2);
  return product(semidefiniteInverse(gram(A), tolerance), adjoint(A));
}

/**
 * Classical Gram-Schmidt, twice, on the first `rows` rows of X, which the other rows follow. A column
 * is dependent, and is not normalized, if at most `tolerance` of its own length is left. Overwrites X.
 */
function splitColumns(X: View, rows: number, tolerance: number): { kept: View; dependent: View } {
  const dependent = allocate(X.rows, X.cols, X.dtype);
  let rank = 0;
  for (let j = 0; j < X.cols; j++) {
    const [x, Q] = [column(X, j), columnRange(X, 0, rank)];
    const top = rowRange(x, 0, rows);
    const length = entryNorm(top);
    for (let pass = 0; pass < 2; pass++) {
      kernels().multiply(x, Q, product(adjoint(rowRange(Q, 0, rows)), top), -1, 1);
    }
    const left = entryNorm(top);
    if (left > tolerance * length) kernels().add(column(X, rank++), x, 1 / left, 0);
    else kernels().copy(column(dependent, j - rank), x, 'all');
  }
  return { kept: columnRange(X, 0, rank), dependent: columnRange(dependent, 0, X.cols - rank) };
}

/**
 * Rust, Burrus and Schneeberger's method (appendix B). Gram-Schmidt takes [A; I] to [Q 0; Z N], where
 * AZ = Q and N spans the null space. With N made orthonormal, A⁺ = (I − NNᴴ)ZQᴴ.
 */
function gramSchmidt(A: View, rcond: number | undefined): View {
  const { rows: m, cols: n, dtype } = A;
  const { kept, dependent } = splitColumns(
    stack([A, identity(n, n, dtype)]),
    m,
    toleranceFor(A, rcond),
  );
  const N = splitColumns(rowRange(dependent, m), n, 0).kept;
  const Z = rowRange(kept, m);
  kernels().multiply(Z, N, product(adjoint(N), Z), -1, 1);
  return product(Z, adjoint(rowRange(kept, 0, m)));
}

/** (BᴴB)⁻¹Bᴴ, by Cholesky's method. */
function leftInverse(B: View): View {
  const R = gram(B);
  if (kernels().cholesky(R) < R.rows) throw breakdown('elimination');
  return solved(R, 'upper', solved(adjoint(R), 'lower', adjoint(B)));
}

/**
 * A = LDU gives A⁺ = U⁺D⁻¹L⁺ (Peters and Wilkinson, 5.7). Complete pivoting usually leaves the ill
 * condition of A in D, so the normal equations of the unit trapezoids L and U lose little.
 */
function elimination(A: View, rcond: number | undefined): View {
  const { L, U, order } = eliminate(A, toleranceFor(A, rcond));
  const D = clone(diagonal(U));
  const Y = leftInverse(L);
  for (const X of [U, Y]) kernels().scale(X, X, broadcast(D, X.rows, X.cols), 'divide');
  const X =
    U.rows === U.cols ? solved(U, 'upper', Y) : product(adjoint(leftInverse(adjoint(U))), Y);
  return selectRows(X, inversePermutation(order));
}

export const METHODS = {
  'gauss-jordan': gaussJordan,
  andree,
  'gram-schmidt': gramSchmidt,
  elimination,
};
