/**
 * The covariance M of the rows of a problem. Its scale goes into the rows as powers of two, which
 * loses nothing, and the rest is applied in doubled precision: no square root is ever rounded into A.
 */
import { OrthantError } from '../errors';
import { normalizers } from '../factor/scaling';
import { kernels } from '../kernels/backend';
import { clone, identity, product, reals, scaleColumns, scaleRows } from '../kernels/operations';
import { adjoint, block, realAt, vectorView, type View } from '../kernels/view';
import {
  accumulateEntries,
  constant,
  type Doubled,
  doubledProduct,
  doubledRowProduct,
  sumFrom,
} from '../kernels/doubled';
import type { Problem } from './problem';

/** M = T·Σ·T, where T = diag(deviations + corrections) and Σ = UᴴU have diagonals near 1. */
export interface Metric {
  readonly deviations: Float64Array;
  readonly corrections: Float64Array;
  readonly correlation?: { readonly sigma: View; readonly U: View };
}

function notPositiveDefinite(why: string): OrthantError {
  return new OrthantError(
    'ERR_NOT_POSITIVE_DEFINITE',
    `errorCovariance must be positive definite, but ${why}`,
  );
}

/** Levels Σ, pads it with the identity to `rows`, and adds to `exponents` what was taken out. */
function correlationOf({ covariance }: Problem, rows: number, exponents: Float64Array) {
  if (covariance === undefined) return undefined;
  const m = covariance.rows;
  const roots = reals(m).map((_, i) => Math.sqrt(realAt(covariance, i, i)));
  if (!roots.every((root) => root > 0)) throw notPositiveDefinite('its diagonal is not positive');
  const factors = normalizers(roots, 'float64');
  factors.forEach((factor, i) => (exponents[i] += Math.log2(factor)));

  const sigma = identity(rows, rows, covariance.dtype);
  const given = block(sigma, 0, 0, m, m);
  scaleRows(given, covariance, factors);
  scaleColumns(given, given, factors);
  // The mean of the two triangles, so that refinement and the factor see the same matrix.
  kernels().add(given, clone(adjoint(given)), 0.5, 0.5);

  const U = clone(sigma);
  const usable = kernels().cholesky(U);
  if (usable < rows) throw notPositiveDefinite(`its leading block of order ${usable + 1} is not`);
  return { sigma, U };
}

/**
 * The metric of the rows of A, all of positive weight, and of `ridgeRows` more that weigh `ridge`.
 * Row i is to be multiplied by 2^exponents[i].
 */
export function metricOf(
  problem: Problem,
  ridgeRows: number,
): { metric: Metric; exponents: Float64Array } {
  const { A, weights, ridge = 0 } = problem;
  const m = A.high.rows;
  const rows = m + ridgeRows;
  const [exponents, deviations, rests] = [reals(rows), reals(rows), reals(rows)];
  for (let i = 0; i < rows; i++) {
    const weight = i < m ? (weights?.[i] ?? 1) : ridge;
    exponents[i] = Math.round(Math.log2(weight) / 2);
    const power = 2 ** exponents[i];
    rests[i] = weight / power / power;
    deviations[i] = 1 / Math.sqrt(rests[i]);
  }
  // One step of Newton's method for t⁻² = rest, with 1 − rest·t² found exactly.
  const t = { high: vectorView(deviations) };
  const one = sumFrom(constant(1, rows, 1, 'float64'));
  const defect = accumulateEntries(
    one,
    { high: vectorView(rests) },
    doubledRowProduct(t, t),
    -1,
  ).high;
  const corrections = deviations.map((value, i) => (value * realAt(defect, i)) / 2);
  const correlation = correlationOf(problem, rows, exponents);
  return { metric: { deviations, corrections, correlation }, exponents };
}

function timesDeviations({ deviations, corrections }: Metric, Y: Doubled): Doubled {
  return doubledRowProduct({ high: vectorView(deviations), low: vectorView(corrections) }, Y);
}

/** My. */
export function applyMetric(metric: Metric, y: Doubled): Doubled {
  const { correlation } = metric;
  const half = timesDeviations(metric, y);
  const mixed = correlation ? doubledProduct({ high: correlation.sigma }, half) : half;
  return timesDeviations(metric, mixed);
}

/** UTy, the residual My in units of its own standard deviation. */
export function standardized({ deviations, correlation }: Metric, y: View): View {
  const scaled = clone(y);
  scaleRows(scaled, scaled, deviations);
  return correlation ? product(correlation.U, scaled) : scaled;
}

/** Overwrites B by U⁻ᴴT⁻¹B, whose rows are independent and of variance 1. */
export function whiten({ deviations, correlation }: Metric, B: View): View {
  scaleRows(B, B, deviations, 'divide');
  if (correlation) kernels().solveTriangular(B, adjoint(correlation.U), 'lower');
  return B;
}
