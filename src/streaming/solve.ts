/** The fit of the rows that a state holds. */
import { rankCut } from '../factor/rank';
import { denseFactor } from '../factor/triangular/banded';
import { allocate } from '../kernels/allocate';
import { clone, identityPermutation } from '../kernels/operations';
import { DENSE_BAND_ORDER } from '../kernels/tuning';
import { setEntry, vectorView } from '../kernels/view';
import { readOptions } from '../options';
import { boundedLeastSquares } from '../solve/bounded/bounded';
import { lstsqReaders, readBox, readConstraints, readRidge } from '../solve/options';
import type { Compression, FoldedBand, GivenProblem } from '../solve/problem';
import { type FitState, fitState } from '../solve/result/state';
import { MOST_DENSE_COLUMNS } from '../solve/routes/banded';
import { backwardErrorOf, noiseOf } from './accuracy';
import { isAllKnown, knownEquations } from './forgetting';
import { wholeTriangle } from './merge';
import { reflectIn } from './reflect';
import { effectiveRows, type State } from './state';
import { copyTriangle, dataNorms, rightHandSides, type Triangle } from './triangle';

const { ridge, constraints, bounds, rcond, solution } = lstsqReaders;
const solveReaders = { ridge, constraints, bounds, rcond, solution };

/** With the rows diag(√ridge) folded in, and a row of the identity for each unknown that has no other. */
function withRidge(T: Triangle, ridge: Float64Array | undefined): FoldedBand {
  const R = copyTriangle(T);
  if (ridge) {
    const A = vectorView(ridge.map(Math.sqrt));
    reflectIn(R, { A, b: allocate(T.cols, T.rhs, 'float64'), starts: identityPermutation(T.cols) });
  }
  const norms = dataNorms(R).subarray(0, T.cols);
  norms.forEach((norm, j) => norm > 0 || setEntry(R.entries, j, j % R.height, 1));
  return { R, c: rightHandSides(R), norms, residualNorms: R.residualNorms };
}

const FADED = 'forgetting has left too little of some direction to tell it from rounding';

/** The problem without the directions that have faded into rounding, if there are any. */
function withoutFaded(problem: GivenProblem, T: Triangle): GivenProblem | undefined {
  const compression = problem.compression as Compression;
  const { backwardError, noise } = compression;
  const folded = withRidge(T, undefined);
  if (isAllKnown(folded, backwardError) || T.cols > MOST_DENSE_COLUMNS) return undefined;
  const cut = rankCut(T.cols, problem.dtype, noise);
  const known = knownEquations(denseFactor(T), folded, backwardError, {
    cut,
    hasRidge: !!problem.ridge,
  });
  if (known === undefined) return undefined;
  const { A, b, residualNorms } = known;
  return {
    ...problem,
    A: { high: A },
    b: { high: b },
    compression: { ...compression, residualNorms },
  };
}

/**
 * Fits Rx ≈ c, at any rank. Refinement cannot undo the rounding in R, and the bound counts it. The
 * residual has no rows; its norms are the whole fit's.
 */
export function solveState(current: State, given: unknown): FitState {
  const options = readOptions(given, solveReaders);
  const T = wholeTriangle(current);
  const state = { ...current, triangle: T, settled: undefined };
  const { dtype, isVector } = state.settings;
  const c = clone(rightHandSides(T));
  const isBand = T.bandwidth < T.cols && T.cols > DENSE_BAND_ORDER;
  const problem: GivenProblem = {
    A: isBand ? { R: T, withRidge: (ridge) => withRidge(T, ridge) } : { high: denseFactor(T) },
    b: { high: c },
    dtype,
    ridge: readRidge(options.ridge, T.cols),
    constraints:
      options.constraints === undefined
        ? undefined
        : readConstraints(options.constraints, { ...c, cols: T.cols }, c),
    compression: {
      rows: effectiveRows(state),
      residualNorms: T.residualNorms,
      backwardError: backwardErrorOf(state),
      noise: noiseOf(state),
    },
  };
  const known = state.settings.forgetting < 1 ? withoutFaded(problem, T) : undefined;
  const solution = boundedLeastSquares(
    known ?? problem,
    readBox(options, { cols: T.cols, dtype }),
    options,
  );
  const caveat = known && solution.error === Infinity ? FADED : solution.caveat;
  return fitState({ ...solution, caveat, residual: allocate(0, c.cols, dtype) }, dtype, isVector);
}
