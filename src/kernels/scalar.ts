/** Arithmetic on single numbers that neither overflows nor underflows needlessly. */

const HUGE = 2 ** 400;
const TINY = 2 ** -400;
const SHRINK = 2 ** -600;
const GROW = 2 ** 600;

/** A power of two after which numbers up to `largest` can be squared and summed. Usually 1. */
export function rescaler(largest: number): number {
  if (largest > HUGE) return SHRINK;
  return largest < TINY ? GROW : 1;
}

/** √(x² + y²). `Math.hypot` is slower, and rounds more because it divides. */
export function hypot(x: number, y: number): number {
  const factor = rescaler(Math.max(Math.abs(x), Math.abs(y)));
  const a = x * factor;
  const b = y * factor;
  return Math.sqrt(a * a + b * b) / factor;
}
