/** A user's curve y = f(x, p) at some points, as a model of p. */
import { invalid, OrthantError } from '../../errors';
import { reserve } from '../../kernels/allocate';
import type { View } from '../../kernels/view';
import { isList, typedArrayName } from '../../matrix/arrays';
import { readMatrix, readReals, readVector } from '../../matrix/input';
import { toMatrix } from '../../matrix/output';
import type { Model } from './problem';

type CurveFunction = (x: unknown, parameters: Float64Array) => unknown;

export interface Curve {
  readonly value: CurveFunction;
  readonly gradient?: CurveFunction;
  /** Whether each point that it was fitted to is one number, and not a row or record of several. */
  readonly isScalar: boolean;
}

const isObject = (value: unknown) => typeof value === 'object' && value !== null;

/** A number, or what stands for one in arithmetic, as a Date does. */
export const isScalar = (point: unknown): boolean => typeof Object(point).valueOf?.() === 'number';

/** Finite numbers; or objects, such as rows and records, which are the model's business. */
export function readPoints(input: unknown, name: string): ArrayLike<unknown> {
  if (!isList(input)) {
    if (!isObject(input)) throw invalid(name, 'an array of points', input);
    const { view } = readMatrix(input, name);
    return view.cols === 1 ? readReals(input, name, view.rows, name) : toMatrix(view).toArray();
  }
  if (typedArrayName(input) !== undefined || !isObject(input[0])) {
    return readReals(input, name, readVector(input, name).view.rows, name);
  }
  const odd = (input as unknown[]).findIndex((point) => !isObject(point));
  if (odd < 0) return input;
  throw invalid(`${name}[${odd}]`, `an array or object, as ${name}[0] is`, input[odd]);
}

/** New points of a fitted curve. With the other kind, its arithmetic would give NaN or join strings. */
export function readPointsLike(curve: Curve, input: unknown): ArrayLike<unknown> {
  const points = readPoints(input, 'xs');
  if (points.length === 0 || isScalar(points[0]) === curve.isScalar) return points;
  const wanted = curve.isScalar
    ? 'a number, as in the fit'
    : 'an array or object, as in the fit (put a single point in an array)';
  throw invalid('xs[0]', wanted, points[0]);
}

function evaluate(value: CurveFunction, xs: ArrayLike<unknown>, p: Float64Array, out: View): void {
  const { data, offset, rows } = out;
  for (let i = 0; i < rows; i++) {
    const y = value(xs[i], p);
    if (typeof y !== 'number') throw invalid(`the model at xs[${i}]`, 'a number', y);
    data[offset + i] = y;
  }
}

function differentiate(gradient: CurveFunction, xs: ArrayLike<unknown>, p: Float64Array): View {
  const J = reserve(xs.length, p.length, 'float64');
  const { data, offset, rows, cols } = J;
  for (let i = 0; i < rows; i++) {
    const row = gradient(xs[i], p);
    if (!isList(row)) throw invalid(`the gradient at xs[${i}]`, 'an array of derivatives', row);
    if (row.length !== cols) {
      throw new OrthantError(
        'ERR_SHAPE',
        `the gradient at xs[${i}] has ${row.length} entries, but needs ${cols} to match start`,
      );
    }
    for (let j = 0; j < cols; j++) {
      const entry = row[j];
      if (typeof entry !== 'number')
        throw invalid(`entry ${j} of the gradient at xs[${i}]`, 'a number', entry);
      data[offset + i + j * rows] = entry;
    }
  }
  return J;
}

/** The user's functions get a copy of the parameters, so that nothing they do to it lasts. */
export function curveModel({ value, gradient }: Curve, xs: ArrayLike<unknown>): Model<View> {
  return {
    rows: xs.length,
    evaluate: (p, out) => evaluate(value, xs, p.slice(), out),
    jacobian: gradient && ((p) => differentiate(gradient, xs, p.slice())),
  };
}
