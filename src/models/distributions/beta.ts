/** The regularized incomplete beta function Iₓ(a, b), with small values right to their last digits. */

/** B₂ₖ / (2k(2k − 1)), the coefficients of Stirling's series. */
const STIRLING = [1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360];

/** From here on, the first term that is left out of the series is below 10⁻¹⁷. */
const STIRLING_FROM = 15;

/** The point x = 1 − y of Iₓ(a, b). Each field is computed by itself, since differences cancel. */
export interface BetaPoint {
  readonly a: number;
  readonly b: number;
  readonly x: number;
  readonly y: number;
  /** ay − bx, which is positive where x is below the mean. */
  readonly lambda: number;
}

/** log Γ(z) − ((z − ½)·log z − z + ½·log 2π). */
function stirlingError(z: number): number {
  if (z < STIRLING_FROM) return stirlingError(z + 1) + (z + 0.5) * Math.log1p(1 / z) - 1;
  return STIRLING.reduceRight((sum, coefficient) => sum / (z * z) + coefficient, 0) / z;
}

/** log ratio − excess, where ratio = 1 + excess. The logarithm is of the one with more digits. */
function logLessExcess(ratio: number, excess: number): number {
  return (ratio < 0.5 ? Math.log(ratio) : Math.log1p(excess)) - excess;
}

/**
 * log(xᵃyᵇ / B(a, b)), expanded about the mean. The large terms of the three log Γ cancel in the
 * algebra, and not in rounding.
 */
export function logBetaFactor({ a, b, x, y, lambda }: BetaPoint): number {
  const sum = a + b;
  return (
    a * logLessExcess((sum / a) * x, -lambda / a) +
    b * logLessExcess((sum / b) * y, lambda / b) +
    0.5 * Math.log((a * b) / (2 * Math.PI * sum)) +
    (stirlingError(sum) - stirlingError(a) - stirlingError(b))
  );
}

/**
 * xᵃyᵇ / (B(a, b)·Iₓ(a, b)) for λ ≥ 0, by DiDonato and Morris's (1992) continued fraction, summed
 * by Lentz's method. Its terms use λ, and so keep their digits when x is near 1.
 */
function continuedFraction({ a, b, x, y, lambda }: BetaPoint): number {
  let value = (a * (lambda + 1)) / (a + 1);
  let numerators = value;
  let denominators = 0;
  for (let n = 1; ; n++) {
    const odd = a + 2 * n - 1;
    const term = (n * (b - n) * x) / odd;
    const alpha = ((a + n - 1) * (a + b + n - 1) * x * term) / odd;
    const beta = n + term + ((a + n) * (lambda + 1 + n * (1 + y))) / (odd + 2);
    numerators = beta + alpha / numerators;
    denominators = 1 / (beta + alpha * denominators);
    const change = numerators * denominators;
    value *= change;
    if (!(Math.abs(change - 1) > 2 * Number.EPSILON)) return value;
  }
}

/** log Iₓ(a, b), for 0 < x < 1. Above the mean, where it is not small, Iₓ(a, b) = 1 − I_y(b, a). */
export function logIncompleteBeta(point: BetaPoint): number {
  const { a, b, x, y, lambda } = point;
  if (!(lambda < 0)) return logBetaFactor(point) - Math.log(continuedFraction(point));
  return Math.log1p(-Math.exp(logIncompleteBeta({ a: b, b: a, x: y, y: x, lambda: -lambda })));
}
