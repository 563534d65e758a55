/** One column of the Jacobian by a difference quotient, with a given step that stays in the box. */
import { kernels } from '../../kernels/backend';
import { entryNorm } from '../../kernels/operations';
import type { View } from '../../kernels/view';
import type { Box } from '../../solve/bounds-option';
import type { Model } from './problem';

/** Where f is differentiated. `scratch` has the shape of `values`. */
export interface Site {
  readonly model: Model;
  readonly box: Box;
  readonly x: Float64Array;
  readonly values: View;
  readonly scratch: View;
}

/** What a quotient saw of f along one unknown. Where f is undefined, both norms are Infinity. */
export interface Quotient {
  /** h. */
  readonly step: number;
  /** ‖hf′‖. */
  readonly change: number;
  /** ‖h²f″‖, which a quotient of two points cannot see. */
  readonly bend?: number;
}

/** The step back, over the step forward. Equal steps would take any odd function for a line. */
const BACKWARD = 0.75;

/** Writes f(x + step·eⱼ) − f(x), and returns the step as it was rounded. */
function increment(out: View, { model, box, x, values }: Site, j: number, step: number): number {
  const centre = x[j];
  const moved = Math.min(Math.max(centre + step, box.lower[j]), box.upper[j]);
  x[j] = moved;
  model.evaluate(x, out);
  x[j] = centre;
  kernels().add(out, values, -1, 1);
  return moved - centre;
}

/** The longest step along unknown j that the box allows, with its sign. */
export function roomFor({ box, x }: Pick<Site, 'box' | 'x'>, j: number): number {
  const [down, up] = [box.lower[j] - x[j], box.upper[j] - x[j]];
  return up >= -down ? up : down;
}

/** The slope of the chord to one more point: an error of O(h), for one value of f. */
export function twoPointQuotient(out: View, site: Site, j: number, step: number): Quotient {
  const taken = increment(out, site, j, Math.sign(roomFor(site, j)) * step);
  const change = entryNorm(out);
  kernels().add(out, out, 1 / taken, 0);
  return { step: Math.abs(taken), change: change < Infinity ? change : Infinity };
}

/** The slope of the parabola through x and the two points at these signed distances from it. */
function parabola(out: View, site: Site, j: number, first: number, second: number): Quotient {
  const { scratch } = site;
  const a = increment(out, site, j, first);
  const b = increment(scratch, site, j, second);
  // With A and B the two increments, a²f″/2 = (A − (a/b)·B)·a/(a − b) and af′ = A − a²f″/2.
  const share = a / (a - b);
  kernels().add(scratch, out, share, -share * (a / b));
  kernels().add(out, scratch, -1 / a, 1 / a);
  const step = Math.abs(a);
  const [change, bend] = [step * entryNorm(out), 2 * entryNorm(scratch)];
  return change + bend < Infinity
    ? { step, change, bend }
    : { step, change: Infinity, bend: Infinity };
}

/**
 * An error of O(h²), for two values of f. They lie on both sides of x, or on one side beside a bound
 * or the edge of the domain of f.
 */
export function threePointQuotient(out: View, site: Site, j: number, step: number): Quotient {
  const { box, x } = site;
  const oneSided = (h: number) => parabola(out, site, j, h, h / 2);
  if (x[j] - step < box.lower[j] || x[j] + step > box.upper[j]) {
    const room = roomFor(site, j);
    return oneSided(Math.sign(room) * Math.min(step, Math.abs(room)));
  }
  let quotient = parabola(out, site, j, step, -BACKWARD * step);
  if (quotient.change === Infinity) quotient = oneSided(step);
  if (quotient.change === Infinity) quotient = oneSided(-step);
  return quotient;
}
