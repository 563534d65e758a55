/**
 * A well-conditioned basis of polynomials for a set of points, in doubled precision:
 * p₀ = 1 and pₖ₊₁ = t·pₖ − β·pₖ₋₁, where t = scale·x − center. On real points these are Chebyshev's
 * polynomials of the second kind for their interval, and on complex ones the powers of t.
 */
import { normalizer } from '../factor/scaling';
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { clone, entryNorm, extent, identity, reals, selectRows } from '../kernels/operations';
import {
  broadcast,
  column,
  imaginaryAt,
  realAt,
  rowRange,
  setEntry,
  type View,
} from '../kernels/view';
import {
  accumulateEntries,
  constant,
  type Doubled,
  mapParts,
  type Sum,
  sumFrom,
  zeroSum,
} from '../kernels/doubled';

export interface Polynomials {
  readonly count: number;
  /** A power of two. */
  readonly scale: number;
  /** 1×1. */
  readonly center: View;
  readonly beta: number;
}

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

/** As many polynomials as the points can tell apart, up to `most`. */
export function polynomialsFor(x: View, most: number): Polynomials {
  const [re, im] = [realAt, imaginaryAt].map((part) =>
    extent(reals(x.rows).map((_, i) => part(x, i))),
  );
  const center = allocate(1, 1, x.dtype);
  setEntry(center, 0, 0, re[0] / 2 + re[1] / 2, im[0] / 2 + im[1] / 2);
  const offsets = clone(x);
  kernels().add(offsets, broadcast(center, x.rows, 1), -1, 1);

  // The polynomials stay near 1 on an interval of radius 2, and on a disc of radius 1.
  const isInterval = im[0] === im[1];
  const radius = entryNorm(offsets, 'max') / (isInterval ? 2 : 1);
  const scale = normalizer(radius || entryNorm(center), x.dtype);
  kernels().add(center, center, scale, 0);
  return {
    count: distinctRows(x, most).length,
    scale,
    center,
    beta: isInterval ? (scale * radius) ** 2 : 0,
  };
}

/** Column k is pₖ, given p₀ and a way to add t·p to a sum. */
function recur(
  { count, beta }: Polynomials,
  first: View,
  addTimesT: (sum: Sum, p: Doubled) => void,
): Sum {
  const P = zeroSum(first.rows, count, first.dtype);
  const p = (k: number) => mapParts(P, (part) => column(part, k)) as Sum;
  if (count > 0) kernels().copy(p(0).high, first, 'all');
  for (let k = 1; k < count; k++) {
    addTimesT(p(k), p(k - 1));
    if (k > 1) accumulateEntries(p(k), constant(beta, first.rows, 1, first.dtype), p(k - 2), -1);
  }
  return P;
}

/** Entry (i, k) is pₖ(xᵢ). */
export function valuesAt(polynomials: Polynomials, x: View): Sum {
  const { scale, center } = polynomials;
  const ones = constant(1, x.rows, 1, x.dtype);
  const t = sumFrom({ high: x });
  kernels().add(t.high, x, scale, 0);
  accumulateEntries(t, ones, { high: broadcast(center, x.rows, 1) }, -1);
  return recur(polynomials, ones.high, (sum, p) => accumulateEntries(sum, t, p));
}

/** Entry (j, k) is the coefficient of xʲ in pₖ, for j below `rows`. */
export function monomialCoefficients(polynomials: Polynomials, rows: number): Sum {
  const { scale, center } = polynomials;
  return recur(polynomials, identity(rows, 1, center.dtype), (sum, p) => {
    for (const part of ['high', 'low'] as const) {
      kernels().add(rowRange(sum[part], 1), rowRange(p[part] as View, 0, rows - 1), scale, 0);
    }
    accumulateEntries(sum, { high: broadcast(center, rows, 1) }, p, -1);
  });
}
