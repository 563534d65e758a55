/**
 * The root of a fit: a matrix K with KKᴴ = (AᴴWA + ridge)⁺ on the unknowns that are free to vary.
 * Covariances, condition numbers and error bounds all come from it.
 */
import { describeTriangle, divideBy, type Triangular } from '../../factor/triangular/triangular';
import { trailingColumns } from '../../factor/unitary';
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { clone, cloneByRows, identity, product, scaleRows } from '../../kernels/operations';
import { adjoint, setEntry, type View } from '../../kernels/view';
import { embedded, embeddedAdjoint, type Embedding } from './embedding';

/** K = scale·diag(units)·basis·R⁻¹·(I − QQᴴ). What is absent is the identity, but R or `basis` is there. */
export interface Root {
  readonly R?: Triangular;
  readonly basis?: View;
  /** For a sparse R, in the place of `basis` and `units`. */
  readonly embedding?: Embedding;
  /** For constraints Cx = d: orthonormal bases of the ranges of Cᴴ and of R⁻ᴴCᴴ, which is Q. */
  readonly fixed?: { readonly inX: View; readonly inRx: View };
  readonly units?: Float64Array;
  readonly scale?: number;
}

/** The number of columns of K. */
export function rootWidth({ R, basis }: Root): number {
  return R ? describeTriangle(R).order : (basis?.cols ?? 0);
}

/** The root of the unknowns Tx, from one that is a triangle and a basis and no more. */
export function mapRoot({ R, basis }: Pick<Root, 'R' | 'basis'>, T: View): Root {
  return { R, basis: basis ? product(T, basis) : T };
}

/** Overwrites X by (I − QQᴴ)X, and returns it. */
export function projected(X: View, Q: View | undefined): View {
  if (Q) kernels().multiply(X, Q, product(adjoint(Q), X), -1, 1);
  return X;
}

/** KB without the scale and the units, which may be extreme. May overwrite B. */
export function applyRoot({ R, basis, embedding, fixed }: Root, B: View): View {
  const X = R ? divideBy(R, projected(B, fixed?.inRx)) : B;
  return basis ? product(basis, X) : embedding ? embedded(embedding, X) : X;
}

/** KᴴB, likewise. */
export function applyRootAdjoint({ R, basis, embedding, fixed }: Root, B: View): View {
  const X = basis ? product(adjoint(basis), B) : embedding ? embeddedAdjoint(embedding, B) : B;
  return R ? projected(divideBy(R, X, true), fixed?.inRx) : X;
}

/** Z = KᴴG, in a new matrix, so that σ²ZᴴZ is the covariance of Gᴴx. */
export function whitened(root: Root, G: View): View {
  const { units, scale = 1 } = root;
  // The copy keeps the layout of G, which is often the adjoint of some rows.
  const copy = G.rowStride === 1 ? clone(G) : cloneByRows(G);
  if (units) scaleRows(copy, copy, units);
  const Z = applyRootAdjoint(root, copy);
  if (scale !== 1) kernels().add(Z, Z, scale, 0);
  return Z;
}

/** The root of `count` unknowns, of which only those `kept` vary, and R is the triangle of those. */
export function rootOfKept(R: Triangular, kept: Int32Array, count: number): Root {
  if (kept.length === count && kept.every((j, k) => j === k)) return { R };
  const basis = allocate(count, kept.length, describeTriangle(R).dtype);
  kept.forEach((j, k) => setEntry(basis, j, k, 1));
  return { R, basis };
}

/** A root over its scale, as a matrix of full column rank, in O(nk²). */
export function formRoot(root: Root): View {
  const { R, basis, embedding, fixed, units } = root;
  let K = basis as View;
  if (R) {
    const { order, dtype } = describeTriangle(R);
    const free = fixed
      ? trailingColumns({ kind: 'explicit', columns: fixed.inRx }, fixed.inRx.cols)
      : identity(order, order, dtype);
    K = applyRoot({ R, basis, embedding }, free);
  } else {
    K = clone(K);
  }
  if (units) scaleRows(K, K, units);
  return K;
}
