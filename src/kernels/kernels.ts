import type { Fronts } from './fronts';
import type { View } from './view';

export type NormKind = 'one' | 'two' | 'max';
export type Triangle = 'upper' | 'lower';

/**
 * Q = H₁⋯H_k·diag(signs, 1, …, 1), with Hⱼ = I − τⱼvⱼvⱼᴴ, in compact WY form (Schreiber and
 * Van Loan 1989).
 *
 * With several leaves, the rows are cut into ranges of ⌊m / leaves⌋, the last taking the remainder,
 * and each range has a Q of its own. Leaf l owns columns l·k to (l + 1)·k of `T` and those entries
 * of `signs`. Every leaf has at least k rows.
 */
export interface Reflectors {
  /**
   * m×k. Column j is vⱼ, with its leading 1 stored. Each panel of `T.rows` columns has zeros above
   * the diagonal from the panel's first row on; what lies above that row is never read.
   */
  readonly V: View;
  /**
   * width×(k·leaves). The reflectors of one panel multiply to I − VTVᴴ, where T is the upper
   * triangle, zeros stored, at the top of that panel's columns. Its diagonal holds the τⱼ.
   */
  readonly T: View;
  /** (k·leaves)×1, each ±1: what makes the diagonal of R non-negative. */
  readonly signs: View;
  readonly leaves: number;
}

/**
 * A sequence of plane rotations. Rotation t combines rows x = keep + t·keepStep and
 * y = zero + t·zeroStep, which differ: (x, y) ← (c̄x + s̄y, cy − sx).
 */
export interface Sweep {
  /** 2×count: column t holds c and s of rotation t. */
  readonly rotations: View;
  readonly keep: number;
  readonly keepStep: number;
  readonly zero: number;
  readonly zeroStep: number;
}

/**
 * The operands of `rotateAgainst`. Rotations are 2p×n: c and s for columns t of Y and l of Z are the
 * entries (2l, t) and (2l + 1, t).
 */
export interface Turn {
  /** m×n, written. It may be X itself. */
  readonly Y: View;
  readonly X: View;
  /** m×p, read and written, and apart from X and Y. */
  readonly Z: View;
  /** Applied first, from the last y to the first: (z, y) ← (c̄z + s̄y, cy − sz). */
  readonly backward?: View;
  /** Applied next, from the first y to the last: (y, z) ← (c̄y + s̄z, cz − sy). */
  readonly forward?: View;
}

/** The operands of `choleskyPass`. */
export interface Pass {
  /** m×n. */
  readonly X: View;
  /** m×p. */
  readonly V?: View;
  /** p×n. When absent nothing is subtracted from X. */
  readonly S?: View;
  /** n×n, of which the upper triangle is read. When absent, the identity. */
  readonly R?: View;
  /** m×n, written. It may be X itself. When absent, Q is formed by blocks and not kept. */
  readonly Q?: View;
  /** n×n, written whole and exactly Hermitian: QᴴQ. */
  readonly gram?: View;
  /** p×n, written: VᴴQ. */
  readonly cross?: View;
}

/** The operands of `accumulateEntries`, all of one shape. An absent low part is zero. */
export interface EntryProducts {
  /** Read and written, as `low` is. */
  readonly high: View;
  readonly low: View;
  readonly A: View;
  readonly lowA?: View;
  readonly B: View;
  readonly lowB?: View;
  readonly sign: 1 | -1;
}

/** The operands of `fitStack`, in float64. Column k of each matrix belongs to problem k. */
export interface StackedFits {
  /** n×count, written: x, rounded from doubled precision. */
  readonly X: View;
  /** n×count, written: the norms of the weighted columns, with the ridge. */
  readonly norms: View;
  /** Written, with the rows of `STACK_MEASURES`. */
  readonly measures: View;
  /** mn×count: each m×n matrix by rows. */
  readonly A: View;
  /** m×count, as `weights` is. A row of weight zero is left out, whatever it holds. */
  readonly B: View;
  readonly weights?: View;
  /** n×1, for all problems. */
  readonly ridge?: View;
  /** How many corrections x gets: at least one. */
  readonly steps: number;
}

