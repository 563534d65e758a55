import type { DType } from '../kernels/dtype';
import type { Operator } from '../matrix/operator';
import type { Form, MatrixInput, RealVectorInput, Shaped, VectorInput } from '../matrix/types';

/**
 * The ways to orthogonalize. `'auto'` and `'two-stage-householder'` take any finite input; the
 * manual gives the guarantee and the limits of each of the others.
 */
export type OrthogonalizationMethod =
  | 'auto'
  | 'cgs'
  | 'cgs-p'
  | 'cgs-k'
  | 'cgs2'
  | 'mgs'
  | 'mgs2'
  | 'icgs'
  | 'imgs'
  | 'superorthogonal'
  | 'tmgs'
  | 'blocked-mgs'
  | 'recursive-mgs'
  | 'root-free-mgs'
  | 'householder'
  | 'cholqr'
  | 'cholqr2'
  | 'shifted-cholqr3'
  | 'iterated-cholqr'
  | 'mixed-cholqr'
  | 'recursive-cholqr'
  | 'svqb'
  | 'randomized-cholqr'
  | 'bcgs'
  | 'bmgs'
  | 'bcgs2'
  | 'bcgs-pip'
  | 'bcgs-pio'
  | 'bcgs-pip2'
  | 'gs-svqb'
  | 'locking-svqb'
  | 'tspqr-tree'
  | 'tspqr-flat'
  | 'two-stage-householder'
  | 'two-stage-pip'
  | 'two-stage-sketched';

/**
 * A random embedding for s columns of length m. `'gaussian'` serves any input, and stores about 2sm
 * numbers. `'count'` and `'count-gauss'` store m, but can break down on columns with few nonzeros.
 */
export type SketchKind = 'gaussian' | 'count' | 'count-gauss';

/**
 * The factorization of the top of the basis from which two-stage Householder builds its reflector.
 * `'qr'` and `'polar'` are always stable; `'lu'` is the cheapest, and can lose accuracy.
 */
export type ReflectorChoice = 'lu' | 'qr' | 'polar';

/**
 * When Gram-Schmidt projects a column again: if its `'length'` fell by more than the factor
 * `threshold`, or if its `'coefficients'` sum in magnitude to more than `threshold` times that length.
 */
export type RepeatCriterion = 'length' | 'coefficients';

/**
 * Processes or threads that each hold some consecutive rows of the vectors, in the order of their
 * ranks. Its calls are synchronous, and every member makes them in the same order.
 */
export interface Group {
  /** This member's number, from 0. */
  readonly rank: number;
  /** How many members there are. */
  readonly size: number;
  /** Overwrites `values` by their sums over the members, with the same bits for every member. */
  sum(values: Float64Array): void;
  /** The `values` of all the members, by rank. Each gives equally many. */
  gather(values: Float64Array): Float64Array;
}

/** The option that spreads the rows. */
export interface GroupOptions {
  /**
   * Every member makes the same call on its own rows, which may be few or none, and gets its own rows
   * of the long results and the whole of the small ones. An error on one is thrown on all.
   */
  group?: Group | undefined;
}

/**
 * The Hermitian B of the inner product xᴴBy: its diagonal as weights, a dense or sparse matrix, or
 * an operator. It never changes the dtype of a result, and is complex only if the vectors are.
 */
export type InnerProductInput = RealVectorInput | MatrixInput | Operator<DType>;

/** The option that chooses an inner product. */
export interface InnerProductOptions {
  /** By default the standard one, B = I. */
  innerProduct?: InnerProductInput | undefined;
}

/** The options of single methods. One that the method does not have is refused. */
export interface MethodTuning {
  /**
   * The method within a block of `'bcgs'`, `'bmgs'`, `'bcgs2'` and `'bcgs-pio'`, and on a range of
   * rows of the `'tspqr'` methods: any that has no `inBlock` itself. By default `'auto'`.
   */
  inBlock?: OrthogonalizationMethod | undefined;
  /**
   * The method by which the `'tspqr'` methods combine ranges, and the members of a group. By default
   * `inBlock`, and the members gather their coordinates in one message.
   */
  acrossRanges?: OrthogonalizationMethod | undefined;
  /**
   * The least rows in a range of the `'tspqr'` methods. A tree gets as many levels as keep its
   * problems near this size. By default √(rows·columns), which gives one level.
   */
  rangeSize?: number | undefined;
  /** For `'icgs'` and `'imgs'`. By default `'length'`. */
  criterion?: RepeatCriterion | undefined;
  /**
   * For `'icgs'`, `'imgs'` and `'cgs-k'`. By `'length'` it is at least 1, and by default √2; by
   * `'coefficients'` it is 0.99 by default. A larger one spares passes and loses orthogonality.
   */
  threshold?: number | undefined;
}

