/** What the solvers share: their arguments, and the count and record of their steps. */
import { OrthantError } from '../errors';
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { precision, promote } from '../kernels/dtype';
import { entryNorm } from '../kernels/operations';
import { column, vectorView, type View } from '../kernels/view';
import { checkFinite, checkRows, type Operand, shapeOf } from '../matrix/checks';
import { readOperand, withDType } from '../matrix/input';
import { toLike, toResult } from '../matrix/output';
import { callback, integer, nonNegative, type Read } from '../options';
import type { Partition } from '../orthogonal/group/partition';
import { type LinearMap, type MapSource, partitionOf } from './linear-map';
import type { IterativeResult, StopReason } from './types';

export const ITERATIVE_READERS = {
  tolerance: nonNegative,
  maxIterations: integer(),
  x0: readOperand,
  onIteration: callback,
};

type Options = Read<typeof ITERATIVE_READERS>;

/** The steps of a solve, or of one correction within it. */
export interface Progress {
  readonly iterations: number;
  /** How many more steps may be taken. */
  readonly remaining: number;
  /** The reason for ending when no steps remain. */
  readonly interruption: StopReason;
  /** Counts a step. */
  record(residualNorm: number): void;
}

/**
 * A correction's share of a solve: at most `steps`. It has a residual in units of its own, `start`
 * at first, so the history goes on from its last entry in proportion.
 */
export function correctionOf(run: Run, start: number, steps = Infinity): Progress {
  const [last, ratio] = [run.iterations + steps, run.latestResidual / start];
  return {
    get iterations() {
      return run.iterations;
    },
    get remaining() {
      return Math.min(run.remaining, last - run.iterations);
    },
    interruption: 'limit',
    record: (residualNorm) => run.record(ratio * residualNorm),
  };
}

/** The checks that a member of a group can make alone. Returns b and x0 in the dtype of the problem. */
export function checkProblem(
  source: MapSource,
  b: Operand,
  { x0 }: Options,
): { B: View; X0: View | undefined } {
  checkRows(b, source.rows, 'the rows of A');
  checkFinite(b);
  const dtype = promote(source.dtype, b.view.dtype);
  const B = withDType(b, dtype).view;
  if (x0 === undefined) return { B, X0: undefined };

  const start = withDType(x0, dtype);
  checkRows(start, source.cols, 'the columns of A');
  if (start.view.cols !== B.cols) {
    const wanted = shapeOf({ rows: source.cols, cols: B.cols });
    throw new OrthantError(
      'ERR_SHAPE',
      `x0 is ${shapeOf(start.view)}, but needs to be ${wanted} like x`,
    );
  }
  checkFinite(start);
  return { B, X0: start.view };
}

/** One solve: AX ≈ B in one dtype, the iterate X, and the steps taken so far. */
export class Run implements Progress {
  readonly A: LinearMap;
  readonly B: View;
  readonly X: View;
  /** Of the columns of B. */
  readonly rightNorms: Float64Array;
  readonly startsAtZero: boolean;
  readonly tolerance: number;
  readonly #limit: number;
  readonly #partition: Partition;
  readonly #isVector: boolean;
  readonly #history: number[] = [];
  /** Whether any member has an `onIteration`; and this one's, until it has thrown or said to stop. */
  readonly #isWatched: boolean;
  #onIteration: Options['onIteration'];
  #isStopped = false;

  constructor(source: MapSource, b: Operand, options: Options, partition?: Partition) {
    const { B, X0 } = checkProblem(source, b, options);
    const { dtype } = (this.B = B);
    this.A = { ...source.mapFor(dtype, partition), partition };
    this.#partition = partitionOf(this.A);
    const watchers = Float64Array.of(options.onIteration ? 1 : 0);
    this.#partition.sumLater(watchers);
    this.rightNorms = this.#partition.norms(B);
    if (entryNorm(vectorView(this.rightNorms)) === Infinity) {
      throw new OrthantError('ERR_NOT_FINITE', `the norm of b overflows; rescale b`);
    }

    this.X = allocate(source.cols, B.cols, dtype);
    this.startsAtZero = X0 === undefined;
    // A zero column of B is solved by zero, wherever x0 is.
    this.rightNorms.forEach((norm, j) => {
      if (X0 && norm > 0) kernels().copy(column(this.X, j), column(X0, j), 'all');
    });
    this.tolerance = options.tolerance ?? (dtype === 'float32' ? 1e-4 : 1e-8);
    this.#limit = options.maxIterations ?? Math.max(10_000, 10 * (partition?.total ?? source.cols));
    this.#isWatched = watchers[0] > 0;
    this.#onIteration = options.onIteration;
    this.#isVector = b.isVector;
  }

  get iterations(): number {
    return this.#history.length - 1;
  }

  get latestResidual(): number {
    return this.#history[this.iterations];
  }

  get remaining(): number {
    return this.#isStopped ? 0 : this.#limit - this.iterations;
  }

  get interruption(): StopReason {
    return this.#isStopped ? 'stopped' : 'limit';
  }

  /** The reason for ending, when refinement could not mend a solve that first ended by `reason`. */
  failure(reason: StopReason): StopReason {
    if (this.remaining === 0) return this.interruption;
    return reason === 'converged' ? 'stagnation' : reason;
  }

  /** Notes the residual of x0, before any step. */
  begin(residualNorm: number): void {
    if (!Number.isFinite(residualNorm)) {
      throw new OrthantError('ERR_NOT_FINITE', `b − A·x0 overflows ${this.X.dtype}; rescale x0`);
    }
    this.#history.push(residualNorm);
  }

  /** In a group, a wish to stop travels with the next message, so that steps need none of their own. */
  record(residualNorm: number): void {
    this.#history.push(residualNorm);
    if (!this.#isWatched) return;
    const progress = { iteration: this.iterations, residualNorm };
    const goesOn = this.#partition.attempt(() => this.#onIteration?.(progress) !== false);
    if (!goesOn) this.#onIteration = undefined;
    const stops = Float64Array.of(goesOn ? 0 : 1);
    this.#partition.sumLater(stops, () => (this.#isStopped ||= stops[0] > 0));
  }

  /** A residual is rounded to the subnormal numbers, and proves nothing finer than their spacing. */
  #canProveConvergence(): boolean {
    const { maxExponent, unitRoundoff } = precision(this.B.dtype);
    const spacing = 2 ** -maxExponent * 2 * unitRoundoff;
    const least =
      (spacing / Math.max(this.tolerance, unitRoundoff)) * Math.sqrt(this.#partition.total);
    return this.rightNorms.every((norm) => norm === 0 || norm >= least);
  }

  /** `residualNorm` is the true one of X. */
  result<Solution>(reason: StopReason, residualNorm: number): IterativeResult<Solution> {
    if (this.#isWatched) this.#partition.sum(); // the last call may have thrown
    if (reason === 'converged' && !this.#canProveConvergence()) reason = 'stagnation';
    return toResult({
      x: toLike(this.X, { isVector: this.#isVector }) as Solution,
      converged: reason === 'converged',
      reason,
      iterations: this.iterations,
      residualNorm,
      history: Float64Array.from(this.#history),
    });
  }
}
