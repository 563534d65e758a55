import { checkPrivate, OrthantError, PRIVATE } from '../errors';
import { kernels } from '../kernels/backend';
import { type DType, precision } from '../kernels/dtype';
import { clone, columnNorms, converted, gram, product } from '../kernels/operations';
import { adjoint, transposed, vectorView, type View } from '../kernels/view';
import { isList } from '../matrix/arrays';
import { checkNoOverflow } from '../matrix/checks';
import type { Matrix } from '../matrix/matrix';
import { toLike, toMatrix, toSharedMatrix, toStorage } from '../matrix/output';
import type { Form, Shaped } from '../matrix/types';
import { integer } from '../options';
import type { LstsqMethod, Solution } from './problem';
import { formRoot, rootCondition } from './root';

/** All that a fit knows, as plain data. It holds nothing of A or b. @internal */
export interface FitState extends Omit<Solution, 'x' | 'error'> {
  readonly x: View;
  readonly errorBound: number;
  /** Whether b was a vector. */
  readonly isVector: boolean;
  /** These take O(n³), and are kept once found. The covariance is for the first right-hand side. */
  cond?: number;
  covariance?: View;
  rowNormsOfRoot?: Float64Array;
}

/** Rounds a solution to `dtype`, and counts that rounding in its bound. @internal */
export function fitState(solution: Solution, dtype: DType, isVector: boolean): FitState {
  const { residualNorms, rank, degreesOfFreedom, root, method } = solution;
  const exact = solution.x.high;
  const { unitRoundoff, maxExponent } = precision(dtype);
  const underflow = 2 ** -maxExponent * Math.sqrt(exact.rows);
  let rounding = 1;
  for (const size of columnNorms(exact))
    if (size > 0) rounding = Math.max(rounding, (2 * underflow) / size);
  const error = solution.error + 2 * rounding * unitRoundoff;
  return {
    x: converted(exact, dtype),
    errorBound: error < 1 ? error / (1 - error) : Infinity,
    residual: converted(solution.residual, dtype),
    residualNorms,
    rank,
    degreesOfFreedom,
    root,
    method,
    isVector,
  };
}

/** A typed array as an array, since JSON would make an object of it. @internal */
export function toPlain(value: unknown): unknown {
  return isList(value) ? Array.from(value) : value;
}

/** σ²KKᴴ. */
function covarianceOf({ root, x }: FitState, sigma: number): View {
  const K = formRoot(root);
  kernels().add(K, K, sigma * (root.gain ?? 1), 0);
  const covariance = converted(gram(clone(adjoint(K))), x.dtype);
  checkNoOverflow(covariance, 'the covariance');
  return covariance;
}

/**
 * What every kind of fit reports. `D` is the dtype of its results and `F` the form of the right-hand
 * side, so that a vector gives vectors and a matrix gives matrices.
 */
export abstract class FitStatistics<D extends DType = 'float64', F extends Form = 'vector'> {
  /**
   * The norm of the residual that was minimized: √Σwᵢ|rᵢ|² with `weights`, and √(rᴴΣ⁻¹r) with
   * `errorCovariance`. It leaves out the ridge. Several right-hand sides give their Frobenius norm.
   */
  readonly residualNorm: number;
  /** How many independent combinations of the unknowns the data, constraints and ridge determine. */
  readonly rank: number;
  /**
   * Bounds ‖x − x*‖ / ‖x*‖, where x* is the exact solution for the numbers as given; of several
   * right-hand sides, the worst. For a basic or stepwise solution, x* is the exact fit by the chosen
   * columns. Infinity means that no digit is promised, as when the rank was
   * lowered for columns that depend on each other only to within rounding or `rcond`.
   */
  readonly errorBound: number;
  /** The rows of positive weight, less the unknowns that were free to fit them; at least 0. */
  readonly degreesOfFreedom: number;
  /** The method that was used; never `'auto'`. */
  readonly method: LstsqMethod;
  readonly #state: FitState;
  #residual?: Shaped<F, D>;

