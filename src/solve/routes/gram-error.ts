/**
 * How accurate one column of x is after corrections on the normal equations, from ‖Â⁺‖ alone, since
 * probes would cost as much as a small fit. Â is A with unit columns.
 */
import { isModerate } from '../../factor/scaling';
import { magnitudeAt, type View } from '../../kernels/view';
import type { Sensitivity } from '../certify/error-bound';
import { STIFF } from '../system/system';

export interface Condition {
  /** ‖Â⁺‖, or a little more. */
  readonly inverseNorm: number;
  /** The share of ‖A(x − x*)‖ that a step leaves, over the relative rounding of a pass. */
  readonly contraction: number;
}

/** Sizes of a solution. Its terms are diag(norms)·x, where A has these column norms. */
export interface Sizes {
  /** ‖x‖. */
  readonly norm: number;
  /** ‖x‖ times the least of the norms: an error in the terms, over this, bounds that of x. */
  readonly plain: number;
  /** The norm of the terms. */
  readonly terms: number;
  readonly leastTerm: number;
}

/** Whether positive weights in this range may be multiplied into the rows. */
export function areMild(least: number, most: number): boolean {
  return isModerate(most, 'float64') && most <= STIFF * STIFF * least;
}

/** Of column j of x. */
export function measure(x: View, j: number, norms: Float64Array): Sizes {
  let unit = Infinity;
  for (let i = 0; i < x.rows; i++) unit = Math.min(unit, norms[i]);
  let plain = 0;
  let terms = 0;
  let leastTerm = Infinity;
  for (let i = 0; i < x.rows; i++) {
    const entry = magnitudeAt(x, i, j);
    const term = entry * norms[i];
    plain += entry * unit * (entry * unit);
    terms += term * term;
    leastTerm = Math.min(leastTerm, term);
  }
  plain = Math.sqrt(plain);
  return { norm: plain / unit, plain, terms: Math.sqrt(terms), leastTerm };
}

/**
 * The relative error that may be left by a step with ‖A·step‖ = `move`, from a pass whose relative
 * rounding is ε. It is at most `goal` once ‖x‖ is right to that, and every coefficient to u, down to
 * those whose terms are √u of the whole.
 */
export function errorLeft(
  { inverseNorm, contraction }: Condition,
  { plain, terms, leastTerm }: Sizes,
  move: number,
  { epsilon, u, goal }: { epsilon: number; u: number; goal: number },
): number {
  const size = Math.min(plain, (Math.max(leastTerm, Math.sqrt(u) * terms) * u) / goal);
  return move === 0 ? 0 : (Math.min(1, epsilon * contraction) * inverseNorm * move) / size;
}

/** The responses of `sensitivity`. The disturbance δg is ε·`ySize`, relative to each column. */
export function responseOf(
  { inverseNorm, contraction }: Condition,
  { plain, terms }: Sizes,
  ySize: number,
  errorFactor = 1,
): Sensitivity {
  const isZero = terms === 0 && ySize === 0;
  return {
    toF: isZero ? 0 : (errorFactor * inverseNorm * terms) / plain,
    toG: isZero ? 0 : (inverseNorm * inverseNorm * ySize) / plain,
    contraction: errorFactor * contraction,
  };
}
