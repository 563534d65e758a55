/** The model r + Jp of the residual near one point, and the steps that it proposes (Moré 1978). */
import { multiple } from '../../factor/scaling';
import { kernels } from '../../kernels/backend';
import { entryNorm, identityPermutation } from '../../kernels/operations';
import { realAt, type View } from '../../kernels/view';
import { type Box, clamped } from '../../solve/bounds-option';
import type { Derivatives } from './derivatives';
import type { Damped, Jacobian } from './jacobian';
import { difference, type Point, scaledNorm } from './problem';

/** The p that minimizes ‖r + Jp‖² + λ‖Dp‖² over the free unknowns, whatever the bounds. */
export interface Step {
  readonly p: Float64Array;
  /** √λ·D, and never zero. */
  readonly damping: Float64Array;
  readonly factored: Damped;
}

/** A step may overshoot the radius by a tenth, as in MINPACK. */
const RADIUS_SLACK = 1.1;

/** Two or three trials of λ are usual. Each passes at least one cluster of singular values. */
const MOST_TRIALS = 30;

export class LinearModel {
  readonly errors: Float64Array;
  /** The norm of the rounding errors in r. */
  readonly noise: number;
  /** The unknowns that are not fixed, nor pressed against a bound by the gradient. */
  readonly free: Int32Array;
  /** The Gauss–Newton step, damped only at rounding level, so that it exists at any rank. */
  readonly newton: Step;
  /** ‖Jp‖ for that step: the part of r that J can remove. */
  readonly removable: number;
  /** Jᵀr/‖r‖. */
  readonly gradient: View;
  /** Qᵀr. */
  readonly #reduced: View;

  constructor(
    readonly point: Point,
    readonly J: Jacobian,
    { errors, noise }: Derivatives,
    readonly box: Box,
  ) {
    const { x, residual, norm } = point;
    this.errors = errors;
    this.noise = noise + Number.EPSILON * norm;
    this.#reduced = J.reduce(residual);
    this.gradient = J.adjointTimes(multiple(this.#reduced, 1 / Math.max(norm, 2 ** -1022)));
    this.free = identityPermutation(x.length).filter((j) => {
      const slope = realAt(this.gradient, j);
      return !(x[j] === box.lower[j] && slope >= 0) && !(x[j] === box.upper[j] && slope <= 0);
    });
    this.newton = this.#step(J.norms.map((size) => Number.EPSILON * size || 1));
    this.removable = entryNorm(J.times(this.newton.p));
  }

  #step(damping: Float64Array): Step {
    const factored = this.J.damped(this.free, damping);
    return { p: factored.solve(this.#reduced), damping, factored };
  }

  /**
   * The best step with ‖Dp‖ ≤ radius, nearly, for D = diag(scales). 1/‖Dp‖ is concave in λ, so
   * Newton's method rises from λ = 0 to the root without passing it, and needs no bracket.
   */
  within(radius: number, scales: Float64Array): Step {
    let step = this.newton;
    for (let lambda = 0, trials = 0; trials < MOST_TRIALS; trials++) {
      const { p, factored } = step;
      const length = scaledNorm(scales, p);
      if (!(length > RADIUS_SLACK * radius)) break;
      const slope = factored.inverseNorm(scales.map((d, j) => d * ((d * p[j]) / length)));
      lambda += (length / radius - 1) / slope ** 2;
      const root = Math.sqrt(lambda);
      step = this.#step(this.newton.damping.map((least, j) => least + root * scales[j]));
    }
    return step;
  }

  /**
   * x + p, if that is in the box. Otherwise goes as far as the first bound, holds that unknown exactly
   * there, and solves again for the rest. Each leg lowers the damped model, which clipping would not.
   */
  destination({ p, damping }: Step): Float64Array {
    const { point, box, J } = this;
    let [position, free] = [point.x, this.free];
    let goal = point.x.map((value, j) => value + p[j]);
    for (;;) {
      const [from, to, nearest] = [position, goal, clamped(box, goal)];
      const shares = to.map((end, j) =>
        Math.abs(end - nearest[j]) > 0 ? (nearest[j] - from[j]) / (end - from[j]) : Infinity,
      );
      const share = shares.reduce((a, b) => Math.min(a, b));
      if (!(share <= 1)) return goal;
      position = clamped(
        box,
        from.map((start, j) =>
          shares[j] === share ? nearest[j] : start + share * (to[j] - start),
        ),
      );
      free = free.filter((j) => shares[j] !== share);

      const held = this.stepTo(position);
      for (const j of free) held[j] = 0;
      const b = J.times(held);
      kernels().add(b, this.#reduced, 1, 1);
      const rest = J.damped(free, damping).solve(b);
      goal = position.slice();
      for (const j of free) goal[j] = point.x[j] + rest[j];
    }
  }

  stepTo(x: Float64Array): Float64Array {
    return x.map((value, j) => value - this.point.x[j]);
  }

  /** 1 − ‖r + Jp‖²/‖r‖², expanded so that nothing cancels. */
  predictedGain(p: Float64Array): number {
    const { norm } = this.point;
    const slope = p.reduce((sum, entry, j) => sum + entry * realAt(this.gradient, j), 0);
    return (-2 * slope) / norm - (entryNorm(this.J.times(p)) / norm) ** 2;
  }

  /**
   * The step that removes what the model missed at `trial`. That is half the second derivative of r
   * along the step, so this is Transtrum and Sethna's (2012) geodesic acceleration, at no extra value.
   */
  correction({ factored }: Step, trial: Point): Float64Array {
    const missed = this.J.reduce(difference(trial.values, this.point.values));
    kernels().add(missed, this.J.times(this.stepTo(trial.x)), -1, 1);
    return factored.solve(missed);
  }
}
