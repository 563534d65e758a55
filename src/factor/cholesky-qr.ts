/**
 * Cholesky QR: X = QR with RᴴR = XᴴX, repeated, and shifted when a factorization would fail (Fukaya
 * et al. 2020, algorithm 4.1). The pivot test, the shift and the stopping rule are stated here once,
 * for `qr`, for the orthogonalization step and for tall fits.
 *
 * Every test and shift is relative to the length of each column, so its scale never matters. A pass
 * solves by substitution, which bounds the residual column by column.
 */
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { type DType, precision } from '../kernels/dtype';
import {
  clone,
  columnNorms,
  entryNorm,
  gram,
  product,
  reals,
  scaleColumns,
  scaleRows,
} from '../kernels/operations';
import { DEFAULT_SEED, Random } from '../kernels/random';
import { column, diagonal, realAt, rowRange, transposed, type View } from '../kernels/view';

/** Unshifted passes after the last shift: one brings κ near 1, the next finishes, one is spare. */
const CLEAN_PASSES = 3;

/** Columns whose cosines have at most this norm have κ² ≤ 3, and a pass loses about uκ². */
const NEARLY_ORTHOGONAL = 0.5;

/** The loss per column, over u, that storing unit columns and measuring them leaves by itself. */
const ROUNDING_LEVEL = 4;

/**
 * How far ‖|Q||r|‖ may exceed the length of the column Qr. It is 1 for an exact pass, and two bits
 * of the residual are what a pass may cost before reflectors are the more accurate way.
 */
const LARGEST_GROWTH = 4;

/** √|gⱼⱼ|: the column norms of X, if G = XᴴX. */
export function gramNorms(G: View): Float64Array {
  const norms = reals(G.rows);
  for (let j = 0; j < G.rows; j++) norms[j] = Math.sqrt(Math.abs(realAt(G, j, j)));
  return norms;
}

/** The Gram matrix that X would have with unit columns. */
export function equilibrated(G: View, norms: Float64Array): View {
  const scaled = allocate(G.rows, G.cols, G.dtype);
  scaleRows(scaled, G, norms, 'divide');
  scaleColumns(scaled, scaled, norms, 'divide');
  return scaled;
}

/**
 * The pivot test. Pivot j is what is left of a sum of squares of size `size`² once up to n terms are
 * subtracted, so rounding moves it by about √n·u·size². It counts if it is 4 times that, which leaves
 * it two good bits.
 */
export function isUsablePivot(pivot: number, size: number, n: number, u: number): boolean {
  return pivot > 4 * Math.sqrt(n) * u * size * size;
}

/**
 * Overwrites M by the R of M = RᴴR, or of M = Rᴴ·diag(signs)·R, and returns how many leading pivots
 * pass the pivot test. Entry (i, j) of M has a rounding error of order u·sizes[i]·sizes[j].
 */
export function factorUsable(M: View, sizes: Float64Array, signs?: View): number {
  const { unitRoundoff: u } = precision(M.dtype);
  const factored = kernels().cholesky(M, signs);
  let j = 0;
  while (j < factored && isUsablePivot(realAt(M, j, j) ** 2, sizes[j], M.rows, u)) j++;
  return j;
}

/** The Cholesky factor of G + shift·diag(G), if every pivot passes the test. */
export function gramFactor(G: View, shift = 0): View | undefined {
  const R = clone(G);
  if (shift > 0) kernels().add(diagonal(R), diagonal(G), shift, 1);
  return factorUsable(R, gramNorms(G)) === G.rows ? R : undefined;
}

/** The loss of orthogonality per column that no further pass would reduce. */
export function roundingLevel(dtype: DType): number {
  return ROUNDING_LEVEL * precision(dtype).unitRoundoff;
}

/** The Frobenius norm of the cosines between different columns. */
function cosineNorm(G: View, lengths: Float64Array): number {
  if (G.rows === 1) return 0;
  const cosines = equilibrated(G, lengths);
  kernels().fill(diagonal(cosines), 0, 0);
  return entryNorm(cosines);
}

/**
 * The stopping rule, for columns whose Gram matrix is G. They need no pass if they are orthonormal
 * to `tolerance` per column. They need one if they are nearly orthogonal: that pass is then certain
 * to end at rounding level, and its result is not measured. A negative gⱼⱼ is compared with −1.
 */
export function passesLeft(G: View, tolerance = roundingLevel(G.dtype)): 0 | 1 | 'several' {
  const lengths = gramNorms(G);
  const cosines = cosineNorm(G, lengths);
  if (!(cosines <= NEARLY_ORTHOGONAL) || lengths.includes(0)) return 'several';
  const loss = lengths.reduce((sum, length) => sum + (length * length - 1) ** 2, cosines ** 2);
  return loss <= tolerance ** 2 * G.rows ? 0 : 1;
}

/**
 * The paper's shift 11(mn + n² + n)u covers the worst rounding and wastes digits on the usual, so
 * start 4 bits above nu, the size of the usual, and go up 4 bits until the pivots pass.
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
function contributions(norms: Float64Array, R: View, sizes: Float64Array): View {
  const terms = allocate(R.rows, R.cols, R.dtype);
  const divisors = sizes.map((size) => size || 1);
  scaleRows(terms, R, norms);
  scaleColumns(terms, terms, divisors, 'divide');
  return terms;
}

/** The residual of a pass is of order u·|Q||R|, which only a pivot made of rounding error inflates. */
function hasGrown(norms: Float64Array, R: View, sizes: Float64Array): boolean {
  return !columnNorms(contributions(norms, R, sizes)).every((growth) => growth <= LARGEST_GROWTH);
}

/**
 * Shifted passes squeeze a dependent column until it carries nothing of X. Any direction serves for
 * such a column, so it gets a random one and a zero row of R. Returns whether any did.
 */
function replaceNegligibleColumns(Q: View, terms: View, R: View, random: Random): boolean {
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
  const sizes = gramNorms(G);
  let random: Random | undefined;
  let source = X;
  let R: View | undefined;
  let left = passesLeft(G);

  for (let shifts = 0, clean = 0; ;) {
    // Clean passes that do not finish had a pivot that rounding made look usable.
    let step = clean < CLEAN_PASSES ? gramFactor(G) : undefined;
    if (step === undefined) {
      if (++shifts > mostShifts) return undefined;
      clean = 0;
      if (R !== undefined) {
        random ??= new Random(DEFAULT_SEED);
        const terms = contributions(gramNorms(G), R, sizes);
        if (replaceNegligibleColumns(Q, terms, R, random)) G = gram(Q);
      }
      step = shiftedFactor(withUnitForZero(G));
      if (step === undefined) return undefined;
    } else {
      clean++;
    }

    const isLast = clean > 0 && left !== 'several';
    kernels().choleskyPass({ X: source, R: step, Q, gram: isLast ? undefined : G });
    source = Q;
    R = R === undefined ? step : product(step, R);

    left = isLast ? 0 : passesLeft(G);
    if (left === 0) return R;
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
