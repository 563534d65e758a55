/** What the solvers share: their arguments, and the count and record of their steps. */
import { OrthantError } from '../errors';
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { precision, promote } from '../kernels/dtype';
import { columnNorms, entryNorm } from '../kernels/operations';
import { column, type View } from '../kernels/view';
import { checkFinite, checkRows, type Operand, shapeOf } from '../matrix/checks';
import { readOperand, withDType } from '../matrix/input';
import { toLike, toResult } from '../matrix/output';
import { callback, integer, nonNegative, type Read } from '../options';
import type { LinearMap, MapSource } from './linear-map';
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

/** One solve: AX ≈ B in one dtype, the iterate X, and the steps taken so far. */
export class Run implements Progress {
  readonly A: LinearMap;
  readonly B: View;
  readonly X: View;
  readonly tolerance: number;
  readonly #limit: number;
  readonly #onIteration: Options['onIteration'];
  readonly #isVector: boolean;
  readonly #history: number[] = [];
  #isStopped = false;

  constructor(source: MapSource, b: Operand, options: Options) {
    checkRows(b, source.rows, 'the rows of A');
    checkFinite(b);
    const dtype = promote(source.dtype, b.view.dtype);
    this.B = withDType(b, dtype).view;
    if (entryNorm(this.B) === Infinity) {
      throw new OrthantError('ERR_NOT_FINITE', `the norm of b overflows; rescale b`);
    }
    this.X = allocate(source.cols, b.view.cols, dtype);
    if (options.x0 !== undefined) this.#startAt(withDType(options.x0, dtype));
    this.A = source.mapFor(dtype);
    this.tolerance = options.tolerance ?? (dtype === 'float32' ? 1e-4 : 1e-8);
    this.#limit = options.maxIterations ?? Math.max(10_000, 10 * source.cols);
    this.#onIteration = options.onIteration;
    this.#isVector = b.isVector;
  }

  /** A zero column of B is solved by zero, wherever x0 is. */
  #startAt(x0: Operand): void {
    const { X } = this;
    checkRows(x0, X.rows, 'the columns of A');
    if (x0.view.cols !== X.cols) {
      throw new OrthantError(
        'ERR_SHAPE',
        `x0 is ${shapeOf(x0.view)}, but needs to be ${shapeOf(X)} like x`,
      );
    }
    checkFinite(x0);
    columnNorms(this.B).forEach((norm, j) => {
      if (norm > 0) kernels().copy(column(X, j), column(x0.view, j), 'all');
    });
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

  record(residualNorm: number): void {
    this.#history.push(residualNorm);
    const answer = this.#onIteration?.({ iteration: this.iterations, residualNorm });
    if (answer === false) this.#isStopped = true;
  }

  /** A residual is rounded to the subnormal numbers, and proves nothing finer than their spacing. */
  #canProveConvergence(): boolean {
    const { maxExponent, unitRoundoff } = precision(this.B.dtype);
    const spacing = 2 ** -maxExponent * 2 * unitRoundoff;
    const least = (spacing / Math.max(this.tolerance, unitRoundoff)) * Math.sqrt(this.B.rows);
    return columnNorms(this.B).every((norm) => norm === 0 || norm >= least);
  }

  /** `residualNorm` is the true one of X. */
  result<Solution>(reason: StopReason, residualNorm: number): IterativeResult<Solution> {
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
