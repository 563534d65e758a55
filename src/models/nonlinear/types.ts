import type { Iteration } from '../../krylov/types';
import type { MatrixInput, RealVectorInput } from '../../matrix/types';
import type { Bounds } from '../../solve/bounds-option';

/**
 * Why a nonlinear fit ended.
 *
 * - `'converged'`: at a local minimum that determines every parameter, or at an exact fit.
 * - `'undetermined'`: no step helps, but some parameters have no effect of their own there. Either the
 *   fit is on a plateau and needs a better start, or the model has parameters to spare.
 * - `'stagnation'`: no step helps, though the derivatives say that one should. They are wrong, the
 *   function is not smooth, or the parameters are on their way to infinity.
 * - `'limit'`: `maxIterations` were taken.
 * - `'stopped'`: `onIteration` returned `false`.
 */
export type NonlinearStopReason = 'converged' | 'undetermined' | 'stagnation' | 'limit' | 'stopped';

/** The options that `curveFit` and `lstsqNonlinear` share. */
export interface NonlinearOptions {
  /** Minimizes Σwᵢrᵢ², so a weight is an inverse variance. Zero leaves a row out. */
  weights?: RealVectorInput | undefined;
  /** Limits on the parameters. The function is never called outside them, and the start is moved inside. */
  bounds?: Bounds | undefined;
  /**
   * The fit ends when the next step would change no parameter by more than this share of itself or,
   * if that is larger, of its standard error; or when rounding allows no better. By default 1e-8.
   */
  tolerance?: number | undefined;
  /** The most steps. By default 2000. */
  maxIterations?: number | undefined;
  /** Called after every step. Returning `false` ends the run; what it throws passes through. */
  onIteration?: ((progress: Iteration) => unknown) | undefined;
}

/** Options of `curveFit`. `X` is the type of one point. */
export interface CurveFitOptions<X = number> extends NonlinearOptions {
  /** Returns the derivatives of the model by each parameter. By default they are found by differences. */
  gradient?: ((x: X, parameters: Float64Array) => RealVectorInput) | undefined;
}

/** Options of `lstsqNonlinear`. */
export interface LstsqNonlinearOptions extends NonlinearOptions {
  /** How many residuals there are. */
  rows: number;
  /**
   * Returns the derivatives of the residuals, with a row for each residual and a column for each
   * unknown. By default they are found by differences. With a `SparseMatrix`, a step costs a sparse QR.
   */
  jacobian?: ((x: Float64Array) => MatrixInput) | undefined;
}
