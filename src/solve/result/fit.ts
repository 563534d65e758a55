import { checkPrivate, OrthantError, PRIVATE } from '../../errors';
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { compact } from '../../kernels/compact';
import type { DType } from '../../kernels/dtype';
import { converted } from '../../kernels/operations';
import { column, setEntry, vectorView } from '../../kernels/view';
import { isList } from '../../matrix/arrays';
import { checkNoOverflow } from '../../matrix/checks';
import type { Matrix } from '../../matrix/matrix';
import { toLike, toMatrix, toSharedMatrix, toStorage } from '../../matrix/output';
import type {
  DTypeOf,
  Form,
  MatrixInput,
  Promote,
  Scalar,
  Shaped,
  Vector,
  VectorInput,
} from '../../matrix/types';
import { integer, refuseOptions } from '../../options';
import type { LstsqMethod } from '../problem';
import { type Combination, combinationsOf, estimableAmong } from './dependence';
import { predicted } from './predict';
import type { Root } from './root';
import type { FitState } from './state';
import { covarianceOf, rootCondition, rootRowNorms, wideCondition } from './statistics';
import { type FitWarning, warningsOf } from './warnings';

/** A typed array as an array, since JSON would make an object of it. @internal */
export function toPlain(value: unknown): unknown {
  return isList(value) ? Array.from(value) : value;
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
  #combinations?: Combination[];
  #estimable?: Uint8Array;
  #warnings?: readonly FitWarning[];

  protected constructor(key: symbol, state: unknown) {
    checkPrivate(key, 'a fit', 'lstsq');
    this.#state = compact(state as FitState);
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

  /**
   * b − Ax, shaped like b and without weights, from x as it was before its last rounding. It is NaN
   * for a row of weight zero that is not finite.
   */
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
    const { root, wide } = this.#state;
    return (this.#state.cond ??= root ? rootCondition(root) : wideCondition(wide!));
  }

  /** 1 for each unknown that the data determine alone, and 0 for one that dependent columns leave open. */
  get estimable(): Uint8Array {
    return (this.#estimable ??= estimableAmong(this.#state.x.rows, this.#findCombinations()));
  }

  /**
   * Which columns depend on which, which are only rounding error, and why no digit is promised. Empty
   * if all is well. Found on first use: for a wide fit in O(m²n), and otherwise in O(n³) at most.
   */
  get warnings(): readonly FitWarning[] {
    return (this.#warnings ??= warningsOf(
      this.#state,
      this.#findCombinations(),
      this.#state.dtype,
    ));
  }

  /** The fields as numbers and arrays, with any `active` and `warnings`; not `residual` or `cond`. */
  toJSON(): Record<string, unknown> {
    const entries = Object.entries(this.#shown());
    return Object.fromEntries(entries.map(([name, value]) => [name, toPlain(value)]));
  }

  /** @internal */
  [Symbol.for('nodejs.util.inspect.custom')](
    _depth: number,
    options: object,
    inspect: (value: unknown, options: object) => string,
  ): unknown {
    return `${this.constructor.name} ${inspect(this.#shown(), { ...options, depth: 3 })}`;
  }

  #shown(): object {
    const { warnings } = this;
    const { active } = this.#state;
    return { ...this, ...(active && { active }), ...(warnings.length > 0 && { warnings }) };
  }

  #findCombinations(): Combination[] {
    const { dependence } = this.#state;
    return (this.#combinations ??= dependence ? compact(combinationsOf(dependence)) : []);
  }

  /** The root for a right-hand side, and the estimated standard deviation of an observation of weight 1. */
  #spread(rhs: number): { root: Root; sigma: number } {
    const { root, degreesOfFreedom } = this.#state.sides?.[rhs] ?? this.#state;
    if (root && degreesOfFreedom > 0) {
      return { root, sigma: this.#state.residualNorms[rhs] / Math.sqrt(degreesOfFreedom) };
    }
    if (degreesOfFreedom > 0) {
      throw new OrthantError(
        'ERR_TOO_LARGE',
        'the covariance of a wide sparse fit with dependent rows needs A to fit in memory as a dense matrix',
      );
    }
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
  covariance(rhs?: number): Matrix<D>;
  covariance(rhs = 0, options?: unknown): Matrix<D> {
    refuseOptions(options, 'Fit.covariance');
    const { root, sigma } = this.#spread(integer(0, this.#state.x.cols - 1)(rhs, 'rhs'));
    const find = () => {
      const covariance = converted(covarianceOf(root, sigma), this.#state.x.dtype);
      checkNoOverflow(covariance, 'the covariance');
      return covariance;
    };
    return rhs > 0
      ? toMatrix(find())
      : toSharedMatrix((this.#state.covariance ??= compact(find())));
  }

  /**
   * The square roots of the diagonal of `covariance()`: real, and shaped like x. Costs O(n³), or
   * O(nw²) for a band, or one more factorization for a sparse A.
   * An unknown on a bound has NaN, since the usual theory says nothing of it.
   *
   * @throws `ERR_SHAPE` if there are no degrees of freedom, and `ERR_NOT_FINITE` on overflow.
   */
  standardErrors(): Shaped<F, D extends 'float32' ? 'float32' : 'float64'>;
  standardErrors(options?: unknown): Shaped<F, D extends 'float32' ? 'float32' : 'float64'> {
    refuseOptions(options, 'Fit.standardErrors');
    const { x, sides } = this.#state;
    const errors = allocate(x.rows, x.cols, 'float64');
    for (let j = 0; j < x.cols; j++) {
      const { root, sigma } = this.#spread(j);
      const sizes = sides
        ? rootRowNorms(root)
        : (this.#state.rowNormsOfRoot ??= compact(rootRowNorms(root)));
      kernels().add(column(errors, j), vectorView(sizes), sigma * (root.scale ?? 1), 0);
    }
    const rounded = x.dtype === 'float32' ? converted(errors, 'float32') : errors;
    checkNoOverflow(rounded, 'a standard error');
    this.#state.active?.forEach(
      (side, k) => side && setEntry(rounded, k % x.rows, Math.floor(k / x.rows), NaN),
    );
    return toLike(rounded, this.#state);
  }
}

/** The result of `lstsq`, and of `solve` on a `LeastSquares`. It shares no memory with A or b. */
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

  /**
   * For each unknown, −1 at its lower bound, 1 at its upper, and 0 if it is free or there are no
   * `bounds`. With several right-hand sides, one after the other.
   */
  get active(): Int8Array {
    const { x, active } = Fit.stateOf(this);
    return active?.slice() ?? new Int8Array(x.rows * x.cols);
  }

  /**
   * Lagrange's multipliers λ, with a row for each constraint: Cᴴλ = AᴴW(b − Ax) − ridge·x in the free unknowns. Raising d by
   * δ lowers what is minimized by about 2λᴴδ. A redundant constraint gets 0. Empty without constraints.
   *
   * @throws `ERR_NOT_FINITE` on overflow.
   */
  get multipliers(): Shaped<F, D> {
    const state = Fit.stateOf(this);
    const { x, multipliers = allocate(0, x.cols, x.dtype) } = state;
    const rounded = converted(multipliers, x.dtype);
    checkNoOverflow(rounded, 'a multiplier');
    return toLike<F, D>(rounded, state);
  }

  /**
   * A·x for new rows, summed in doubled precision: a value for each row, or a row of values if b was a
   * matrix. O(n) a row, or its entries if A is sparse.
   *
   * @throws `ERR_SHAPE`; `ERR_NOT_FINITE` for such an entry, or a value that overflows.
   */
  predict<Input extends MatrixInput>(A: Input): Shaped<F, Promote<D, DTypeOf<Input>>>;
  /** The same for one row, given as a flat list. */
  predict<Input extends VectorInput>(
    row: Input,
  ): F extends 'vector' ? Scalar<Promote<D, DTypeOf<Input>>> : Vector<Promote<D, DTypeOf<Input>>>;
  predict(A: unknown, options?: unknown): unknown {
    refuseOptions(options, 'Fit.predict');
    return predicted(Fit.stateOf(this), A);
  }
}
