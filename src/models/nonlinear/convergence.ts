/** Whether a point is a minimum. A plateau passes every test of small steps and gains, so none is enough. */
import { reserve } from '../../kernels/allocate';
import { entryNorm, product } from '../../kernels/operations';
import { multiple } from '../../factor/scaling';
import { adjoint, realAt } from '../../kernels/view';
import { clamped } from '../../solve/bounds-option';
import { twoPointQuotient } from './differences';
import type { LinearModel } from './linear-model';
import { difference, pointAt, type Problem, scaledNorm, valuesAt } from './problem';

/** Errors and noise are estimated, not bounded. A quantity is believed when it is this many times them. */
export const MARGIN = 16;

/** Where rounding ends the iteration short of the tolerance, it must have reached four digits. */
const FOUR_DIGITS = 1e-4;

/** A step this small ends the matter, however large a share of a tiny residual it claims. */
const TEN_DIGITS = 1e-10;

/** A probe goes this many times as far as the noise and the next step do. */
const PROBE = 2 ** 10;

/**
 * The size of the Gauss–Newton step: the largest change in an unknown, relative to that unknown or,
 * since it may be zero, to the least that its standard error can be.
 */
function relativeStep({ point, J, newton, noise }: LinearModel): number {
  const scatter = Math.max(point.norm / Math.sqrt(point.residual.rows), noise);
  return newton.p.reduce(
    (most, change, j) =>
      change === 0
        ? most
        : Math.max(most, Math.abs(change) / Math.max(Math.abs(point.x[j]), scatter / J.norms[j])),
    0,
  );
}

/**
 * How far the model puts its point from the minimum: the larger of the relative step and the share
 * of ‖r‖² that it would remove. The second guards unknowns that are large beside their scale.
 */
export function distanceLeft(model: LinearModel): number {
  const { removable, noise, point } = model;
  return Math.max(relativeStep(model), removable <= noise ? 0 : (removable / point.norm) ** 2);
}

/** Whether the model finds its own point at a minimum, as nearly as rounding lets it tell. */
export function isStationary(model: LinearModel): boolean {
  return (
    distanceLeft(model) <= FOUR_DIGITS ||
    relativeStep(model) <= TEN_DIGITS ||
    model.removable <= MARGIN * model.noise
  );
}

/**
 * Whether r is zero to rounding, and is so for a reason: an unknown without a first derivative, as at
 * a double root, must spoil the fit when it moves either way. On a plateau it does not.
 */
export function isExactFit(problem: Problem, linear: LinearModel, errors: Float64Array): boolean {
  const { point, J, noise } = linear;
  const spoils = (j: number, side: number) => {
    const x = point.x.with(j, point.x[j] + (side * Math.max(Math.abs(point.x[j]), 1)) / PROBE);
    return clamped(problem.box, x)[j] !== x[j] || pointAt(problem, x).norm > PROBE * noise;
  };
  return (
    point.norm <= MARGIN * noise &&
    J.norms.every((slope, j) => slope > errors[j] || (spoils(j, 1) && spoils(j, -1)))
  );
}

/**
 * Whether the point is a minimum that J cannot see, because two effects merge there and J is singular
 * in one direction. The Gauss–Newton step is then long, and lies in that direction. ‖r‖ must rise
 * as a parabola on both sides of x along it, as it does not on a plateau or along a valley.
 */
export function isSingularMinimum({ model, box }: Problem, linear: LinearModel): boolean {
  const { point, J, newton, free, errors, noise } = linear;
  const { x, values, residual, norm } = point;
  const isLevel = (j: number) =>
    Math.abs(realAt(linear.gradient, j)) + MARGIN * errors[j] < FOUR_DIGITS * J.norms[j];
  const share = (FOUR_DIGITS * scaledNorm(J.norms, x)) / scaledNorm(J.norms, newton.p);
  if (!(share < 1) || !free.every(isLevel)) return false;

  // A curved valley bends f too, but within the span of J, and so nearly at right angles to r.
  const direction = adjoint(multiple(residual, 1 / norm));
  const curvatures = [1, -1, 4, -4].map((t) => {
    const end = x.map((value, j) => value + t * share * newton.p[j]);
    const bend = difference(valuesAt(model, clamped(box, end)), values);
    const rise = realAt(product(direction, bend), 0);
    return rise > MARGIN * Math.max(noise, FOUR_DIGITS * entryNorm(bend)) ? rise / t ** 2 : NaN;
  });
  return Math.max(...curvatures) < (1 + 1 / MARGIN) * Math.min(...curvatures);
}

/**
 * The errors of the columns of J as a description of f around a stationary point. An unknown whose
 * next step is not small beside itself is either at zero, or running away while its effect dies out.
 * A longer step tells them apart, and in the second case its column is all error.
 */
export function columnErrors({ model, box }: Problem, linear: LinearModel): Float64Array {
  const { point, J, newton, noise, removable } = linear;
  const errors = linear.errors.map((error) => MARGIN * error);
  for (const j of linear.free) {
    const slope = J.norms[j];
    const step =
      PROBE * Math.max(Math.min(Math.abs(newton.p[j]), removable / slope), noise / slope);
    if (!(step > Math.abs(point.x[j]) / MARGIN && step < Infinity)) continue;
    const out = reserve(model.rows, 1, 'float64');
    const chord = twoPointQuotient(out, { ...point, model, box, scratch: out }, j, step);
    const ratio = entryNorm(out) / slope;
    if (chord.step > 0 && !(ratio > 1 / 2 && ratio < 2)) errors[j] += MARGIN * slope;
  }
  return errors;
}
