import type { Operator } from '../matrix/operator';
import type { MatrixInput, VectorInput } from '../matrix/types';
import type {
  GroupOptions,
  MethodTuning,
  OrthogonalizationMethod,
  SketchKind,
} from '../orthogonal/types';

/** What an iterative method takes as A: a sparse matrix, any dense matrix form, or an operator. */
export type OperatorInput =
  // With a dtype on every member, an operator that has none gets float64 parameters.
  | (MatrixInput & { readonly dtype?: string | undefined })
  | Operator
  | Operator<'float32'>
  | Operator<'complex128'>;

/**
 * Why an iteration ended.
 *
 * - `'converged'`: the returned x passes the test.
 * - `'limit'`: `maxIterations` were taken.
 * - `'stagnation'`: further steps no longer improved x, as when `tolerance` is below what the
 *   precision allows.
 * - `'breakdown'`: the method could not go on: A is singular on the Krylov space, or x overflows.
 * - `'stopped'`: `onIteration` returned `false`.
 */
export type StopReason = 'converged' | 'limit' | 'stagnation' | 'breakdown' | 'stopped';

/** What `onIteration` is told. */
export interface Iteration {
  /** How many steps have been taken, from 1. */
  readonly iteration: number;
  /** The method's running value of ‖b − Ax‖, which rounding can take below the true one. */
  readonly residualNorm: number;
}

/** The options that `gmres` and `lstsqIterative` share. */
export interface IterativeOptions {
  /** The residual wanted, relative to ‖b‖. By default 1e-8, or 1e-4 in float32. */
  tolerance?: number | undefined;
  /** The most steps, counted across restarts. By default ten per unknown, and at least 10000. */
  maxIterations?: number | undefined;
  /** The first iterate, shaped like x and read in the dtype of x. By default zero. */
  x0?: VectorInput | MatrixInput | undefined;
  /** Called after every step. Returning `false` ends the run; what it throws passes through. */
  onIteration?: ((progress: Iteration) => unknown) | undefined;
}

/** The outcome of an iteration. `X` is the type of the solution. */
export interface IterativeResult<X = Float64Array> {
  /** The best iterate found. Its residual is no larger than that of `x0`, beyond rounding. */
  readonly x: X;
  /** Whether `x` passes the test, by a residual computed afresh from it. */
  readonly converged: boolean;
  /** Why the run ended. */
  readonly reason: StopReason;
  /** The steps taken. */
  readonly iterations: number;
  /** ‖b − Ax‖, computed afresh from `x`. For a matrix b, the Frobenius norm. */
  readonly residualNorm: number;
  /** The running residual norm at the start and after each step: `iterations + 1` entries. */
  readonly history: Float64Array;
}

/** How `arnoldi` and `gmres` keep their basis orthonormal. */
export interface ArnoldiOptions extends GroupOptions, MethodTuning {
  /**
   * Any method of `orthogonalize`, by default `'auto'`. Whichever it is, `'auto'` finishes a step on
   * which it breaks down, or finds less than u^¼ of a vector new.
   */
  orthogonalization?: OrthogonalizationMethod | undefined;
  /** For `'randomized-cholqr'` and `'two-stage-sketched'`. By default `'count-gauss'`. */
  sketch?: SketchKind | undefined;
  /** Fixes the sketch. By default 0. */
  seed?: number | undefined;
}
