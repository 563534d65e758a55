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
  | 'householder'
  | 'cholqr'
  | 'cholqr2'
  | 'shifted-cholqr3'
  | 'iterated-cholqr'
  | 'svqb'
  | 'randomized-cholqr'
  | 'bcgs'
  | 'bmgs'
  | 'bcgs2'
  | 'bcgs-pip'
  | 'bcgs-pio'
  | 'bcgs-pip2'
  | 'gs-svqb'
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
 * The Hermitian B of the inner product xᴴBy: its diagonal as weights, a dense or sparse matrix, or
 * an operator. It never changes the dtype of a result, and is complex only if the vectors are.
 */
export type InnerProductInput = RealVectorInput | MatrixInput | Operator<DType>;

/** The option that chooses an inner product. */
export interface InnerProductOptions {
  /** By default the standard one, B = I. */
  innerProduct?: InnerProductInput;
}

/** How `orthogonalize` and `Basis` work. An option that the method does not have is refused. */
export interface OrthogonalizationMethodOptions extends InnerProductOptions {
  /** By default `'auto'`. */
  method?: OrthogonalizationMethod;
  /**
   * How many columns go at once; it need not divide the width. By default 16 for the methods by
   * blocks, `'two-stage-pip'` and `'two-stage-sketched'`, and all for the other block methods.
   * The methods by columns take one at a time whatever it is.
   */
  blockSize?: number;
  /** The width of a big panel of `'two-stage-pip'` and `'two-stage-sketched'`. By default 4 blocks. */
  panelSize?: number;
  /**
   * The method within a block of `'bcgs'`, `'bmgs'`, `'bcgs2'` and `'bcgs-pio'`, and on a range of
   * rows of the `'tspqr'` methods: any that has no `inBlock` itself. By default `'auto'`.
   */
  inBlock?: OrthogonalizationMethod;
  /** For `'randomized-cholqr'` and `'two-stage-sketched'`. By default `'gaussian'`. */
  sketch?: SketchKind;
  /** For `'two-stage-householder'`. By default `'qr'`. */
  reflector?: ReflectorChoice;
  /** Fixes the sketch, and the directions that complete a deficient X. By default 0. */
  seed?: number;
}

/** The options of `orthogonalize`. */
export interface OrthogonalizeOptions<
  Against = MatrixInput | VectorInput,
> extends OrthogonalizationMethodOptions {
  /**
   * The columns V that Q must be orthogonal to. They must be orthonormal in the inner product: a
   * loss above √u is refused, and a smaller one may pass into the result.
   */
  against?: Against;
  /** With `'column'`, `'mgs'`, `'mgs2'` and `'imgs'` take the longest remaining column first. */
  pivoting?: 'none' | 'column';
}

/** The options of a `Basis`. */
export interface BasisOptions<D extends DType = 'float64'> extends OrthogonalizationMethodOptions {
  /** The type of the entries, to which appended columns are converted. By default float64. */
  dtype?: D;
  /** How many columns to reserve room for. The basis grows past it when it must. */
  capacity?: number;
}

/** X = VS + QR. For a vector X, each of Q, R and S is a vector too. */
export interface Orthogonalization<D extends DType = 'float64', F extends Form = 'matrix'> {
  /** m×n, as wide as X, with [V Q] orthonormal. */
  readonly Q: Shaped<F, D>;
  /** n×n, upper triangular with a real non-negative diagonal; but full where SVQB is used. */
  readonly R: Shaped<F, D>;
  /** p×n, for the p columns of V. */
  readonly S: Shaped<F, D>;
  /**
   * How many directions X has outside V, beyond rounding in each of its columns. The rest of Q is
   * made up. A method that loses orthogonality can overstate it.
   */
  readonly rank: number;
  /** The diagonal of QᴴBQ: all 1, unless the inner product is indefinite. */
  readonly signature: Int8Array;
  /** Column j of VS + QR is column `permutation[j]` of X. The identity, unless pivoting. */
  readonly permutation: Int32Array;
}
