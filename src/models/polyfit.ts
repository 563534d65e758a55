import { PRIVATE } from '../errors';
import { type DType, promote } from '../kernels/dtype';
import {
  converted,
  entryNorm,
  identityPermutation,
  product,
  selectRows,
} from '../kernels/operations';
import { isComplex } from '../matrix/arrays';
import { checkFinite, checkNoOverflow, checkRows } from '../matrix/checks';
import { readOperand, readVector, withDType } from '../matrix/input';
import type { Matrix } from '../matrix/matrix';
import { toLike, toScalar } from '../matrix/output';
import type {
  Common,
  Form,
  FormOf,
  MatrixInput,
  Scalar,
  Shaped,
  VectorInput,
} from '../matrix/types';
import { deferred, integer, readOptions, refuseOptions } from '../options';
import { type Doubled, doubledProduct } from '../kernels/doubled';
import { relativeSize } from '../solve/certify/refine';
import { checkCounted, masked, readWeights, type WeightOptions } from '../solve/options';
import { workingType } from '../solve/problem';
import { FitStatistics, toPlain } from '../solve/result/fit';
import { formRoot } from '../solve/result/root';
import { type FitState, fitState } from '../solve/result/state';
import { leastSquares } from '../solve/routes/index';
import {
  distinctPowers,
  monomialCoefficients,
  type Polynomials,
  polynomialsFor,
  valuesAt,
} from './polynomials';

/** The basis polynomials may grow as √2 to the degree, and must stay within range. */
const MOST_DEGREE = 1000;

/** @internal */
export interface PolynomialState extends FitState {
  readonly polynomials: Polynomials;
  /** The fit as a combination of those. */
  readonly series: Doubled;
}

/**
 * The result of `polyfit`. Its `errorBound`, `cond`, `covariance()` and `standardErrors()` are those
 * of the coefficients.
 */
export class PolynomialFit<
  D extends DType = 'float64',
  F extends Form = 'vector',
> extends FitStatistics<D, F> {
  readonly #state: PolynomialState;
  #coefficients?: Shaped<F, D>;

  private constructor(key: symbol, state: unknown) {
    super(key, state);
    this.#state = state as PolynomialState;
    Object.defineProperty(this, 'predict', { value: this.predict.bind(this) });
  }

  /** @internal */
  static adopt<D extends DType, F extends Form>(state: PolynomialState): PolynomialFit<D, F> {
    return new PolynomialFit<D, F>(PRIVATE, state);
  }

  /**
   * Of 1, x, x², …: the exact ones, rounded, with a column for each column of y. Far from the origin
   * even that rounding spoils their sum, so evaluate with `predict`.
   *
   * @throws `ERR_NOT_FINITE` if one is too large for the dtype. `predict` still works.
   */
  get coefficients(): Shaped<F, D> {
    checkNoOverflow(this.#state.x, 'a coefficient');
    return (this.#coefficients ??= toLike<F, D>(this.#state.x, this.#state));
  }

  /**
   * The polynomial at a point or at each of a vector of points, in O(degree) each, to rounding level.
   * If y was a matrix, so is the result, with a row for each point.
   *
   * @throws `ERR_NOT_FINITE` for a point that is not finite, or a value that overflows.
   */
  predict(x: number | Scalar<D>): F extends 'vector' ? Scalar<D> : Matrix<D>;
  /** The polynomial at each of a vector of points. */
  predict(x: VectorInput | MatrixInput): Shaped<F, D>;
  predict(x: unknown, options?: unknown): unknown {
    refuseOptions(options, 'PolynomialFit.predict');
    const { polynomials, series, isVector } = this.#state;
    const isOne = typeof x === 'number' || isComplex(x);
    const points = withDType(readVector(isOne ? [x] : x, 'x'), series.high.dtype);
    checkFinite(points);
    const exact = doubledProduct(valuesAt(polynomials, points.view), series).high;
    const values = converted(exact, this.#state.x.dtype);
    checkNoOverflow(values, 'the prediction');
    return isOne && isVector ? toScalar(values, 0) : toLike(values, this.#state);
  }

  /** The fields as numbers and arrays, with `warnings` if there are any; not `residual` or `cond`. */
  override toJSON(): Record<string, unknown> {
    return { coefficients: toPlain(toLike(this.#state.x, this.#state)), ...super.toJSON() };
  }

  /** @internal */
  [Symbol.for('nodejs.util.inspect.custom')](): unknown {
    return this.toJSON();
  }
}

/**
 * The polynomial of at most `degree` that fits the points (xᵢ, yᵢ) best, for one y or a matrix of
 * them. It is fitted in a Chebyshev basis held in doubled precision, so no power of x is ever rounded.
 * With too few different points, it is the interpolant of lowest degree. Costs O(m·degree²).
 *
 * @throws `ERR_INVALID_ARGUMENT` for a degree that is not an integer from 0 to 1000, or a negative
 * weight; `ERR_SHAPE`; `ERR_NOT_FINITE`.
 */
export function polyfit<X extends VectorInput | MatrixInput, Y extends VectorInput | MatrixInput>(
  x: X,
  y: Y,
  degree: number,
  options?: WeightOptions,
): PolynomialFit<Common<X, Y>, FormOf<Y>> {
  const [points, values] = [readVector(x, 'x'), readOperand(y, 'y')];
  const m = points.view.rows;
  checkRows(values, m, 'the entries of x');
  const length = integer(0, MOST_DEGREE)(degree, 'degree') + 1;
  const weights = readWeights(
    readOptions(options, { weights: deferred }).weights,
    m,
    'the entries of x',
  );
  const dtype = promote(points.view.dtype, values.view.dtype);
  const [abscissas, b] = [points, values].map((operand) => {
    checkCounted(operand, weights);
    return withDType(operand, workingType(dtype)).view;
  });

  const counted = weights
    ? selectRows(
        abscissas,
        identityPermutation(m).filter((i) => weights[i] > 0),
      )
    : abscissas;
  const polynomials = polynomialsFor(counted, length);
  const A = valuesAt(polynomials, abscissas);
  checkNoOverflow(masked(A.high, weights), 'a power of x');
  const solution = leastSquares({ A, b: { high: b }, dtype: b.dtype, weights });

  const T = monomialCoefficients(polynomials, length);
  const coefficients = doubledProduct(T, solution.x);
  const magnification = entryNorm(T.high) * relativeSize(solution.x.high, coefficients.high);
  const { root, rank } = solution;
  const inMonomials = {
    ...solution,
    x: coefficients,
    // Each step of the recurrence rounds once, in doubled precision.
    error: solution.error * polynomials.count * magnification,
    root: root && { basis: product(T.high, formRoot(root)), scale: root.scale },
    dependence:
      rank < length ? { matrix: distinctPowers(counted, length), rank, dtype: b.dtype } : undefined,
    columns: undefined,
  };
  const state = fitState(inMonomials, dtype, values.isVector);
  return PolynomialFit.adopt({ ...state, polynomials, series: solution.x });
}
