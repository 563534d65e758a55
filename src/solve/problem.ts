/** What the solvers take and give, as plain data. */
import type { DType } from '../kernels/dtype';
import type { View } from '../kernels/view';
import type { Doubled } from '../kernels/doubled';
import type { Root } from './root';

/**
 * How a least-squares problem is solved.
 *
 * - `'qr'`: Householder or Cholesky QR. Needs full rank.
 * - `'cod'`: QR with column pivoting, completed to the minimum norm.
 * - `'svd'`: the singular value decomposition.
 * - `'mgs'`: modified Gram-Schmidt, with b swept as a further column. Needs full rank.
 * - `'lu'`: elimination with complete pivoting (Peters and Wilkinson 1970).
 * - `'normal'`: Cholesky on AᴴA. Needs full rank, and κ below about u^(−1/2).
 * - `'seminormal'`: RᴴRx = Aᴴb with the R of a QR. Needs full rank.
 * - `'riley'`: a sequence of ridge fits from one factorization.
 */
export type LstsqMethod = 'qr' | 'cod' | 'svd' | 'mgs' | 'lu' | 'normal' | 'seminormal' | 'riley';

/** Cx = d, with as many columns of d as b has. @internal */
export interface Constraints {
  readonly C: View;
  readonly d: View;
}

/** Says that A and b are the computed triangle of more rows, which are gone. @internal */
export interface Compression {
  readonly rows: number;
  /** For each right-hand side, the norm of the part of the residual that went with them. */
  readonly residualNorms: Float64Array;
  /** The backward error of the compression, relative to each column. */
  readonly backwardError: number;
}

/**
 * Minimize rᴴ·W^½·Σ⁻¹·W^½·r + ridge·‖x‖², where r = b − Ax, subject to the constraints. Every view
 * is finite, and float64 or complex128 like the others.
 * @internal
 */
export interface Problem {
  readonly A: Doubled;
  readonly b: Doubled;
  /** The type in which the data came, whose precision decides the rank. */
  readonly dtype: DType;
  readonly weights?: Float64Array;
  readonly covariance?: View;
  readonly ridge?: number;
  readonly constraints?: Constraints;
  readonly compression?: Compression;
}

/** @internal */
export interface Settings {
  readonly method?: LstsqMethod | 'auto';
  readonly rcond?: number;
  readonly solution?: 'minimum-norm' | 'basic';
  readonly refine?: boolean;
}

/** @internal */
export interface Solution {
  readonly x: Doubled;
  /** Bounds the relative error of each column of x, before x is rounded to its high part. */
  readonly error: number;
  readonly residual: View;
  readonly residualNorms: Float64Array;
  readonly rank: number;
  readonly degreesOfFreedom: number;
  readonly root: Root;
  readonly method: LstsqMethod;
}
