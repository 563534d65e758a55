/**
 * Decimal to double, correctly rounded. The engine's own conversion is too, but making a string for
 * it costs several times as much as reading the digits, so it gets only the rare hard cases.
 */

/** Digits are gathered into an integer while it is below this, and so stays exact. */
export const HEAD_LIMIT = 1e14;

/** Every power of ten that is a double. */
const EXACT_POWERS = Float64Array.from({ length: 23 }, (_, k) => Number(`1e${k}`));

/** Within 10^±280 no term below overflows or underflows. */
const LARGEST_EXPONENT = 280;

/** Above the relative error of `scaled`, which the rounding of the fraction keeps near 2⁻⁹⁴. */
const DOUBT = 2 ** -90;

/** Each power of ten as a sum of two doubles, filled in on first use. */
const highs = new Float64Array(2 * LARGEST_EXPONENT + 1);
const lows = new Float64Array(highs.length);

function tabulate(exponent: number): void {
  // A shift that leaves the integer about 128 bits long, applied in halves that do not underflow.
  const half = exponent < 0 ? 64 + Math.ceil((-exponent * Math.log2(10)) / 2) : 0;
  const power = 10n ** BigInt(Math.abs(exponent));
  const integer = exponent < 0 ? (1n << BigInt(2 * half)) / power : power;
  const unit = Number(1n << BigInt(half));
  const high = Number(integer);
  highs[exponent + LARGEST_EXPONENT] = high / unit / unit;
  lows[exponent + LARGEST_EXPONENT] = Number(integer - BigInt(high)) / unit / unit;
}

/** The leading 26 bits of x. */
function upperHalf(x: number): number {
  const spread = (2 ** 27 + 1) * x;
  return spread - (spread - x);
}

/** (head + fraction)·10^exponent in doubled precision (Dekker 1971), or NaN if too near a tie. */
function scaled(head: number, fraction: number, exponent: number): number {
  const index = exponent + LARGEST_EXPONENT;
  if (highs[index] === 0) tabulate(exponent);
  const power = highs[index];
  const product = head * power;
  const a = upperHalf(head);
  const b = upperHalf(power);
  const lost = a * b - product + a * (power - b) + (head - a) * b + (head - a) * (power - b);
  const rest = lost + head * lows[index] + fraction * power;
  const above = product + (rest + DOUBT * product);
  return above === product + (rest - DOUBT * product) ? above : NaN;
}

/**
 * The double nearest head.tail × 10^exponent, where `tail` has `tailDigits` digits, or NaN for a
 * hard case. There is a tail only once `head` has reached `HEAD_LIMIT`.
 */
export function nearestDouble(
  head: number,
  tail: number,
  tailDigits: number,
  exponent: number,
): number {
  const size = Math.abs(exponent);
  if (tail === 0 && size < EXACT_POWERS.length) {
    // Both operands are exact, so there is one rounding (Clinger 1990).
    return exponent < 0 ? head / EXACT_POWERS[size] : head * EXACT_POWERS[size];
  }
  if (size > LARGEST_EXPONENT || tailDigits >= EXACT_POWERS.length) return NaN;
  return scaled(head, tail / EXACT_POWERS[tailDigits], exponent);
}