/** The rows of `measures`. Here A has its weights and its ridge, and Â is A with unit columns. */
export const STACK_MEASURES = {
  /** The Frobenius norm of Â⁺. */
  inverseNorm: 0,
  /** ‖A·step‖, for the last correction. */
  move: 1,
  /** The weighted norm of b − Ax. */
  residualNorm: 2,
  /** √Σ ridgeⱼ·xⱼ². */
  ridgeNorm: 3,
  /** Σ|bᵢ|. */
  sizeOfB: 4,
  /** Of those that are not zero. */
  leastWeight: 5,
  greatestWeight: 6,
} as const;

/**
 * The matrix P of the values pₖ(xᵢ), which is never stored: p₀ = 1, p₁ = t and
 * pₖ₊₁ = t·pₖ − β·pₖ₋₁, where t = scale·x − center. It is float64 or complex128.
 */
export interface PolynomialMatrix {
  /** m×1. */
  readonly points: View;
  /** The number of columns. */
  readonly count: number;
  /** A power of two. */
  readonly scale: number;
  /** 1×1. */
  readonly center: View;
  readonly beta: number;
}

/** What `polynomialPass` reads beside P, and then what it writes. F is diag(factors), or I. */
export interface PolynomialPass {
  /** m×k. */
  readonly B?: View;
  /** m×1, and real whatever its dtype. */
  readonly factors?: View;
  /** As in `Pass`. */
  readonly R?: View;
  /** n×k, as X is. */
  readonly origin?: View;
  readonly X?: View;
  /** P = high + low. */
  readonly high?: View;
  readonly low?: View;
  /** QᴴQ and BᴴQ, both or neither, for Q = F·high·R⁻¹. */
  readonly gram?: View;
  readonly cross?: View;
  /** B − P·(origin + X). It may be B itself. */
  readonly residual?: View;
  /** PᴴF times the residual, before that is rounded. */
  readonly gradient?: View;
}

/** Compressed sparse rows. Row i holds entries `pointers[i]` to `pointers[i + 1]`. */
export interface Csr {
  readonly rows: number;
  readonly cols: number;
  readonly pointers: Int32Array;
  /** The column of each entry, strictly rising within a row. */
  readonly indices: Int32Array;
  /** One contiguous column, not conjugated. */
  readonly values: View;
}

/**
 * The seam between algorithms and arithmetic, implemented in C and in TypeScript.
 *
 * - The views of one call share a dtype, except where a kernel says otherwise.
 * - Any strides and any empty shape are accepted. Column-major is fastest.
 * - What is written comes first, and overlaps nothing that is read unless a kernel allows it.
 * - NaN and Infinity propagate, and never make a kernel loop or throw.
 * - The bits of a result depend on shapes, strides and instruction set, never on threads or alignment.
 */
export interface Kernels {
  /**
   * Says that `length` elements in a row of a fresh array are about to be written, so that their
   * pages can be mapped in bulk. Returns the index at which they should start.
   */
  prepare(data: Float64Array | Float32Array, length: number): number;

  /** Sets the diagonal of A to `diagonal` and the rest to `value`. */
  fill(A: View, value: number, diagonal: number): void;

  /** Y ← X, converting the dtype (never complex to real). `'upper'` puts zeros below the diagonal. */
  copy(Y: View, X: View, part: 'all' | 'upper'): void;

  /** Row i of Y ← row `order[i]` of X. */
  gather(Y: View, X: View, order: Int32Array): void;

  /** Row `order[i]` of Y ← row i of X. The other rows stay. */
  scatter(Y: View, X: View, order: Int32Array): void;

  /** Y ← αX + βY. With β = 0, Y is not read. X may be Y. */
  add(Y: View, X: View, alpha: number, beta: number): void;

  /** yᵢⱼ ← xᵢⱼ·fᵢⱼ or xᵢⱼ / fᵢⱼ, where F is usually a `broadcast`. X may be Y. */
  scale(Y: View, X: View, F: View, operation: 'multiply' | 'divide'): void;

