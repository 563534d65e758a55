/** Stagewise regression (Golub and Businger 1964, section 3): QR that pivots on the residual. */
import { PRIVATE } from '../errors';
import { factorize } from '../factor/factorize';
import { householderQR } from '../factor/householder-qr';
import { pivotedQR } from '../factor/pivoted-qr';
import { rankTolerance } from '../factor/rank';
import type { DType } from '../kernels/dtype';
import {
  beside,
  clone,
  columnNorms,
  entryNorm,
  identityPermutation,
  inversePermutation,
  product,
  scaleColumns,
  scaleRows,
  selectColumns,
} from '../kernels/operations';
import { adjoint, block, column, columnRange, rowRange, type View } from '../kernels/view';
import type { Common, Form, FormOf, MatrixInput, VectorInput } from '../matrix/types';
import { integer, readOptions, real } from '../options';
import { padded } from '../solve/dependence';
import { mapParts } from '../kernels/doubled';
import { Fit, type FitState, fitState } from '../solve/fit';
import { leastSquares, withoutIdleRows } from '../solve/least-squares';
import { whiten } from '../solve/metric';
import { type LstsqOptions, lstsqReaders, readEquations, readProblem } from '../solve/options';
import type { Problem } from '../solve/problem';
import { extent, scaleProblem } from '../solve/system';

/** Options of `stepwise`. */
export interface StepwiseOptions extends Pick<
  LstsqOptions,
  'weights' | 'errorCovariance' | 'ridge'
> {
  /** The most columns to choose. By default all. */
  maxColumns?: number;
  /** Stops before a column that would remove less than this share of the squared residual. By default 0. */
  tolerance?: number;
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
}

/** [A b] reduced to a triangle twice: as weighted, and as given, which alone shows what depends on what. */
function triangles(problem: Problem): { weighted: View; plain: View; unit: number } {
  const { system, rowFactors, rhsFactors, gain } = scaleProblem(problem);
  const plain = beside([system.A.high, system.b.high]);
  const common = extent(rhsFactors)[0] || 1;
  const b = columnRange(plain, system.A.high.cols);
  scaleColumns(
    b,
    b,
    rhsFactors.map((factor) => common / factor),
  );
  const unit = 1 / gain / common;
  if (!system.metric || !rowFactors) {
    const { R } = factorize(plain);
    return { weighted: R, plain: R, unit };
  }
  const { R, permutation } = pivotedQR(whiten(system.metric, clone(plain)), { sortRows: true });
  const data = rowRange(plain, 0, rowFactors.length);
  scaleRows(data, data, rowFactors, 'divide');
  return {
    weighted: selectColumns(R, inversePermutation(permutation)),
    plain: factorize(plain).R,
    unit,
  };
}

/** What is left of the other columns, in their order, once column j is projected out of them. */
function without(M: View, j: number): View {
  const order = identityPermutation(M.cols).copyWithin(1, 0, j).fill(j, 0, 1);
  const work = selectColumns(M, order);
  householderQR(work, 1);
  return block(work, 1, 1);
}

const NEAR_TIE = 1 - 2 ** -20;

function choose(problem: Problem, most: number, tolerance: number) {
  const { rows: m, cols: n } = problem.A.high;
  const start = triangles(problem);
  let { weighted, plain } = start;
  const cut = rankTolerance(Math.max(m, n), problem.dtype);
  const noise = columnNorms(plain).map((norm) => cut * norm);
  const exactFit = cut * entryNorm(columnRange(plain, n));

  const candidates = Array.from(identityPermutation(n));
  const order: number[] = [];
  const history: number[] = [];
  for (;;) {
    const left = candidates.length;
    const [A, r] = [columnRange(weighted, 0, left), columnRange(weighted, left)];
    const residualNorm = entryNorm(r);
    history.push(residualNorm * start.unit);
    if (order.length === most || entryNorm(columnRange(plain, left)) <= exactFit) break;

    const [sizes, remainders] = [columnNorms(A), columnNorms(plain)];
    const gains = columnNorms(product(adjoint(r), A)).map((along, j) =>
      remainders[j] > noise[candidates[j]] ? along / sizes[j] || 0 : -1,
    );
    const [, largest] = extent(gains);
    if (left === 0 || largest < Math.sqrt(tolerance) * residualNorm) break;

    // Beside a heavy row, gains agree to rounding; what each would leave still tells them apart.
    const remaining = gains.map((gain, j) =>
      gain < NEAR_TIE * largest ? Infinity : entryNorm(without(beside([column(A, j), r]), 0)),
    );
    const best = remaining.indexOf(extent(remaining)[0]);
    order.push(...candidates.splice(best, 1));
    [weighted, plain] = [without(weighted, best), without(plain, best)];
  }
  return { kept: Int32Array.from(order), dropped: Int32Array.from(candidates), history };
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
 * at an exact fit. Greedy choices need not make the best subset. Costs O(mn² + n³).
 *
 * @throws As `lstsq` does.
 */
export function stepwise<A extends MatrixInput, B extends VectorInput | MatrixInput>(
  A: A,
  b: B,
  options?: StepwiseOptions,
): StepwiseFit<Common<A, B>, FormOf<B>> {
  const { maxColumns = Infinity, tolerance = 0, ...forms } = readOptions(options, readers);
  const [matrix, rhs] = readEquations(A, b);
  const problem = readProblem(matrix, rhs, forms);
  const { history, ...split } = choose(withoutIdleRows(problem), maxColumns, tolerance);

  const chosen = mapParts(problem.A, (part) => selectColumns(part, split.kept));
  const solution = padded(leastSquares({ ...problem, A: chosen }), split);
  const state = fitState(solution, problem.dtype, rhs.isVector);
  const result: StepwiseState = {
    ...state,
    order: split.kept,
    history: Float64Array.from(history),
  };
  return StepwiseFit.adopt(result);
}
