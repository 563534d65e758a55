/** The fit of the rows that a state holds. */
import { denseFactor } from '../factor/triangular/banded';
import { allocate } from '../kernels/allocate';
import { clone, identityPermutation } from '../kernels/operations';
import { DENSE_BAND_ORDER } from '../kernels/tuning';
import { vectorView } from '../kernels/view';
import { readOptions } from '../options';
import { lstsqReaders, readConstraints, readRidge } from '../solve/options';
import type { FoldedBand, GivenProblem } from '../solve/problem';
import { type FitState, fitState } from '../solve/result/state';
import { leastSquares } from '../solve/routes/index';
import { backwardErrorOf, noiseOf } from './accuracy';
import { wholeTriangle } from './merge';
import { reflectIn } from './reflect';
import { effectiveRows, type State } from './state';
import { copyTriangle, dataNorms, rightHandSides, type Triangle } from './triangle';

const { ridge, constraints, rcond, solution } = lstsqReaders;
const solveReaders = { ridge, constraints, rcond, solution };

/** A copy of the triangle, with the rows diag(√ridge) folded in. */
function withRidge(T: Triangle, ridge: Float64Array | undefined): FoldedBand {
  const R = copyTriangle(T);
  if (ridge) {
    const A = vectorView(ridge.map(Math.sqrt));
    reflectIn(R, { A, b: allocate(T.cols, T.rhs, 'float64'), starts: identityPermutation(T.cols) });
  }
  const norms = dataNorms(R).subarray(0, T.cols);
  return { R, c: rightHandSides(R), norms, residualNorms: R.residualNorms };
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
  const residual = allocate(0, c.cols, dtype);
  return fitState({ ...leastSquares(problem, options), residual }, dtype, isVector);
}