  /**
   * The norm of each column of A, into a float64 vector, with no needless overflow or underflow.
   * A column that holds NaN or Infinity has a norm that is not finite.
   */
  columnNorms(norms: View, A: View, kind: NormKind): void;

  /** The largest i − j for which aᵢⱼ ≠ 0, and at least 0. */
  lowerBandwidth(A: View): number;

  /** C ← αAB + βC. With β = 0, C is not read. */
  multiply(C: View, A: View, B: View, alpha: number, beta: number): void;

  /** B ← T⁻¹B by substitution. Only the named triangle of T is read. */
  solveTriangular(B: View, T: View, triangle: Triangle): void;

  /**
   * Overwrites M, of which the upper triangle is read, by the upper triangular R of M = RᴴR, zeros
   * included. Given `signs` (n×1, written), M = Rᴴ·diag(signs)·R and pivots may be negative.
   * Returns how many pivots were usable (finite, and positive or with `signs` nonzero). If that is
   * k < n, only the leading k×k block of M is meaningful.
   */
  cholesky(M: View, signs?: View): number;

  /**
   * Q = (X − VS)R⁻¹ by substitution, with QᴴQ and VᴴQ, in one pass over the rows. Gram matrices,
   * Cholesky QR and block Gram-Schmidt are all this step with some operands left out.
   */
  choleskyPass(pass: Pass): void;

  /**
   * Householder QR of the first k = V.cols columns of each leaf of A, with LAPACK's choice of sign.
   * V must be those columns of A. R, (k·leaves)×n, receives for each leaf the first k rows of QᴴA:
   * upper trapezoidal, zeros included, with a real non-negative diagonal. Past row and column k, A
   * is left holding the rest of QᴴA. A column with nothing to eliminate and a real pivot gets τ = 0.
   * Reflectors are right at any scale, subnormal included, as long as 4‖aⱼ‖ is finite.
   */
  householderFactor(reflectors: Reflectors, R: View, A: View): void;

  /** C ← QC or QᴴC, leaf by leaf. */
  householderApply(C: View, reflectors: Reflectors, adjoint: boolean): void;

  /**
   * C ← Q·[top; 0] for each leaf, which owns k rows of `top`. Without `top`, C ← the leading columns
   * of Q, up to all of them. C is not read.
   */
  householderExpand(C: View, reflectors: Reflectors, top?: View): void;

  /**
   * A = left·[B; 0]·rightᴴ, for m ≥ n and a largest entry whose square is far from overflow and
   * underflow. B is upper bidiagonal and non-negative, with the float64 vectors d on its diagonal and
   * e above it. Each side is written if it is given: n reflectors in one leaf, of which the first on
   * the right is the identity.
   */
  bidiagonalize(d: View, e: View, A: View, left?: Reflectors, right?: Reflectors): void;

  /**
   * B = U·[diag(s) 0]·Vᵀ by QR steps, in float64. B is upper bidiagonal, scaled as for
   * `bidiagonalize`, and n×n or, if e is as long as d, n×(n + 1). Overwrites d by s, which falls and
   * has small relative errors, destroys e, and writes the square U and V. Returns whether it converged.
   */
  diagonalize(d: View, e: View, U?: View, V?: View): boolean;

  /**
   * M = U·diag(roots)·Vᵀ, in float64, where M is diag(poles) with zᵀ in the row of its one zero pole.
   * The poles are non-negative, at most about 1 and in any order. The gaps between them, and every
   * |zᵢ|, are at least u. Root j is the one just above pole j.
   */
  solveSecular(roots: View, U: View | undefined, V: View, poles: View, z: View): void;

  /**
   * Refines the smallest singular values of the square bidiagonal B, in float64, until their relative
   * errors are small. `values` falls, and is within `error` of them. B's largest entry is about 1, and
   * a value below 2⁻¹⁰⁰⁰ becomes 0.
   */
  bisect(values: View, d: View, e: View, error: number): void;

  /**
   * Chooses and applies the rotations of a sweep. Rotation t turns the entries (x, y) of column
   * `column + t·columnStep` into (r, 0), where r = ‖(x, y)‖, c = x / r and s = y / r (c = 1 and s = 0
   * if r = 0), and is applied to the columns right of that one. Fastest on row-major A.
   */
  eliminate(A: View, sweep: Sweep, column: number, columnStep: number): void;