/** How `orthogonalize` and `Basis` work. An option that the method does not have is refused. */
export interface OrthogonalizationMethodOptions
  extends InnerProductOptions, GroupOptions, MethodTuning {
  /**
   * Where X lacks a direction, `'complete'` gives Q a new one, and `'drop'` leaves Q with `rank`
   * columns. With either, `'auto'` finishes a block that is too near dependence for the method.
   * By default `'auto'` completes, and a named method does what its paper says.
   */
  dependent?: 'complete' | 'drop' | undefined;
  /** By default `'auto'`. */
  method?: OrthogonalizationMethod | undefined;
  /**
   * How many columns go at once; it need not divide the width. By default 16 for the methods by
   * blocks, `'two-stage-pip'` and `'two-stage-sketched'`, and all for the other block methods.
   * The methods by columns take one at a time whatever it is.
   */
  blockSize?: number | undefined;
  /** The width of a big panel of `'two-stage-pip'` and `'two-stage-sketched'`. By default 4 blocks. */
  panelSize?: number | undefined;
  /**
   * Stops `'shifted-cholqr3'`, `'randomized-cholqr'` or `'svqb'` after this many passes. Too few
   * leave Q better conditioned than X, but not orthonormal.
   */
  passes?: number | undefined;
  /** Of `'shifted-cholqr3'`, as a share of each squared length. By default about the least that serves. */
  shift?: number | undefined;
  /** For `'randomized-cholqr'` and `'two-stage-sketched'`. By default `'gaussian'`. */
  sketch?: SketchKind | undefined;
  /** For `'two-stage-householder'`. By default `'qr'`. */
  reflector?: ReflectorChoice | undefined;
  /** Fixes the sketch, and the directions that complete a deficient X. By default 0. */
  seed?: number | undefined;
}

/** The options of `orthogonalize`. */
export interface OrthogonalizeOptions<
  Against = MatrixInput | VectorInput,
> extends OrthogonalizationMethodOptions {
  /**
   * The columns V that Q must be orthogonal to. They must be orthonormal in the inner product: a
   * loss above √u is refused, and a smaller one may pass into the result.
   */
  against?: Against | undefined;
  /** With `'column'`, `'mgs'`, `'mgs2'` and `'imgs'` take the longest remaining column first. */
  pivoting?: 'none' | 'column' | undefined;
}

/** The options of a `Basis`. */
export interface BasisOptions<D extends DType = 'float64'> extends OrthogonalizationMethodOptions {
  /** The type of the entries, to which appended columns are converted. By default float64. */
  dtype?: D | undefined;
  /** How many columns to reserve room for. The basis grows past it when it must. */
  capacity?: number | undefined;
}

/** X = VS + QR. For a vector X, each of Q, R and S is a vector too. */
export interface Orthogonalization<D extends DType = 'float64', F extends Form = 'matrix'> {
  /** m×n, as wide as X unless columns are dropped, with [V Q] orthonormal. */
  readonly Q: Shaped<F, D>;
  /**
   * n×n, upper triangular with a real non-negative diagonal; but full where SVQB is used. If columns
   * are dropped it is `rank`×n, in echelon form.
   */
  readonly R: Shaped<F, D>;
  /** p×n, for the p columns of V. */
  readonly S: Shaped<F, D>;
  /**
   * How many directions X has outside V, beyond rounding in each of its columns. Any more of Q is
   * made up. A method that loses orthogonality can overstate it.
   */
  readonly rank: number;
  /** The diagonal of QᴴBQ: all 1, unless the inner product is indefinite. */
  readonly signature: Int8Array;
  /** Column j of VS + QR is column `permutation[j]` of X. The identity, unless pivoting. */
  readonly permutation: Int32Array;
}
