/**
 * The covariance M of the rows of a system. Its scale goes into the rows as powers of two, which
 * loses nothing, and the rest is applied in doubled precision: no square root is ever rounded into A.
 */
import { OrthantError } from '../../errors';
import { normalizers } from '../../factor/scaling';
import { kernels } from '../../kernels/backend';
import {
  accumulateEntries,
  constant,
  type Doubled,
  doubledProduct,
  doubledRowProduct,
  sumFrom,
} from '../../kernels/doubled';
import {
  clone,
  converted,
  identity,
  product,
  reals,
  scaleColumns,
  scaleRows,
  stack,
} from '../../kernels/operations';
import { adjoint, block, broadcast, realAt, vectorView, type View } from '../../kernels/view';

/** M = T·Σ·T, where T = diag(deviations) and Σ = UᴴU have diagonals near 1. */
export interface Metric {
  /** One real column. */
  readonly deviations: Required<Doubled>;
  readonly correlation?: { readonly sigma: View; readonly U: View };
}

/** A metric for rows that have been multiplied by 2^exponents. */
export interface ScaledMetric extends Metric {
  readonly exponents: Float64Array;
}

/** values^(sign/2) in doubled precision, by one step of Newton's method. The values are positive. */
export function doubledRoots(values: Float64Array, sign: 1 | -1): Required<Doubled> {
  const v = { high: vectorView(values) };
  const roots = reals(values.length);
  for (let i = 0; i < roots.length; i++) roots[i] = Math.sqrt(values[i]) ** sign;
  const t = { high: vectorView(roots) };
  // The defect is v − t² for a root, and 1 − vt² for its reciprocal.
  const { high: low } =
    sign > 0
      ? accumulateEntries(sumFrom(v), t, t, -1)
      : accumulateEntries(
          sumFrom(constant(1, roots.length, 1, 'float64')),
          v,
          doubledRowProduct(t, t),
          -1,
        );
  kernels().scale(low, low, t.high, sign > 0 ? 'divide' : 'multiply');
  kernels().add(low, low, 1 / 2, 0);
  return { high: t.high, low };
}

/** For independent rows of weight values^sign. */
export function diagonalMetric(values: Float64Array, sign: 1 | -1): ScaledMetric {
  const [exponents, rests] = [reals(values.length), reals(values.length)];
  for (let i = 0; i < values.length; i++) {
    const exponent = Math.round(Math.log2(values[i]) / 2);
    rests[i] = values[i] / 2 ** exponent / 2 ** exponent;
    exponents[i] = sign * exponent;
  }
  return { deviations: doubledRoots(rests, sign > 0 ? -1 : 1), exponents };
}

function notSemidefinite(why: string): OrthantError {
  return new OrthantError(
    'ERR_NOT_POSITIVE_DEFINITE',
    `errorCovariance must be positive semidefinite, but ${why}`,
  );
}

/** diag(factors)·Σ·diag(factors), exactly Hermitian, with a diagonal near 1 or zero. */
export function levelCovariance(covariance: View): { sigma: View; factors: Float64Array } {
  const roots = reals(covariance.rows).map((_, i) => Math.sqrt(realAt(covariance, i, i)));
  if (!roots.every((root) => root >= 0)) throw notSemidefinite('its diagonal has a negative entry');
  const factors = normalizers(roots, 'float64');
  const sigma = clone(covariance);
  scaleRows(sigma, sigma, factors);
  scaleColumns(sigma, sigma, factors);
  // The mean of the two triangles, so that refinement and the factor see the same matrix.
  kernels().add(sigma, clone(adjoint(sigma)), 0.5, 0.5);
  return { sigma, factors };
}

/** The same rows, once weighted, with this covariance. */
export function correlated(metric: ScaledMetric, covariance: View): ScaledMetric {
  const { sigma, factors } = levelCovariance(covariance);
  const U = clone(sigma);
  const usable = kernels().cholesky(U);
  if (usable < U.rows)
    throw notSemidefinite(`its leading block of order ${usable + 1} is not definite`);
  const exponents = metric.exponents.map((exponent, i) => exponent + Math.log2(factors[i]));
  return { deviations: metric.deviations, correlation: { sigma, U }, exponents };
}

/** The rows of one metric, and then the independent rows of another. */
export function stackedMetric({ deviations, correlation }: Metric, below: Metric): Metric {
  const high = stack([deviations.high, below.deviations.high]);
  const padded = (M: View) => {
    const whole = identity(high.rows, high.rows, M.dtype);
    kernels().copy(block(whole, 0, 0, M.rows, M.cols), M, 'all');
    return whole;
  };
  return {
    deviations: { high, low: stack([deviations.low, below.deviations.low]) },
    correlation: correlation && { sigma: padded(correlation.sigma), U: padded(correlation.U) },
  };
}

/** My. */
export function applyMetric({ deviations, correlation }: Metric, y: Doubled): Doubled {
  const half = doubledRowProduct(deviations, y);
  const mixed = correlation ? doubledProduct({ high: correlation.sigma }, half) : half;
  return doubledRowProduct(deviations, mixed);
}

/** Overwrites B by TB or T⁻¹B, and returns it. */
export function byDeviations(
  { deviations }: Metric,
  B: View,
  operation: 'multiply' | 'divide',
): View {
  kernels().scale(B, B, broadcast(converted(deviations.high, B.dtype), B.rows, B.cols), operation);
  return B;
}

/** UTy, the residual My in units of its own standard deviation. */
export function standardized(metric: Metric, y: View): View {
  const scaled = byDeviations(metric, clone(y), 'multiply');
  return metric.correlation ? product(metric.correlation.U, scaled) : scaled;
}

/** Overwrites B by U⁻ᴴT⁻¹B, whose rows are independent and of variance 1. */
export function whiten(metric: Metric, B: View): View {
  byDeviations(metric, B, 'divide');
  if (metric.correlation) kernels().solveTriangular(B, adjoint(metric.correlation.U), 'lower');
  return B;
}
