/** The fit of the rows that a state holds. */
import { OrthantError } from '../errors';
import { rankTolerance } from '../factor/rank';
import { clone } from '../kernels/operations';
import { readOptions } from '../options';
import type { FitState } from '../solve/fit';
import { lstsqReaders, readConstraints } from '../solve/options';
import { fitTriangle } from '../solve/triangle';
import { backwardErrorOf, liveSteps } from './accuracy';
import { fitBanded } from './banded-fit';
import { wholeTriangle } from './merge';
import { effectiveRows, type State } from './state';
import { denseFactor, rightHandSides } from './triangle';

/** A band is solved as a dense triangle up to the first size, and if it must be, up to the second. */
const DENSE_COLUMNS = { always: 128, most: 2048 };

const { ridge, constraints, rcond, solution } = lstsqReaders;
const solveReaders = { ridge, constraints, rcond, solution };

function refuseDense(cols: number, hasRcond: boolean): OrthantError {
  const band = `a band of more than ${DENSE_COLUMNS.most} unknowns, and this has ${cols}`;
  if (hasRcond) return new OrthantError('ERR_TOO_LARGE', `rcond cannot be used on ${band}`);
  return new OrthantError('ERR_SINGULAR', `dependent columns need a ridge or more rows in ${band}`);
}

/** The rank is judged as for a matrix of this many rows, whose cut is near 32u·√rows. */
function rowsOfEqualNoise(state: State): number {
  const rows = effectiveRows(state);
  // The triangle is in double, so float32 data bring their own rounding and none that grows.
  if (state.settings.dtype === 'float32') return Math.min(rows, state.settings.cols);
  return Math.max(rows, Math.floor(liveSteps(state) / 32) ** 2);
}

export function solveState(current: State, given: unknown): FitState {
  const options = readOptions(given, solveReaders);
  const T = wholeTriangle(current);
  const state = { ...current, triangle: T, settled: undefined };
  const { settings } = state;
  const c = clone(rightHandSides(T));
  const rows = effectiveRows(state);
  const rowsForRank = rowsOfEqualNoise(state);
  const backwardError = backwardErrorOf(state);

  if (T.bandwidth < T.cols && T.cols > DENSE_COLUMNS.always) {
    const hasRcond = options.rcond !== undefined;
    const problem = {
      rows,
      backwardError,
      tolerance: rankTolerance(Math.max(rowsForRank, T.bandwidth), settings.dtype),
      ridge: options.ridge,
      constraints:
        options.constraints === undefined
          ? undefined
          : readConstraints(options.constraints, { ...c, cols: T.cols }, c),
    };
    const fit = hasRcond ? undefined : fitBanded(T, problem, settings);
    if (fit) return fit;
    if (T.cols > DENSE_COLUMNS.most) throw refuseDense(T.cols, hasRcond);
  }

  const compression = { rows: rowsForRank, residualNorms: T.residualNorms, backwardError };
  const fit = fitTriangle(denseFactor(T), c, compression, options, settings);
  return { ...fit, degreesOfFreedom: Math.max(0, fit.degreesOfFreedom + rows - rowsForRank) };
}
