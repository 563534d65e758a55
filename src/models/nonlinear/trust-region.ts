/** The region ‖Dp‖ ≤ radius in which the linear model is trusted, and the search for a step in it. */
import { clamped } from '../../solve/bounds-option';
import type { LinearModel } from './linear-model';
import { type Point, pointAt, type Problem, scaledNorm } from './problem';

/** Moré's (1978) limits on the actual gain over the predicted: to accept, to shrink, and to grow. */
const RATIOS = { accepted: 1e-4, poor: 0.25, good: 0.75 };

/** A correction longer than this share of its step is no second-order term. */
const LONGEST_CORRECTION = 0.5;

/** The first radius is at least this share of ‖r‖, so that its gain stands far above rounding. */
const LEAST_RADIUS = 2 ** -20;

/** No scale stays above its column by more than this, so that the square of their ratio is finite. */
const LONGEST_MEMORY = 2 ** 200;

export class TrustRegion {
  /** D: the largest norm that each column of J has had, which makes the units of x irrelevant. */
  readonly scales: Float64Array;
  #radius?: number;

  constructor(readonly problem: Problem) {
    this.scales = new Float64Array(problem.box.lower.length);
  }

  /** Forgets the radius and the scales, which may date from far away. */
  reset(): void {
    this.scales.fill(0);
    this.#radius = undefined;
  }

  /** Shrinks the region to well inside a step that has turned out badly. */
  retreat(p: Float64Array): void {
    this.#radius = scaledNorm(this.scales, p) / 4;
  }

  /** A better point than the model's, or nothing once the gains on offer are lost in rounding. */
  search(model: LinearModel): Point | undefined {
    const { scales, problem } = this;
    const { x, norm } = model.point;
    model.J.norms.forEach((size, j) => {
      if (size > 0) scales[j] = Math.min(Math.max(scales[j], size), LONGEST_MEMORY * size);
    });
    // MINPACK's 100‖Dx‖ is long enough to land where an exponential has died out.
    this.#radius ??= Math.max(scaledNorm(scales, x) || norm, LEAST_RADIUS * norm);
    const gainAt = (trial: Point) => 1 - (trial.norm / norm) ** 2;

    for (;;) {
      const step = model.within(this.#radius, scales);
      const length = Math.min(scaledNorm(scales, step.p), this.#radius);
      const destination = model.destination(step);
      const predicted = model.predictedGain(model.stepTo(destination));
      if (!(predicted > (2 * model.noise) / norm)) return undefined;

      let trial = pointAt(problem, destination);
      if (gainAt(trial) < RATIOS.good * predicted && trial.norm < Infinity) {
        const correction = model.correction(step, trial);
        if (scaledNorm(scales, correction) <= LONGEST_CORRECTION * length) {
          const moved = destination.map((value, j) => value + correction[j]);
          const corrected = pointAt(problem, clamped(problem.box, moved));
          if (corrected.norm < trial.norm) trial = corrected;
        }
      }

      const ratio = gainAt(trial) / predicted;
      if (ratio > RATIOS.good) this.#radius = 2 * length;
      else if (ratio < RATIOS.poor) this.#radius = length / (ratio > 0 ? 2 : 4);
      if (ratio >= RATIOS.accepted) return trial;
    }
  }
}
