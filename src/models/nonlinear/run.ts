/** What `curveFit` and `lstsqNonlinear` do alike: read the start and the options, and run the fit. */
import { OrthantError } from '../../errors';
import { checkSize } from '../../kernels/allocate';
import { multiple } from '../../factor/scaling';
import { identityPermutation } from '../../kernels/operations';
import { realAt, type View } from '../../kernels/view';
import { readReals, readVector } from '../../matrix/input';
import { callback, deferred, integer, nonNegative, type Read } from '../../options';
import { clamped, readBounds } from '../../solve/bounds-option';
import { readWeights } from '../../solve/options';
import { Differentiator } from './derivatives';
import { minimize } from './minimize';
import { type Model, pointAt, type Problem, weighted } from './problem';
import type { NonlinearState } from './result';
import { sampleOf, startFromSample } from './sample';

export const NONLINEAR_READERS = {
  weights: deferred,
  bounds: deferred,
  tolerance: nonNegative,
  maxIterations: integer(),
  onIteration: callback,
};

/** Eight digits. The step that passes the test is still taken, and usually adds two more. */
const DEFAULT_TOLERANCE = 1e-8;

/** Curved valleys take hundreds of steps. */
const DEFAULT_ITERATIONS = 2000;

/** A model as a user posed it, with the words for its parts. */
export interface Posed {
  readonly model: Model;
  readonly targets?: View;
  /** Completes "… to match". */
  readonly source: string;
  /** Names value i. */
  cell(i: number): string;
  /** The model of some rows alone, if that costs less than the whole. */
  readonly subset?: (rows: Int32Array) => Model;
}

export function readStart(start: unknown): Float64Array {
  const { rows } = readVector(start, 'start').view;
  if (rows > 0) return readReals(start, 'start', rows, 'itself').slice();
  throw new OrthantError('ERR_SHAPE', 'start is empty, but needs a value for each parameter');
}

/** The error for a function that is not finite at the start, in the first row that counts. */
function undefinedAtStart({ cell }: Posed, values: View, weights?: Float64Array): OrthantError {
  const i = identityPermutation(values.rows).findIndex(
    (row) => !Number.isFinite(realAt(values, row)) && weights?.[row] !== 0,
  );
  const fault = i < 0 ? 'the norm of the residual overflows' : `${cell(i)} is ${realAt(values, i)}`;
  return new OrthantError(
    'ERR_NOT_FINITE',
    `${fault} at the start; give start an entry for each parameter, such that every value is finite`,
  );
}

export function fitPosed(
  posed: Posed,
  start: Float64Array,
  options: Read<typeof NONLINEAR_READERS>,
): NonlinearState {
  const { model, targets, source, subset } = posed;
  const {
    tolerance = DEFAULT_TOLERANCE,
    maxIterations = DEFAULT_ITERATIONS,
    onIteration,
  } = options;
  // One that is given may be sparse.
  if (!model.jacobian) {
    checkSize(model.rows, start.length, 'float64', 'the Jacobian');
    checkSize(model.rows + start.length, start.length, 'float64', 'the damped Jacobian');
  }
  const weights = readWeights(options.weights, model.rows, source);
  const box = readBounds(options.bounds, start.length, 'start');
  const plain: Problem = { model, targets, box, observations: model.rows };
  const problem = weights ? weighted(plain, weights) : plain;
  if (problem.observations === 0) {
    throw new OrthantError('ERR_SHAPE', 'there is nothing to fit: no point has a positive weight');
  }

  const first = pointAt(problem, clamped(box, start));
  if (first.norm === Infinity) throw undefinedAtStart(posed, first.values, weights);
  const differentiator = new Differentiator(start.length);
  const sample = subset && maxIterations > 0 ? sampleOf(plain, subset, weights) : undefined;
  const nearer = sample && startFromSample(problem, sample, first, differentiator);
  const controls = { differentiator, tolerance, maxIterations, onIteration };
  const { point, ...minimum } = minimize(problem, nearer ?? first, controls);
  const { residual } = weights ? pointAt(plain, point.x) : point;
  return {
    ...minimum,
    x: point.x,
    box,
    steps: differentiator.steps,
    residual: targets ? multiple(residual, -1) : residual,
    residualNorm: point.norm,
    degreesOfFreedom: Math.max(0, problem.observations - minimum.information.rank),
  };
}
