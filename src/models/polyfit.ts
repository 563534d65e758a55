import { PRIVATE } from '../errors';
import { multiple } from '../factor/scaling';
import { allocate } from '../kernels/allocate';
import { type Doubled, doubledProduct, mapParts } from '../kernels/doubled';
import { type DType, precision, promote } from '../kernels/dtype';
import {
  converted,
  entryNorm,
  identityPermutation,
  product,
  selectRows,
} from '../kernels/operations';
import type { View } from '../kernels/view';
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
import { isAccurate } from '../solve/certify/error-bound';
import { relativeSize } from '../solve/certify/refine';
import { checkCounted, masked, readWeights, type WeightOptions } from '../solve/options';
import { workingType } from '../solve/problem';
import { FitStatistics, toPlain } from '../solve/result/fit';
import { formRoot, mapRoot, type Root } from '../solve/result/root';
import { type FitState, fitState } from '../solve/result/state';
import { solveNormal } from '../solve/routes/gram';
import { leastSquares } from '../solve/routes/index';
import type { Solution } from '../solve/solution';
import {
  distinctPowers,
  monomialCoefficients,
  type Polynomials,
  polynomialsFor,
  rowsAt,
  seriesResidual,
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
    const zeros = allocate(points.view.rows, series.high.cols, series.high.dtype);
    const negated = mapParts(series, (part) => multiple(part, -1));
    const exact = seriesResidual(polynomials, negated, points.view, zeros);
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

/** A fit by the polynomials, which gives a series in them. */
interface SeriesProblem {
  readonly polynomials: Polynomials;
  readonly x: View;
  readonly b: View;
  readonly weights?: Float64Array;
}

/** Changing the basis may cancel digits, so the series is found with half as many again. */
const SERIES_GOAL = precision('float64').unitRoundoff ** 1.5;

/** The rows of positive weight. */
function countedRows(X: View, weights: Float64Array | undefined): View {
  if (!weights?.includes(0)) return X;
  return selectRows(
    X,
    identityPermutation(X.rows).filter((i) => weights[i] > 0),
  );
}

/** By the Gram route, whose passes make the rows as they go. Nothing if it declines. */
function fitInPlace({ polynomials, x, b, weights }: SeriesProblem): Solution | undefined {
  if (polynomials.count === 0) return undefined;
  const A = rowsAt(polynomials, countedRows(x, weights));
  const positive = A.rows < x.rows ? weights?.filter((weight) => weight > 0) : weights;
  const found = solveNormal(
    {
      A,
      b: countedRows(b, weights),
      dtype: b.dtype,
      weights: positive,
      roots: positive?.map(Math.sqrt),
    },
    { goal: SERIES_GOAL },
  );
  if ('reason' in found) return undefined;
  const residual = A.rows < x.rows ? seriesResidual(polynomials, found.x, x, b) : found.residual;
  return Object.assign(found, { residual, degreesOfFreedom: A.rows - A.cols });
}

/** By any route, from the values of the polynomials. */
function fitFormed({ polynomials, x, b, weights }: SeriesProblem): Solution {
  const A = valuesAt(polynomials, x);
  checkNoOverflow(masked(A.high, weights), 'a power of x');
  return leastSquares({ A, b: { high: b }, dtype: b.dtype, weights });
}

/** The coefficients T·series, and a bound on their error. */
function inMonomials(solution: Solution, T: Doubled) {
  const x = doubledProduct(T, solution.x);
  const magnification = entryNorm(T.high) * relativeSize(solution.x.high, x.high);
  // Each step of the recurrence rounds once, in doubled precision.
  return { solution, x, error: solution.error * T.high.cols * magnification };
}

function rootInMonomials(root: Root, T: View): Root {
  const mapped = root.units ? { basis: product(T, formRoot(root)) } : mapRoot(root, T);
  return { ...mapped, scale: root.scale };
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

  const polynomials = polynomialsFor(countedRows(abscissas, weights), length);
  const T = monomialCoefficients(polynomials, length);
  const data = { polynomials, x: abscissas, b, weights };
  const quick = fitInPlace(data);
  let found = quick && inMonomials(quick, T);
  if (!found || !isAccurate(found.error, precision(b.dtype).unitRoundoff, true)) {
    found = inMonomials(fitFormed(data), T);
  }

  const { solution, x: coefficients, error } = found;
  const { root, rank } = solution;
  const powers = () => distinctPowers(countedRows(abscissas, weights), length);
  const state = fitState(
    {
      x: coefficients,
      error,
      rank,
      caveat: solution.caveat,
      degreesOfFreedom: solution.degreesOfFreedom,
      method: solution.method,
      residual: solution.residual,
      residualNorms: solution.residualNorms,
      wide: solution.wide,
      root: root && rootInMonomials(root, T.high),
      dependence: rank < length ? { matrix: powers(), rank, dtype: b.dtype } : undefined,
    },
    dtype,
    values.isVector,
  );
  return PolynomialFit.adopt(Object.assign(state, { polynomials, series: solution.x }));
}
