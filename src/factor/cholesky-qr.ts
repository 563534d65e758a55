/**
 * Iterated Cholesky QR, shifted when a factorization would fail (Fukaya et al. 2020, algorithm 4.1).
 *
 * Every test and shift here is relative to the diagonal of the Gram matrix, so the scale of a
 * column never matters. Each pass solves by substitution, which bounds the residual column by
 * column; that bound and the orthogonality are measured, not assumed.
 */
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { precision } from '../kernels/dtype';
import {
  clone,
  columnNorms,
  entryNorm,
  gram,
  identity,
  product,
  reals,
  scaleColumns,
  scaleRows,
} from '../kernels/operations';
import { DEFAULT_SEED, Random } from '../kernels/random';
import { column, diagonal, realAt, rowRange, transposed, type View } from '../kernels/view';

/** Unshifted passes after the last shift: one brings κ near 1, the next finishes, one is spare. */
const CLEAN_PASSES = 3;

/** A pass from within this distance of orthonormal has κ² ≤ 3, and so ends at rounding level. */
const NEARLY_ORTHONORMAL = 0.5;

/** How far the terms of a column of QR may outgrow the column of X that they sum to. */
const LARGEST_GROWTH = 4;

/** √|gⱼⱼ|: the column norms of X, if G = XᴴX. */
export function gramNorms(G: View): Float64Array {
  const norms = reals(G.rows);
  for (let j = 0; j < G.rows; j++) norms[j] = Math.sqrt(Math.abs(realAt(G, j, j)));
  return norms;
}

/** ‖G − I‖_F. */
function distanceFromIdentity(G: View): number {
  const difference = identity(G.rows, G.cols, G.dtype);
  kernels().add(difference, G, 1, -1);
  return entryNorm(difference);
}

/** The Gram matrix that X would have with unit columns. */
export function equilibrated(G: View, norms: Float64Array): View {
  const scaled = allocate(G.rows, G.cols, G.dtype);
  scaleRows(scaled, G, norms, 'divide');
  scaleColumns(scaled, scaled, norms, 'divide');
  return scaled;
}

/** The Cholesky factor of G + shift·diag(G), unless a pivot is lost in rounding. */
export function gramFactor(G: View, shift = 0): View | undefined {
  const R = clone(G);
  if (shift > 0) kernels().add(diagonal(R), diagonal(G), shift, 1);
  if (kernels().cholesky(R) < G.rows) return undefined;
  const noise = 4 * Math.sqrt(G.rows) * precision(G.dtype).unitRoundoff;
  for (let j = 0; j < G.rows; j++) {
    if (realAt(R, j, j) ** 2 <= noise * realAt(G, j, j)) return undefined;
  }
  return R;
}

/**
 * The paper's shift 11(mn + n² + n)u covers the worst rounding and wastes digits on the usual, so
 * start at the size of the usual and grow.
 */
export function shiftedFactor(G: View): View | undefined {
  const least = 16 * G.rows * precision(G.dtype).unitRoundoff;
  for (let shift = least; shift < 1; shift *= 16) {
    const R = gramFactor(G, shift);
    if (R !== undefined) return R;
  }
  return undefined;
}

/** Entry (j, l) is what column j of Q adds to column l of X, relative to that column's `size`. */
function shares(norms: Float64Array, R: View, sizes: Float64Array): View {
  const terms = allocate(R.rows, R.cols, R.dtype);
  const divisors = sizes.map((size) => size || 1);
  scaleRows(terms, R, norms);
  scaleColumns(terms, terms, divisors, 'divide');
  return terms;
}

/** The residual of a pass is of order u·|Q||R|, which only a pivot made of rounding error inflates. */
function hasGrown(norms: Float64Array, R: View, sizes: Float64Array): boolean {
  return !columnNorms(shares(norms, R, sizes)).every((growth) => growth <= LARGEST_GROWTH);
}

/**
 * Shifted passes squeeze a dependent column until it carries nothing of X. Any direction serves for
 * such a column, so it gets a random one and a zero row of R. Returns whether any did.
 */
function replaceIdleColumns(Q: View, terms: View, R: View, random: Random): boolean {
  const negligible = precision(Q.dtype).unitRoundoff / Math.sqrt(Q.cols);
  let replaced = false;
  columnNorms(transposed(terms), 'max').forEach((share, j) => {
    if (share > negligible) return;
    kernels().add(column(Q, j), random.gaussian(Q.rows, 1, Q.dtype), 1 / Math.sqrt(Q.rows), 0);
    kernels().fill(rowRange(R, j, 1), 0, 0);
    replaced = true;
  });
  return replaced;
}

/**
 * X = QR for X with m ≥ n and columns of moderate size, given G = XᴴX, which is overwritten.
 * Writes Q, which may be X, and returns R; or gives up, with Q spoiled, and returns nothing.
 */
export function choleskyQR(Q: View, X: View, G: View, mostShifts: number): View | undefined {
  const n = X.cols;
  const roundingLevel = 2 * n * precision(X.dtype).unitRoundoff;
  const sizes = gramNorms(G);
  let random: Random | undefined;
  let source = X;
  let R: View | undefined;

  for (let shifts = 0, clean = 0; ;) {
    // Clean passes that do not finish had a pivot that rounding made look usable.
    let step = clean < CLEAN_PASSES ? gramFactor(G) : undefined;
    if (step === undefined) {
      if (++shifts > mostShifts) return undefined;
      clean = 0;
      if (R !== undefined) {
        random ??= new Random(DEFAULT_SEED);
        if (replaceIdleColumns(Q, shares(gramNorms(G), R, sizes), R, random)) G = gram(Q);
      }
      step = shiftedFactor(withUnitForZero(G));
      if (step === undefined) return undefined;
    } else {
      clean++;
    }

    const isLast =
      clean > 0 && distanceFromIdentity(equilibrated(G, gramNorms(G))) <= NEARLY_ORTHONORMAL;
    kernels().choleskyPass({ X: source, R: step, Q, gram: isLast ? undefined : G });
    source = Q;
    R = R === undefined ? step : product(step, R);

    if (isLast || distanceFromIdentity(G) <= roundingLevel) return R;
    if (hasGrown(gramNorms(G), R, sizes)) return undefined;
  }
}

/** A zero column has no scale to shift by; a unit pivot leaves it zero, for the next pass to replace. */
function withUnitForZero(G: View): View {
  const patched = clone(G);
  for (let j = 0; j < G.rows; j++) {
    if (realAt(G, j, j) === 0) kernels().fill(rowRange(diagonal(patched), j, 1), 1, 1);
  }
  return patched;
}
