/** Predictions with their intervals, for every model that gives them. */
import { toResult } from '../matrix/output';
import type { RealVectorInput } from '../matrix/types';
import { deferred, oneOf, readOptions, real } from '../options';
import { readWeights } from '../solve/options';
import { tQuantile } from './distributions/tails';

/** Options of a model's `predict`. */
export interface PredictionOptions {
  /** Whether the band holds the true `'mean'`, the default, or a new `'observation'` with its scatter. */
  interval?: 'mean' | 'observation' | undefined;
  /** The probability that it does. By default 0.95, or the `level` of a regression. */
  level?: number | undefined;
  /** The weights of the new observations. By default 1. */
  weights?: RealVectorInput | undefined;
}

/** Predicted values, each in its interval. An interval that the data do not determine is infinite. */
export interface Prediction<T = Float64Array> {
  /** What the model predicts. */
  readonly value: T;
  /** The lower end of the interval. NaN if the fit has no degrees of freedom. */
  readonly lower: T;
  /** The upper end. */
  readonly upper: T;
}

/** The scatter of a fit. @internal */
export interface Scatter {
  /** The standard deviation of an observation of weight 1. */
  readonly sigma: number;
  readonly degreesOfFreedom: number;
}

/** @internal */
export const DEFAULT_LEVEL = 0.95;

/** @internal */
export const readLevel = real(
  'a probability above 0 and below 1, such as 0.95',
  (p) => p > 0 && p < 1,
);

/** How many standard errors an interval reaches on each side. @internal */
export function criticalValue(level: number, degreesOfFreedom: number): number {
  return degreesOfFreedom > 0 ? tQuantile(1 - level, degreesOfFreedom) : NaN;
}

/** Student's intervals about `value`, whose standard errors are `errors`. @internal */
export function predictionBands(
  value: Float64Array,
  errors: Float64Array,
  { sigma, degreesOfFreedom, level: usual = DEFAULT_LEVEL }: Scatter & { level?: number },
  options: unknown,
): Prediction {
  const readers = { interval: oneOf(['mean', 'observation']), level: readLevel, weights: deferred };
  const { interval, level = usual, weights: given } = readOptions(options, readers);
  const weights = readWeights(given, value.length, 'the points to predict');
  const t = criticalValue(level, degreesOfFreedom);
  const reach = errors.map((error, i) =>
    interval === 'observation'
      ? t * Math.hypot(error, sigma / Math.sqrt(weights?.[i] ?? 1))
      : t * error,
  );
  return toResult({
    value,
    lower: value.map((centre, i) => centre - reach[i]),
    upper: value.map((centre, i) => centre + reach[i]),
  });
}
