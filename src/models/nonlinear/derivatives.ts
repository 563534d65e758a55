/**
 * The Jacobian with an estimate of its errors, from the user's derivatives or from differences.
 *
 * No fixed step suits a rate of 10⁻⁷, a zero, and a peak of width 1 centred at 10⁹. So each step h is
 * searched for, as Gill, Murray, Saunders and Wright (1983) do. With η the noise in f, a quotient of
 * three points has the relative error η/‖hf′‖ from rounding, and about (‖h²f″‖/‖hf′‖)²/6 from
 * truncation. The search balances the two.
 */
import { reserve } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { sparseColumnNorms, sparseScaledColumns } from '../../kernels/csr-transforms';
import type { Csr } from '../../kernels/kernels';
import { columnNorms, entryNorm } from '../../kernels/operations';
import { column, type View } from '../../kernels/view';
import {
  type Quotient,
  roomFor,
  type Site,
  threePointQuotient,
  twoPointQuotient,
} from './differences';
import type { Point, Problem } from './problem';

export interface Derivatives {
  readonly J: View | Csr;
  /** The norm of the error in each column of J, beyond that of rounding it. */
  readonly errors: Float64Array;
  /** η: the norm of the rounding errors in f. */
  readonly noise: number;
}

/** Near ∛ε, and right for an unknown whose own size is the length over which f bends. */
const FIRST_STEP = 2 ** -17;

/** Relative to the unknown: eight units in its last place, so that the three points differ. */
const SHORTEST_STEP = 2 ** -49;

/** An unknown that is zero has shown no scale, and may prove to be of any physical size. */
const LONGEST_STEP_FROM_ZERO = 2 ** 100;

/** With these, a search spans 60 orders of magnitude in each direction. */
const MOST_FACTOR = 2 ** 20;
const MOST_TRIALS = 10;

/** A step is left alone when the best one is within this factor of it. */
const NEAR_ENOUGH = 4;

/** Relative errors. Steps are not lengthened for less than `least`, even if f seems linear. */
const ERRORS = { least: 2 ** -42, precise: 2 ** -35, rough: 2 ** -17 };

/** A quotient whose bend is below this share of its change has seen f as nearly linear. */
const NEARLY_LINEAR = 1 / 8;

/** Where the search for a step starts. */
export function firstStep(unknown: number): number {
  return FIRST_STEP * (Math.abs(unknown) || 1);
}

const signalOf = ({ change, bend = 0 }: Quotient) => Math.max(change, bend);

/** From 0 for a line to 1 for a step that has overshot the features of f, or left its domain. */
const curvatureOf = ({ change, bend = 0 }: Quotient) => (bend < change ? bend / change : 1);

/** The relative error of a quotient of three points, and what to multiply its step by. */
function assess(quotient: Quotient, noise: number): { error: number; factor: number } {
  const signal = signalOf(quotient);
  if (signal === Infinity) return { error: Infinity, factor: 1 / MOST_FACTOR };
  if (signal <= noise) return { error: 1, factor: MOST_FACTOR };
  const rounding = Math.max(noise / signal, Number.EPSILON);
  const truncation = curvatureOf(quotient) ** 2 / 6;
  const factor = Math.min(Math.cbrt(rounding / (2 * truncation)), rounding / ERRORS.least);
  return { error: rounding + truncation, factor: Math.min(factor, MOST_FACTOR) };
}

/**
 * The noise that a shorter step has revealed, as in a model that rounds to float32 or solves an
 * equation. A smooth function would have grown straighter, and would not have stood still.
 */
function revealedNoise(longer: Quotient, shorter: Quotient): number {
  if (signalOf(longer) === Infinity) return 0;
  if (signalOf(shorter) === 0) return longer.bend!;
  const before = curvatureOf(longer);
  return before < NEARLY_LINEAR && curvatureOf(shorter) > 2 * before ? shorter.bend! : 0;
}

function stepRange(site: Site, j: number): [shortest: number, longest: number] {
  const size = Math.abs(site.x[j]);
  const longest = size === 0 ? LONGEST_STEP_FROM_ZERO : Math.max(size, 1);
  return [SHORTEST_STEP * size, Math.min(longest, Math.abs(roomFor(site, j)))];
}

/** Goes on from the quotient `first`, which is in `out`, to one whose error is `wanted` or the least. */
function searchStep(
  out: View,
  site: Site,
  j: number,
  first: Quotient,
  noise: number,
  wanted: number,
) {
  let [shortest, longest] = stepRange(site, j);
  let [quotient, best] = [first, first];
  for (let trials = 1; trials < MOST_TRIALS; trials++) {
    const { error, factor } = assess(quotient, noise);
    if (error <= wanted) break;
    const previous = quotient;
    let step = Math.min(Math.max(factor * previous.step, shortest), longest);
    if (Math.max(step / previous.step, previous.step / step) < NEAR_ENOUGH) break;
    // Steps that have been tried close in from both sides, and are not tried again.
    if (factor > 1) shortest = NEAR_ENOUGH * previous.step;
    else longest = previous.step / NEAR_ENOUGH;
    if (trials > 1 && (step === shortest || step === longest)) step = Math.sqrt(shortest * longest);

    quotient = threePointQuotient(out, site, j, step);
    const revealed = factor < 1 ? revealedNoise(previous, quotient) : 0;
    if (revealed > noise) [noise, [shortest, longest]] = [revealed, stepRange(site, j)];
    if (assess(quotient, noise).error < assess(best, noise).error) best = quotient;
  }
  if (quotient !== best) threePointQuotient(out, site, j, best.step);
  return { quotient: best, noise };
}

