/** Gram-Schmidt on one column: the rules for projecting again. */
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { entryNorm } from '../kernels/operations';
import { column, magnitudeAt } from '../kernels/view';
import { normalize, overlaps, pythagorean } from './cholesky';
import type { Scheme, Step } from './step';
import { classical } from './sweep';

/** A column that shrinks by less has lost too little to need another pass (Daniel et al. 1976). */
const ACCEPTABLE_SHRINKING = Math.SQRT2;

/** Two passes serve at full rank, and three for rounding noise. Beyond, nothing is left. */
const MOST_PASSES = 8;

/** What a method does once a column, of length `before`, has been projected for the first time. */
export type Ending = (step: Step, before: number) => void;

/** Projects again for as long as the last projection shrank the column much (Dax 2000). */
export function whileShrinking(project: Scheme): Ending {
  return (step, before) => {
    for (let pass = 1; ACCEPTABLE_SHRINKING * step.length() < before; pass++) {
      before = step.length();
      if (before === 0 || pass === MOST_PASSES) throw step.breakdown(0);
      project(step);
    }
    normalize(step);
  };
}

/** Iterated Gram-Schmidt (Giraud, Langou and Rozložník 2002). */
export function iteratedWith(project: Scheme): Scheme {
  return (step) => {
    const before = step.length();
    project(step);
    whileShrinking(project)(step, before);
  };
}

export function twice(step: Step): void {
  classical(step);
  classical(step);
  normalize(step);
}

/** CGS-K: the norm test, decided before projecting (Smoktunowicz, Barlow and Langou 2006). */
export function selective(step: Step): void {
  if (overlaps(step.measure())[0] <= 1 / ACCEPTABLE_SHRINKING) pythagorean(step);
  else twice(step);
}

/** Whether each vᴴw is negligible beside |v|ᵀ|w|, the sum without its cancellation. */
function isSuperorthogonal(step: Step): boolean {
  const { along } = step.measure();
  const w = step.block();
  const terms = allocate(w.rows, 1, w.dtype);
  for (let i = 0; i < along.rows; i++) {
    kernels().scale(terms, w, column(step.V, i), 'multiply');
    if (magnitudeAt(along, i) > 2 * step.unitRoundoff * entryNorm(terms, 'one')) return false;
  }
  return true;
}

/** Rutishauser's super-orthogonalization (Leon, Björck and Gander 2013, section 4.3). */
export function superorthogonal(step: Step): void {
  for (let pass = 0; pass < MOST_PASSES && !isSuperorthogonal(step); pass++) classical(step);
  // Rounding can keep a sum from its test for ever. Only a column that keeps vanishing has failed.
  if (overlaps(step.measure())[0] > Math.sqrt(step.unitRoundoff)) throw step.breakdown(0);
  normalize(step);
}
