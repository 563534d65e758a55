/**
 * A well-conditioned basis of polynomials for a set of points, in doubled precision:
 * p₀ = 1 and pₖ₊₁ = t·pₖ − β·pₖ₋₁, where t = scale·x − center. On real points these are Chebyshev's
 * polynomials of the second kind for their interval, and on complex ones the powers of t.
 */
import { normalizer } from '../factor/scaling';
import { allocate, reserve } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import {
  accumulateEntries,
  constant,
  type Doubled,
  rounded,
  type Sum,
  zeroSum,
} from '../kernels/doubled';
import type { PolynomialMatrix } from '../kernels/kernels';
import { entryNorm, selectRows } from '../kernels/operations';
import {
  block,
  broadcast,
  column,
  complexPart,
  imaginaryAt,
  realAt,
  rowRange,
  setEntry,
  type View,
} from '../kernels/view';
import type { GeneratedRows } from '../solve/routes/gram-passes';

export type Polynomials = Omit<PolynomialMatrix, 'points'>;

/** The first row of each different point, up to `most` of them. */
function distinctRows(x: View, most: number): Int32Array {
  const seen = new Map<number | string, number>();
  for (let i = 0; i < x.rows && seen.size < most; i++) {
    const key = imaginaryAt(x, i) === 0 ? realAt(x, i) : `${realAt(x, i)} ${imaginaryAt(x, i)}`;
    if (!seen.has(key)) seen.set(key, i);
  }
  return Int32Array.from(seen.values());
}

/** The first `count` powers of the different points, scaled: what shows how the powers depend. */
export function distinctPowers(x: View, count: number): View {
  const points = selectRows(x, distinctRows(x, count));
  kernels().add(points, points, 1 / (entryNorm(points, 'max') || 1), 0);
  const powers = allocate(points.rows, count, x.dtype);
  kernels().fill(column(powers, 0), 1, 1);
  for (let k = 1; k < count; k++) {
    kernels().scale(column(powers, k), column(powers, k - 1), points, 'multiply');
  }
  return powers;
}

/** The least and the greatest of real points, of which there may be none. */
function interval({ data, offset, rows, rowStride }: View): [number, number] {
  let least = rows > 0 ? data[offset] : 0;
  let most = least;
  for (let i = 0, at = offset; i < rows; i++, at += rowStride) {
    const x = data[at];
    if (x < least) least = x;
    if (x > most) most = x;
  }
  return [least, most];
}

/** As many polynomials as the points can tell apart, up to `most`. */
export function polynomialsFor(x: View, most: number): Polynomials {
  const isComplex = x.dtype === 'complex128';
  const [left, right] = interval(isComplex ? complexPart(x, 0) : x);
  const [bottom, top] = isComplex ? interval(complexPart(x, 1)) : [0, 0];
  const re = left / 2 + right / 2;
  const im = (bottom / 2 + top / 2) * (x.conjugate ? -1 : 1);
  const center = allocate(1, 1, x.dtype);
  setEntry(center, 0, 0, re, im);

  // The polynomials stay near 1 on an interval of radius 2, and on a disc of radius 1.
  const isInterval = bottom === top;
  const radius = isInterval
    ? Math.max(right - re, re - left) / 2
    : entryNorm(rounded(x, broadcast(center, x.rows, 1), -1), 'max');
  const scale = normalizer(radius || Math.hypot(re, im), x.dtype);
  setEntry(center, 0, 0, scale * re, scale * im);
  return {
    count: distinctRows(x, most).length,
    scale,
    center,
    beta: isInterval ? (scale * radius) ** 2 : 0,
  };
}

/** The matrix whose entry (i, k) is pₖ(xᵢ), without forming it. */
export function rowsAt({ count, scale, center, beta }: Polynomials, points: View): GeneratedRows {
  return {
    points,
    count,
    scale,
    center,
    beta,
    rows: points.rows,
    cols: count,
    dtype: points.dtype,
  };
}

/** The same, formed. */
export function valuesAt(polynomials: Polynomials, x: View): Sum {
  const [high, low] = [0, 1].map(() => reserve(x.rows, polynomials.count, x.dtype));
  kernels().polynomialPass(rowsAt(polynomials, x), { high, low });
  return { high, low };
}

/** y less the sums of a series at x, rounded once. */
export function seriesResidual(polynomials: Polynomials, series: Doubled, x: View, y: View): View {
  const residual = reserve(y.rows, y.cols, y.dtype);
  const operands = { B: y, origin: series.low, X: series.high, residual };
  kernels().polynomialPass(rowsAt(polynomials, x), operands);
  return residual;
}

/** Entry (j, k) is the coefficient of xʲ in pₖ, for j below `rows`. */
export function monomialCoefficients(
  { count, scale, center, beta }: Polynomials,
  rows: number,
): Sum {
  const { dtype } = center;
  // The first row stays zero, so that x·p is p read from one row higher.
  const { high, low } = zeroSum(rows + 1, count, dtype);
  const p = (k: number, first = 1) => ({
    high: block(high, first, k, rows, 1),
    low: block(low, first, k, rows, 1),
  });
  const [scales, betas] = [scale, beta].map((value) => constant(value, rows, 1, dtype));
  const centers = { high: broadcast(center, rows, 1) };
  if (count > 0) setEntry(high, 1, 0, 1);
  for (let k = 1; k < count; k++) {
    const sum = accumulateEntries(p(k), scales, p(k - 1, 0));
    accumulateEntries(sum, centers, p(k - 1), -1);
    if (k > 1) accumulateEntries(sum, betas, p(k - 2), -1);
  }
  return { high: rowRange(high, 1), low: rowRange(low, 1) };
}
