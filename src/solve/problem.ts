/** What the routes of a fit take. */
import type { BandedTriangle } from '../factor/triangular/banded';
import type { Triangular } from '../factor/triangular/triangular';
import type { Doubled } from '../kernels/doubled';
import type { DType } from '../kernels/dtype';
import type { Csr } from '../kernels/kernels';
import { identityPermutation } from '../kernels/operations';
import type { View } from '../kernels/view';

/**
 * How a least-squares problem is solved.
 *
 * - `'qr'`: Householder or Cholesky QR. Needs full rank.
 * - `'cod'`: QR with column pivoting, completed to the minimum norm.
 * - `'svd'`: the singular value decomposition.
 * - `'mgs'`: modified Gram-Schmidt, with b swept as a further column.
 * - `'lu'`: elimination with complete pivoting (Peters and Wilkinson 1970).
 * - `'normal'`: Cholesky on AᴴA. Needs full rank, and κ below about u^(−1/2).
 * - `'seminormal'`: RᴴRx = Aᴴb with the R of a QR. Needs full rank.
 * - `'riley'`: a sequence of ridge fits from one factorization.
 */
export type LstsqMethod = 'qr' | 'cod' | 'svd' | 'mgs' | 'lu' | 'normal' | 'seminormal' | 'riley';

/** Cx = d, with as many columns of d as b has. @internal */
export interface Constraints {
  readonly C: Doubled;
  readonly d: Doubled;
  /** What to call a row in a message, where that is not "row i of Cx = d". */
  readonly names?: readonly (string | undefined)[];
}

/** Says that A and b are the computed triangle of more rows, which are gone. @internal */
export interface Compression {
  readonly rows: number;
  /** For each right-hand side, the norm of the part of the residual that went with them. */
  readonly residualNorms: Float64Array;
  /** Bounds the error of the compression, relative to each column. */
  readonly backwardError: number;
  /** The size that this error is seen to have, which is the `noise` of the rank rule. */
  readonly noise: number;
}

/** A triangle of an accumulator, with its right-hand sides, column norms and residual. @internal */
export interface FoldedBand {
  readonly R: Triangular;
  readonly c: View;
  readonly norms: Float64Array;
  readonly residualNorms: Float64Array;
}

/** A banded triangle in the place of A. @internal */
export interface Band {
  readonly R: BandedTriangle;
  /** With any ridge folded in. An unknown that nothing mentions has norm 0, and a row of the identity. */
  withRidge(ridge: Float64Array | undefined): FoldedBand;
}

/** A sparse matrix in the place of A. @internal */
export interface SparseData {
  readonly sparse: Csr;
  /** The work of a sparse QR past which the dense routes are quicker. */
  readonly mostFlops: number;
}

/**
 * Minimize rᴴ·W^½·Σ⁻¹·W^½·r + Σ ridgeⱼ·|xⱼ|², where r = b − Ax, subject to the constraints. Every
 * view is finite, and float64 or complex128 like the others, unless there is a `checkFinite`.
 * @internal
 */
export interface Problem<Coefficients = Doubled> {
  readonly A: Coefficients;
  readonly b: Doubled;
  /** The type in which the data came, whose precision decides the rank. */
  readonly dtype: DType;
  readonly weights?: Float64Array;
  readonly covariance?: View;
  /** For each unknown. Absent if all are zero. */
  readonly ridge?: Float64Array;
  readonly constraints?: Constraints;
  readonly compression?: Compression;
  /**
   * Present while A and b are as the user gave them: perhaps not finite and, if no other field above
   * is set, perhaps float32. Throws `ERR_NOT_FINITE`. The Gram route learns as much at no cost.
   */
  readonly checkFinite?: () => void;
}

/** A problem before A is made dense. @internal */
export type GivenProblem = Problem<Doubled | Band | SparseData>;

/** It has no covariance, and is finite. @internal */
export type SparseProblem = Problem<SparseData>;

/** @internal */
export function isSparse(problem: GivenProblem): problem is SparseProblem {
  return 'sparse' in problem.A;
}

/** @internal */
export function isDense(problem: GivenProblem): problem is Problem {
  return 'high' in problem.A;
}

/** @internal */
export interface Settings {
  readonly method?: LstsqMethod | 'auto';
  readonly rcond?: number;
  readonly solution?: 'minimum-norm' | 'basic';
  readonly refine?: boolean;
  /** Says that the problem is known to have full rank, which is then not judged again. */
  readonly isFullRank?: boolean;
  /** The relative error wanted of x in doubled precision, if that is less than rounding level. */
  readonly goal?: number;
}

/** Outside the Gram route, float32 data are solved in double. @internal */
export function workingType(dtype: DType): DType {
  return dtype === 'float32' ? 'float64' : dtype;
}

/** The unknowns that have a ridge, and those that have none. @internal */
export function byRidge(ridge: Float64Array): { penalized: Int32Array; spared: Int32Array } {
  const all = identityPermutation(ridge.length);
  return {
    penalized: all.filter((j) => ridge[j] > 0),
    spared: all.filter((j) => ridge[j] === 0),
  };
}

/** Remembers what `derive` makes of each problem, so that the routes share it. @internal */
export function remembered<T>(derive: (problem: Problem) => T): (problem: Problem) => T {
  const known = new WeakMap<Problem, T>();
  return (problem) => {
    if (!known.has(problem)) known.set(problem, derive(problem));
    return known.get(problem) as T;
  };
}
