/** Upper tails and quantiles of Fisher's F, and of Student's t through t² = F on (1, ν). */
import { type BetaPoint, logBetaFactor, logIncompleteBeta } from './beta';

/** Beyond this F, or t², a tail is a power of it to every digit. Scaling from here avoids overflow. */
const POWER_LAW = 2 ** 600;

/** Newton's method doubles the digits, so after a step this small it has them all. */
const LAST_STEP = 2 ** -30;

/** Far from the answer a step changes log F by about 1, and no probability is within e⁻³⁷ of 1. */
const MOST_STEPS = 100;

/** The upper tail of F is Iₓ(a, b) at this point. */
function betaPoint(F: number, numerator: number, denominator: number): BetaPoint {
  const [a, b] = [denominator / 2, numerator / 2];
  const x = a / (a + b * F);
  return { a, b, x, y: (b * F) / (a + b * F), lambda: b * (F - 1) * x };
}

/** The probability of a value above F ≥ 0, on `numerator` and `denominator` degrees of freedom. */
export function fTail(F: number, numerator: number, denominator: number): number {
  if (F > POWER_LAW) {
    return fTail(POWER_LAW, numerator, denominator) * (POWER_LAW / F) ** (denominator / 2);
  }
  return Math.exp(logIncompleteBeta(betaPoint(F, numerator, denominator)));
}

/** The probability of a value beyond ±t. */
export function tTail(t: number, degreesOfFreedom: number): number {
  const beyond = Math.max(1, Math.abs(t) / Math.sqrt(POWER_LAW));
  return fTail(Math.min(t * t, POWER_LAW), 1, degreesOfFreedom) / beyond ** degreesOfFreedom;
}

/**
 * The F whose `fTail` is `tail`, for 2⁻⁵³ ≤ tail ≤ 1. The logarithm of the tail is concave in log F,
 * so Newton's method in those variables converges from any start.
 */
export function fQuantile(tail: number, numerator: number, denominator: number): number {
  if (tail === 1) return 0;
  let F = 1 - (2 * Math.log(tail)) / numerator;
  for (let steps = 0; steps < MOST_STEPS; steps++) {
    const point = betaPoint(F, numerator, denominator);
    const logTail = logIncompleteBeta(point);
    const step = (logTail - Math.log(tail)) * Math.exp(logTail - logBetaFactor(point));
    F *= Math.exp(step);
    if (!(Math.abs(step) > LAST_STEP)) break;
  }
  return F;
}

/** The t ≥ 0 whose `tTail` is `tail`. */
export function tQuantile(tail: number, degreesOfFreedom: number): number {
  return Math.sqrt(fQuantile(tail, 1, degreesOfFreedom));
}
