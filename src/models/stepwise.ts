import { PRIVATE } from '../errors';
import type { DType } from '../kernels/dtype';
import { checkNoOverflow } from '../matrix/checks';
import type { Common, Form, FormOf, MatrixInput, VectorInput } from '../matrix/types';
import { integer, readOptions, real } from '../options';
import { type LstsqOptions, lstsqReaders, readEquations, readProblem } from '../solve/options';
import { Fit } from '../solve/result/fit';
import { type FitState, fitState } from '../solve/result/state';
import { fitColumns, padded } from '../solve/routes/basic';
import { densified } from '../solve/routes/index';
import { solutionOf } from '../solve/solution';
import { withoutMaskedRows } from '../solve/system/reduction';
import { selectForward } from './forward-selection';

/** Options of `stepwise`. */
export interface StepwiseOptions extends Pick<
  LstsqOptions,
  'weights' | 'errorCovariance' | 'ridge'
> {
  /** The most columns to choose. By default all. */
  maxColumns?: number | undefined;
  /** Stops before a column that would remove less than this share of the squared residual. By default 0. */
  tolerance?: number | undefined;
}

/** @internal */
export interface StepwiseState extends FitState {
  readonly order: Int32Array;
  readonly history: Float64Array;
}

/** The result of `stepwise`: the fit by the chosen columns, with zeros in x for the others. */
export class StepwiseFit<D extends DType = 'float64', F extends Form = 'vector'> extends Fit<D, F> {
  /** The chosen columns of A, first choice first. */
  readonly order: Int32Array;
  /** Entry k is the norm of what is minimized, any ridge included, by the first k choices. */
  readonly history: Float64Array;

  private constructor(key: symbol, state: unknown) {
    super(key, state);
    this.order = (state as StepwiseState).order.slice();
    this.history = (state as StepwiseState).history.slice();
  }

  /** @internal */
  static override adopt<D extends DType, F extends Form>(state: FitState): StepwiseFit<D, F> {
    return new StepwiseFit<D, F>(PRIVATE, state);
  }

  /** 1 for the chosen columns. The others have no estimate. */
  override get estimable(): Uint8Array {
    const { x, order } = Fit.stateOf(this) as StepwiseState;
    const estimable = new Uint8Array(x.rows);
    for (const j of order) estimable[j] = 1;
    return estimable;
  }
}

const readers = {
  weights: lstsqReaders.weights,
  errorCovariance: lstsqReaders.errorCovariance,
  ridge: lstsqReaders.ridge,
  maxColumns: integer(),
  tolerance: real('a number from 0 to 1', (value) => value >= 0 && value <= 1),
};

/**
 * Forward selection: adds, one at a time, the column of A that lowers the residual most, and then
 * fits the chosen ones as `lstsq` does. It passes over columns that depend on those chosen, and stops
 * at an exact fit. Greedy choices need not make the best subset. Costs a QR of A, and O(n·min(m, n))
 * for each choice.
 *
 * @throws As `lstsq` does; `errorCovariance` must be definite.
 */
export function stepwise<A extends MatrixInput, B extends VectorInput | MatrixInput>(
  A: A,
  b: B,
  options?: StepwiseOptions,
): StepwiseFit<Common<A, B>, FormOf<B>> {
  const { maxColumns = Infinity, tolerance = 0, ...forms } = readOptions(options, readers);
  const [matrix, rhs] = readEquations(A, b);
  const given = densified(readProblem(matrix, rhs, forms));
  const { problem = given, restore } = withoutMaskedRows(given) ?? {};
  const { history, ...columns } = selectForward(problem, maxColumns, tolerance);

  const solution = solutionOf(problem, padded(fitColumns(problem, columns.kept, {}), columns));
  checkNoOverflow(solution.x.high, 'x');
  const state = fitState(restore?.(solution) ?? solution, problem.dtype, rhs.isVector);
  const result: StepwiseState = {
    ...state,
    order: columns.kept,
    history: Float64Array.from(history),
  };
  return StepwiseFit.adopt(result);
}