  protected constructor(key: symbol, state: unknown) {
    checkPrivate(key, 'a fit', 'lstsq');
    this.#state = state as FitState;
    this.residualNorm = this.#state.residualNorms.reduce(
      (total, norm) => Math.hypot(total, norm),
      0,
    );
    this.rank = this.#state.rank;
    this.errorBound = this.#state.errorBound;
    this.degreesOfFreedom = this.#state.degreesOfFreedom;
    this.method = this.#state.method;
  }

  /** @internal */
  static stateOf(fit: FitStatistics<DType, Form>): FitState {
    return fit.#state;
  }

  /** b − Ax, shaped like b and without weights, from x as it was before its last rounding. */
  get residual(): Shaped<F, D> {
    return (this.#residual ??= toLike<F, D>(this.#state.residual, this.#state));
  }

  /** `residualNorm` for each right-hand side. */
  get residualNorms(): Float64Array {
    return toStorage<'float64'>(vectorView(this.#state.residualNorms));
  }

  /**
   * σ₁ / σ_rank of the matrix that was fitted: weighted, with the ridge, and on the null space of
   * the constraints. The columns count in the units given. Costs O(n³) on first use.
   */
  get cond(): number {
    return (this.#state.cond ??= rootCondition(this.#state.root));
  }

  /** The fields as numbers and arrays, without `residual` and `cond`. */
  toJSON(): Record<string, unknown> {
    const entries = Object.entries(this);
    return Object.fromEntries(entries.map(([name, value]) => [name, toPlain(value)]));
  }

  /** The estimated standard deviation of an observation of weight 1, for each right-hand side. */
  #sigmas(): Float64Array {
    const { degreesOfFreedom, residualNorms } = this.#state;
    if (degreesOfFreedom > 0)
      return residualNorms.map((norm) => norm / Math.sqrt(degreesOfFreedom));
    throw new OrthantError(
      'ERR_SHAPE',
      'the fit has no degrees of freedom: a covariance needs more observations than free unknowns',
    );
  }

  /**
   * The estimated covariance σ²(AᴴWA + ridge·I)⁺ of the unknowns, on the null space of the
   * constraints, with σ² = residualNorm² / degreesOfFreedom. Costs O(n³).
   *
   * @param rhs Which right-hand side gives σ. By default the first.
   * @throws `ERR_SHAPE` if there are no degrees of freedom, and `ERR_NOT_FINITE` on overflow.
   */
  covariance(rhs = 0): Matrix<D> {
    const sigmas = this.#sigmas();
    const sigma = sigmas[integer(0, sigmas.length - 1)(rhs, 'rhs')];
    if (rhs > 0) return toMatrix(covarianceOf(this.#state, sigma));
    return toSharedMatrix((this.#state.covariance ??= covarianceOf(this.#state, sigma)));
  }

  /**
   * The square roots of the diagonal of `covariance()`: real, and shaped like x. Costs O(n³).
   *
   * @throws `ERR_SHAPE` if there are no degrees of freedom, and `ERR_NOT_FINITE` on overflow.
   */
  standardErrors(): Shaped<F, D extends 'float32' ? 'float32' : 'float64'> {
    const { root, x } = this.#state;
    const scales = this.#sigmas().map((sigma) => sigma * (root.gain ?? 1));
    const sizes = (this.#state.rowNormsOfRoot ??= columnNorms(transposed(formRoot(root))));
    const errors = product(vectorView(sizes), transposed(vectorView(scales)));
    const rounded = x.dtype === 'float32' ? converted(errors, 'float32') : errors;
    checkNoOverflow(rounded, 'a standard error');
    return toLike(rounded, this.#state);
  }
}

/** The result of `lstsq`, and of `solve` on a `LeastSquares`. It keeps nothing of A or b. */
export class Fit<D extends DType = 'float64', F extends Form = 'vector'> extends FitStatistics<
  D,
  F
> {
  /** The solution, with a column for each right-hand side. */
  readonly x: Shaped<F, D>;

  protected constructor(key: symbol, state: unknown) {
    super(key, state);
    const { x } = state as FitState;
    if (x.dtype === 'float32') checkNoOverflow(x, 'x');
    this.x = toLike<F, D>(x, state as FitState);
  }

  /** @internal */
  static adopt<D extends DType, F extends Form>(state: FitState): Fit<D, F> {
    return new Fit<D, F>(PRIVATE, state);
  }
}
