/**
 * A better start for a long fit. Nearly all its time goes to the user's function, and the first
 * steps need only a sample of the rows. The answer is still found, and judged, on all of them.
 */
import { columnNorms, selectRows } from '../../kernels/operations';
import { CURVE_SAMPLE } from '../../kernels/tuning';
import type { Differentiator } from './derivatives';
import { minimize } from './minimize';
import { type Model, type Point, pointAt, type Problem, weighted } from './problem';

/** Multiples of the golden ratio share no period with the data. */
const GOLDEN = (Math.sqrt(5) - 1) / 2;

/** A column of J whose entries are all below this share of its norm rests on at least 64 rows. */
const LARGEST_SHARE = 1 / 8;

/** A sample's minimum is off by its own scatter, so it is not worth many digits or many steps. */
const LIMITS = { tolerance: 1e-4, maxIterations: 200 };

/** One row from each run of rows, if there are enough of them. `problem` has no weights yet. */
export function sampleOf(
  problem: Problem,
  subset: (rows: Int32Array) => Model,
  weights?: Float64Array,
): Problem | undefined {
  const { stride, leastRows } = CURVE_SAMPLE;
  const count = Math.floor(problem.model.rows / stride);
  if (count < leastRows) return undefined;
  const rows = new Int32Array(count).map((_, k) => Math.floor(stride * (k + ((k * GOLDEN) % 1))));
  const targets = problem.targets && selectRows(problem.targets, rows);
  const sample = { model: subset(rows), targets, box: problem.box, observations: count };
  return weights
    ? weighted(
        sample,
        Float64Array.from(rows, (i) => weights[i]),
      )
    : sample;
}

/**
 * The minimum of the sample, if it fits the whole better than `start` does. The sample must see the
 * effect of every unknown in many rows, before and after, or it could miss a narrow peak and spoil
 * a good start.
 */
export function startFromSample(
  problem: Problem,
  sample: Problem,
  start: Point,
  differentiator: Differentiator,
): Point | undefined {
  const isRepresentative = (point: Point) => {
    const { J } = differentiator.at(sample, point, false);
    if ('values' in J) return false;
    const [largest, norms] = [columnNorms(J, 'max'), columnNorms(J)];
    const { lower, upper } = sample.box;
    return norms.every((norm, j) => lower[j] === upper[j] || largest[j] < LARGEST_SHARE * norm);
  };
  const first = pointAt(sample, start.x);
  if (!isRepresentative(first)) return undefined;
  const { point, reason } = minimize(sample, first, { differentiator, ...LIMITS });
  if (reason !== 'converged' || !isRepresentative(point)) return undefined;
  const whole = pointAt(problem, point.x);
  return whole.norm < start.norm ? whole : undefined;
}
