/**
 * Singular values of a real bidiagonal matrix by bisection, each to its last few digits however small
 * it is (Demmel and Kahan 1990). They are the positive eigenvalues of the tridiagonal matrix with a
 * zero diagonal and d₀, e₀, d₁, … beside it. Less x·I, that has a negative pivot for each one below x.
 */
import { realAt, setEntry, type View } from '../view';
import { UNDERFLOWING } from './bidiagonal-qr';

/** How many singular values are below x. A zero pivot makes the next one infinite. */
function countBelow(band: Float64Array, x: number): number {
  let count = (1 - band.length) / 2;
  for (let i = 0, pivot = -x; i < band.length; i++) {
    pivot = band[i] === 0 ? -x : -x - band[i] * (band[i] / pivot);
    count += +(pivot < 0);
  }
  return count;
}

export function bisect(values: View, d: View, e: View, error: number): void {
  const band = Float64Array.from({ length: d.rows + e.rows }, (_, i) =>
    realAt(i % 2 ? e : d, i >> 1),
  );
  for (let j = 0; j < values.rows; j++) {
    let low = Math.max(realAt(values, j) - error, UNDERFLOWING);
    let high = Math.max(realAt(values, j) + error, UNDERFLOWING);
    for (;;) {
      // First the exponent is halved, and then the digits.
      const middle = high > 2 * low ? Math.sqrt(low) * Math.sqrt(high) : (low + high) / 2;
      if (!(low < middle && middle < high)) break;
      if (countBelow(band, middle) > values.rows - 1 - j) high = middle;
      else low = middle;
    }
    setEntry(values, j, 0, low > UNDERFLOWING ? low : 0);
  }
}
