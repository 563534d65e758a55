import { describe, OrthantError, PRIVATE } from '../../errors';
import { reserve } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { columnNorms } from '../../kernels/operations';
import { column, transposed, vectorView, type View } from '../../kernels/view';
import { checkFinite } from '../../matrix/checks';
import { readReals } from '../../matrix/input';
import { toStorage } from '../../matrix/output';
import type { RealVectorInput } from '../../matrix/types';
import { callback, readOptions } from '../../options';
import { withUndetermined } from '../../solve/result/estimable';
import { whitened } from '../../solve/result/root';
import { type Prediction, predictionBands, type PredictionOptions } from '../bands';
import { type Curve, curveModel, isScalar, readPoints, readPointsLike } from './curve';
import { firstStep } from './derivatives';
import { threePointQuotient } from './differences';
import { type Model, valuesAt } from './problem';
import { type NonlinearState, NonlinearStatistics, scatterOf } from './result';
import { fitPosed, NONLINEAR_READERS, readStart } from './run';
import type { CurveFitOptions } from './types';

const READERS = { gradient: callback, ...NONLINEAR_READERS };

/**
 * The Jacobian at new points, with zeros for the parameters at a bound. A few points cannot choose
 * their own steps, so they use the fit's.
 */
function gradients(
  model: Model<View>,
  values: View,
  { x, box, steps, active }: NonlinearState,
): View {
  const J = model.jacobian?.(x) ?? reserve(model.rows, x.length, 'float64');
  const site = { model, box, x: x.slice(), values, scratch: reserve(model.rows, 1, 'float64') };
  active.forEach((side, j) => {
    if (side !== 0) kernels().fill(column(J, j), 0, 0);
    else if (!model.jacobian)
      threePointQuotient(column(J, j), site, j, steps[j] || firstStep(x[j]));
  });
  return J;
}

/** The result of `curveFit`. It keeps the model, and nothing of the data. `X` is the type of one point. */
export class CurveFit<X = number> extends NonlinearStatistics {
  /** The best parameters found. */
  readonly parameters: Float64Array;
  readonly #state: NonlinearState;
  readonly #curve: Curve;

  private constructor(key: symbol, state: unknown, curve: unknown) {
    super(key, state);
    this.#state = state as NonlinearState;
    this.#curve = curve as Curve;
    this.parameters = this.#state.x.slice();
  }

  /** @internal */
  static adopt<X>(state: NonlinearState, curve: Curve): CurveFit<X> {
    return new CurveFit<X>(PRIVATE, state, curve);
  }

  /**
   * The curve at each point, in a band from the model as linearized about the fit. Parameters at a
   * bound count as known.
   *
   * @throws `ERR_NOT_FINITE` if the model is not finite at a point.
   */
  predict(xs: ArrayLike<X>, options?: PredictionOptions): Prediction;
  /** The same at one number. */
  predict(x: X & number, options?: PredictionOptions): Prediction<number>;
  predict(xs: unknown, options?: PredictionOptions): Prediction | Prediction<number> {
    const state = this.#state;
    const isOne = typeof xs === 'number';
    const model = curveModel(this.#curve, readPointsLike(this.#curve, isOne ? [xs] : xs));
    const values = valuesAt(model, state.x);
    checkFinite({ view: values, name: 'the model at xs', isVector: true });
    const G = transposed(gradients(model, values, state));
    const { root, rowSpace } = state.information;
    const scatter = scatterOf(state);
    const known = columnNorms(whitened(root, G)).map((norm) => scatter.sigma * norm);
    const errors = withUndetermined(known, G, rowSpace);
    const bands = predictionBands(toStorage<'float64'>(values), errors, scatter, options);
    return isOne ? { value: bands.value[0], lower: bands.lower[0], upper: bands.upper[0] } : bands;
  }
}

/**
 * The parameters p near `start` that minimize Σwᵢ(yᵢ − model(xᵢ, p))², by a trust-region
 * Levenberg–Marquardt method. A point is a number or, for several variables, any array or object.
 * Trial parameters for which the model is not finite are rejected. Check `converged`: a fit that
 * fails is returned, not thrown.
 *
 * A step costs O(mn² + n³) and, without `gradient`, n to 2n calls of `model` for each point.
 *
 * @throws `ERR_NOT_FINITE` for data that are not finite, or a model that is not at the start;
 * `ERR_INFEASIBLE` for `bounds` that contradict each other; `ERR_SHAPE`; `ERR_INVALID_ARGUMENT`.
 */
export function curveFit<X = number>(
  model: (x: X, parameters: Float64Array) => number,
  xs: ArrayLike<X>,
  ys: RealVectorInput,
  start: RealVectorInput,
  options?: CurveFitOptions<X>,
): CurveFit<X> {
  const value = callback(model, 'model');
  const points = readPoints(xs, 'xs');
  const targets = vectorView(readReals(ys, 'ys', points.length, 'xs'));
  if (points.length === 0)
    throw new OrthantError('ERR_SHAPE', 'there is nothing to fit: xs is empty');
  const parameters = readStart(start);
  const { gradient, ...shared } = readOptions(options, READERS);
  const curve = { value, gradient, isScalar: isScalar(points[0]) };
  const cell = (i: number) => `the model at xs[${i}] (${describe(points[i])})`;
  const subset = (rows: Int32Array) =>
    curveModel(
      curve,
      Array.from(rows, (i) => points[i]),
    );
  const posed = { model: curveModel(curve, points), targets, source: 'xs', cell, subset };
  return CurveFit.adopt(fitPosed(posed, parameters, shared), curve);
}