/** Differentiates one function at one point after another, and remembers the steps that suited. */
export class Differentiator {
  /** The steps for three points, or 0 where none has been found. */
  readonly steps: Float64Array;
  /** The same for two points. */
  readonly #shortSteps: Float64Array;
  /** ‖f′‖/‖f″‖ along each unknown: how far it can move before f bends. */
  readonly #lengths: Float64Array;

  constructor(n: number) {
    this.steps = new Float64Array(n);
    this.#shortSteps = new Float64Array(n);
    this.#lengths = new Float64Array(n).fill(Infinity);
  }

  /** Unless it `isPrecise`, a difference takes two points wherever they give five digits. */
  at({ model, box }: Problem, point: Point, isPrecise: boolean): Derivatives {
    const { x, values } = point;
    const errors = new Float64Array(x.length);
    if (model.jacobian) {
      const J = model.jacobian(x);
      if ('values' in J) {
        const held = sparseScaledColumns(
          J,
          x.map((_, j) => +(box.lower[j] < box.upper[j])),
        );
        return { J: held, errors, noise: this.#noise(point, sparseColumnNorms(held)) };
      }
      for (let j = 0; j < x.length; j++) {
        if (box.lower[j] === box.upper[j]) kernels().fill(column(J, j), 0, 0);
      }
      return { J, errors, noise: this.#noise(point, columnNorms(J)) };
    }

    const J = reserve(model.rows, x.length, 'float64');
    const site = { model, box, x, values, scratch: reserve(model.rows, 1, 'float64') };
    const first = Array.from(x, (_, j) => this.#firstQuotient(column(J, j), site, j, isPrecise));
    const slopes = errors.map((_, j) => this.#slope(first[j], j));
    const rounding = this.#noise(point, slopes);
    let noise = rounding;
    first.forEach((quotient, j) => {
      if (quotient === undefined) return;
      const settled = this.#settle(column(J, j), site, j, quotient, rounding, isPrecise);
      errors[j] = settled.error;
      noise = Math.max(noise, settled.noise);
    });
    return { J, errors, noise };
  }

  /** With the step that suited last time. An unknown that has no room to move gets a zero column. */
  #firstQuotient(out: View, site: Site, j: number, isPrecise: boolean): Quotient | undefined {
    const [shortest, longest] = stepRange(site, j);
    if (longest <= shortest) return void kernels().fill(out, 0, 0);
    const within = (step: number) => Math.min(Math.max(step, shortest), longest);
    return isPrecise || this.#shortSteps[j] === 0
      ? threePointQuotient(out, site, j, within(this.steps[j] || firstStep(site.x[j])))
      : twoPointQuotient(out, site, j, within(this.#shortSteps[j]));
  }

  /** ‖f′‖, or 0 if the quotient is not to be believed. Notes the length that it shows. */
  #slope(quotient: Quotient | undefined, j: number): number {
    if (quotient === undefined || curvatureOf(quotient) >= NEARLY_LINEAR) return 0;
    const { step, change, bend } = quotient;
    if (bend !== undefined) this.#lengths[j] = (step * change) / bend;
    return change < Infinity ? change / step : 0;
  }

  /** η. The terms of f may cancel, and each rounds in proportion to what its unknown contributes. */
  #noise({ x, values }: Point, slopes: Float64Array): number {
    let size = entryNorm(values);
    for (let j = 0; j < x.length; j++) {
      size = Math.max(size, slopes[j] * Math.min(Math.abs(x[j]), this.#lengths[j]));
    }
    return Number.EPSILON * size;
  }

  /** Mends column j if its first quotient is poor. Returns its error, and the noise that it shows. */
  #settle(out: View, site: Site, j: number, first: Quotient, rounding: number, isPrecise: boolean) {
    if (first.bend === undefined) {
      // Too little rounding is suspect as well: f has steepened, and the step may now be too long.
      const error = rounding / first.change;
      if (error <= ERRORS.rough && error >= ERRORS.precise) {
        return { error: rounding / first.step, noise: rounding };
      }
      first = this.#firstQuotient(out, site, j, true)!;
    }
    const wanted = isPrecise ? ERRORS.precise : ERRORS.rough;
    const { quotient, noise } = searchStep(out, site, j, first, rounding, wanted);
    const { error, factor } = assess(quotient, noise);
    this.#slope(quotient, j);
    const isResolved = error < NEARLY_LINEAR;
    // On a plateau the quotient is noise, or a chord to the far edge. Neither is a direction to take.
    if (!isResolved && signalOf(first) * NEARLY_LINEAR <= noise) kernels().fill(out, 0, 0);
    // Two points balance η/‖hf′‖ against h/length, for a length of no more than changes f wholly.
    const share = noise / quotient.change;
    const length = Math.min(this.#lengths[j], (quotient.step * share) / Number.EPSILON);
    this.steps[j] = isResolved ? factor * quotient.step : 0;
    this.#shortSteps[j] = isResolved ? Math.sqrt(share * quotient.step) * Math.sqrt(length) : 0;
    return {
      error: (error * Math.max(signalOf(quotient), noise)) / quotient.step,
      noise: isResolved ? noise : rounding,
    };
  }
}
