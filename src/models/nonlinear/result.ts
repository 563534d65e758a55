import { checkPrivate, OrthantError, PRIVATE } from '../../errors';
import { compact } from '../../kernels/compact';
import { identity } from '../../kernels/operations';
import { setEntry, type View } from '../../kernels/view';
import type { Matrix } from '../../matrix/matrix';
import { toMatrix, toStorage } from '../../matrix/output';
import type { Box } from '../../solve/bounds-option';
import { withUndetermined } from '../../solve/result/estimable';
import { toPlain } from '../../solve/result/fit';
import { covarianceOf, rootRowNorms } from '../../solve/result/statistics';
import type { Scatter } from '../bands';
import type { Minimum } from './minimize';
import type { NonlinearStopReason } from './types';

/** All that a nonlinear fit knows, as plain data. @internal */
export interface NonlinearState extends Omit<Minimum, 'point'> {
  readonly x: Float64Array;
  readonly box: Box;
  /** The difference steps that suit x, or zeros. */
  readonly steps: Float64Array;
  readonly residual: View;
  readonly residualNorm: number;
  readonly degreesOfFreedom: number;
}

/** @internal */
export function scatterOf({ residualNorm, degreesOfFreedom }: NonlinearState): Scatter {
  return {
    sigma: degreesOfFreedom > 0 ? residualNorm / Math.sqrt(degreesOfFreedom) : NaN,
    degreesOfFreedom,
  };
}

/** What `curveFit` and `lstsqNonlinear` both report. */
export abstract class NonlinearStatistics {
  /** Whether the fit is at a local minimum that determines every parameter, or is exact. */
  readonly converged: boolean;
  /** Why the run ended. */
  readonly reason: NonlinearStopReason;
  /** The steps taken. */
  readonly iterations: number;
  /** √Σwᵢrᵢ², which was minimized. */
  readonly residualNorm: number;
  /** How many independent combinations the data determine, of the parameters that are not at a bound. */
  readonly rank: number;
  /** The rows of positive weight, less the rank. */
  readonly degreesOfFreedom: number;
  /** For each parameter: −1 at its lower bound, 1 at its upper bound, and 0 if it is free. */
  readonly active: Int8Array;
  readonly #state: NonlinearState;
  #residual?: Float64Array;

  protected constructor(key: symbol, state: unknown) {
    checkPrivate(key, 'a nonlinear fit', 'curveFit or lstsqNonlinear');
    this.#state = compact(state as NonlinearState);
    this.converged = this.#state.reason === 'converged';
    this.reason = this.#state.reason;
    this.iterations = this.#state.iterations;
    this.residualNorm = this.#state.residualNorm;
    this.rank = this.#state.information.rank;
    this.degreesOfFreedom = this.#state.degreesOfFreedom;
    this.active = this.#state.active.slice();
  }

  /** Without weights: y less the curve, or the residuals that the function wrote. */
  get residual(): Float64Array {
    return (this.#residual ??= toStorage<'float64'>(this.#state.residual));
  }

  /** The fields as numbers and arrays, without `residual`. */
  toJSON(): Record<string, unknown> {
    return Object.fromEntries(Object.entries(this).map(([name, value]) => [name, toPlain(value)]));
  }

  /**
   * The standard error of each parameter, from the Jacobian and the scatter of the residuals. It is
   * Infinity where the data do not determine the parameter, NaN at a bound, and 0 if it is fixed.
   *
   * @throws `ERR_SHAPE` if there are no degrees of freedom.
   */
  standardErrors(): Float64Array {
    const { x, active, box, information, degreesOfFreedom } = this.#state;
    if (degreesOfFreedom === 0) {
      throw new OrthantError(
        'ERR_SHAPE',
        'standard errors need degrees of freedom: more points than the rank',
      );
    }
    const { root, rowSpace, undetermined } = information;
    const { sigma } = scatterOf(this.#state);
    const errors = rootRowNorms(root).map((norm, j) =>
      active[j] !== 0 && box.lower[j] < box.upper[j] ? NaN : sigma * (root.scale ?? 1) * norm,
    );
    for (const j of undetermined ?? []) errors[j] = Infinity;
    return rowSpace
      ? withUndetermined(errors, identity(x.length, x.length, 'float64'), rowSpace)
      : errors;
  }

  /**
   * σ²(JᵀWJ)⁻¹, with σ² = residualNorm² / degreesOfFreedom. A parameter whose standard error is not
   * finite has that on the diagonal, and NaN in the rest of its row and column.
   *
   * @throws `ERR_SHAPE` if there are no degrees of freedom.
   */
  covariance(): Matrix {
    const errors = this.standardErrors();
    const covariance = covarianceOf(this.#state.information.root, scatterOf(this.#state).sigma);
    errors.forEach((error, j) => {
      if (Number.isFinite(error)) return;
      for (let k = 0; k < errors.length; k++) {
        setEntry(covariance, j, k, k === j ? error : NaN);
        setEntry(covariance, k, j, k === j ? error : NaN);
      }
    });
    return toMatrix(covariance);
  }
}

/** The result of `lstsqNonlinear`. */
export class NonlinearFit extends NonlinearStatistics {
  /** The best point found. */
  readonly x: Float64Array;

  private constructor(key: symbol, state: unknown) {
    super(key, state);
    this.x = (state as NonlinearState).x.slice();
  }

  /** @internal */
  static adopt(state: NonlinearState): NonlinearFit {
    return new NonlinearFit(PRIVATE, state);
  }
}