  /** Applies a sweep to the rows of A, or undoes it. Fastest on row-major A. */
  rotate(A: View, sweep: Sweep, inverse: boolean): void;

  /**
   * Y ← X, with each column y in turn rotated against each column z of Z in turn. With no rotations
   * it is a copy. Fastest when Y is column-major and its columns start whole cache lines apart; a
   * large Y is then written past the caches.
   */
  rotateAgainst(turn: Turn): void;

  /**
   * high + low ← high + low + sign·AX in doubled precision (Ogita, Rump and Oishi 2005); float32
   * accumulates in double. Afterwards `high` is the sum rounded to the dtype and `low` what is left.
   */
  accumulateProduct(high: View, low: View, A: View, X: View, sign: 1 | -1): void;

  /** As `accumulateProduct`, for the products of matching entries of A + lowA and B + lowB. */
  accumulateEntries(operands: EntryProducts): void;

  /**
   * residual ← B − AX and gradient ← Aᴴ(B − AX) in one pass over A. Both are computed in doubled
   * precision, the gradient from the unrounded residual, and rounded once.
   */
  normalResidual(residual: View, gradient: View, A: View, X: View, B: View): void;

  /**
   * Fits each problem of a stack by QR, and corrects x from residuals in doubled precision. Nothing is
   * scaled, pivoted or checked: the measures tell whether x is of use. No problem affects another.
   */
  fitStack(fits: StackedFits): void;

  /** One pass over the rows of P, in doubled precision but for `gram` and `cross`. */
  polynomialPass(P: PolynomialMatrix, pass: PolynomialPass): void;

  /** Y ← αSX + βY. With β = 0, Y is not read. */
  sparseMultiply(Y: View, S: Csr, X: View, alpha: number, beta: number): void;

  /** y ← αSᴴx + βy, for vectors. With β = 0, y is not read. */
  sparseMultiplyAdjoint(y: View, S: Csr, x: View, alpha: number, beta: number): void;

  /**
   * Y ← M⁻¹X by a sweep down and a sweep up, for M = (D + L)D⁻¹(D + U). L and U are the strict
   * triangles of the square S, and D⁻¹ = diag(weights). X may be Y.
   */
  sweepTriangles(Y: View, S: Csr, weights: View, X: View): void;

  /**
   * For each row sᵢ of S in turn: tᵢ ← cᵢ − α·sᵢh, then h ← h + β·tᵢ·sᵢᴴ. All three are vectors.
   * An absent c is zero, and c may be t.
   */
  projectRows(
    t: View,
    h: View,
    S: Csr,
    c: View | undefined,
    alpha: number,
    beta: number,
    backward: boolean,
  ): void;

  /**
   * Overwrites the values of the square S, and `weights`, so that the M of `sweepTriangles` equals
   * the given S wherever that stores an entry. Returns how many pivots were usable: stored, and
   * with a finite, nonzero reciprocal.
   */
  incompleteLU(S: Csr, weights: View): number;

  /** As `accumulateProduct`, for a sparse matrix. */
  sparseAccumulate(high: View, low: View, S: Csr, X: View, sign: 1 | -1): void;

  /**
   * Multifrontal Householder QR of the sparse matrix with these `entries`. R receives the block of
   * each front, with zeros below a real non-negative diagonal, and V its reflectors. All three are
   * contiguous columns.
   */
  frontalFactor(R: View, V: View, fronts: Fronts, entries: View): void;

  /** C ← QC or QᴴC, where Q is the product of the reflectors of all fronts. */
  frontalApply(C: View, fronts: Fronts, V: View, adjoint: boolean): void;

  /** X ← R⁻¹X or R⁻ᴴX by substitution, a front at a time. */
  frontalSolve(X: View, fronts: Fronts, R: View, adjoint: boolean): void;

  /** Y ← RX or RᴴX. */
  frontalMultiply(Y: View, fronts: Fronts, R: View, X: View, adjoint: boolean): void;
}
