/** Gram-Schmidt on one column: the rules for projecting again. */
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { entryNorm, reals } from '../kernels/operations';
import { column, magnitudeAt, realAt, vectorView } from '../kernels/view';
import type { Choices } from './choices';
import { normalize, overlaps, pythagorean } from './cholesky';
import type { Scheme, Step } from './step';
import { classical, type Projector } from './sweep';

/** A column that shrinks by less has lost too little to need another pass (Daniel et al. 1976). */
const DEFAULT_K = Math.SQRT2;

/** Any L below 1 is robust, and a larger one spares more passes (Leon, Björck and Gander 2013). */
const DEFAULT_L = 0.99;

/** Two passes serve at full rank, and three for rounding noise. Beyond, nothing is left. */
const MOST_PASSES = 8;

/** The length that a column had before a projection, and the 1-norm of the coefficients removed. */
export interface Projection {
  readonly before: number;
  readonly removed: number;
}

/** Whether a projection that left this length must be repeated. */
export type RepeatTest = (projection: Projection, after: number) => boolean;

/** What a method does once a column has been projected for the first time. */
export type Ending = (step: Step, first: Projection) => void;

/** The K and L criteria (Leon, Björck and Gander 2013, equations 25 and 26). */
export function repeatTest({ criterion, threshold }: Choices): RepeatTest {
  return criterion === 'length'
    ? ({ before }, after) => (threshold ?? DEFAULT_K) * after < before
    : ({ removed }, after) => removed > (threshold ?? DEFAULT_L) * after;
}

function measured(project: Projector, step: Step): Projection {
  const before = step.length();
  return { before, removed: entryNorm(project(step), 'one') * realAt(step.R, 0) };
}

/** Projects again for as long as the last projection fails the test (Dax 2000). */
export function repeating(project: Projector, test: RepeatTest): Ending {
  return (step, first) => {
    let last = first;
    for (let pass = 1; test(last, step.length()); pass++) {
      const isVanishing = DEFAULT_K * step.length() < last.before;
      if (step.length() === 0 || (pass === MOST_PASSES && isVanishing)) throw step.breakdown(0);
      if (pass === MOST_PASSES) break; // the threshold asks for more than rounding allows
      last = measured(project, step);
    }
    normalize(step);
  };
}

/** Iterated Gram-Schmidt (Giraud, Langou and Rozložník 2002). */
export function iteratedWith(project: Projector, test: RepeatTest): Scheme {
  return (step) => repeating(project, test)(step, measured(project, step));
}

export function twice(step: Step): void {
  classical(step);
  classical(step);
  normalize(step);
}

/** CGS-K: the test of length, decided before projecting (Smoktunowicz, Barlow and Langou 2006). */
export function selective({ threshold = DEFAULT_K }: Choices): Scheme {
  const largestOverlap = Math.sqrt(1 - threshold ** -2);
  return (step) => {
    if (overlaps(step.measure())[0] <= largestOverlap) pythagorean(step);
    else twice(step);
  };
}

/** Whether each vᴴw is negligible beside |v|ᵀ|w|, the sum without its cancellation. */
function isSuperorthogonal(step: Step): boolean {
  const { along } = step.measure();
  const w = step.block();
  const terms = allocate(w.rows, 1, w.dtype);
  const sums = reals(along.rows).map((_, i) => {
    kernels().scale(terms, w, column(step.V, i), 'multiply');
    return entryNorm(terms, 'one');
  });
  step.context.partition.sum(vectorView(sums));
  return sums.every((sum, i) => magnitudeAt(along, i) <= 2 * step.unitRoundoff * sum);
}

/** Rutishauser's super-orthogonalization (Leon, Björck and Gander 2013, section 4.3). */
export function superorthogonal(step: Step): void {
  for (let pass = 0; pass < MOST_PASSES && !isSuperorthogonal(step); pass++) classical(step);
  // Rounding can keep a sum from its test for ever. Only a column that keeps vanishing has failed.
  if (overlaps(step.measure())[0] > Math.sqrt(step.unitRoundoff)) throw step.breakdown(0);
  normalize(step);
}
