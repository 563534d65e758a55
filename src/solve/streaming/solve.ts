/** The fit of the rows that a state holds. */
import { OrthantError } from '../../errors';
import { rankTolerance } from '../../factor/rank';
import { clone } from '../../kernels/operations';
import { readOptions } from '../../options';
import type { FitState } from '../fit';
import { lstsqReaders } from '../options';
import { fitTriangle } from '../triangle';
import { backwardErrorOf, lifetime } from './accuracy';
import { fitBanded } from './banded-fit';
import { wholeTriangle } from './merge';
import { effectiveRows, type State } from './state';
import { denseFactor, rightHandSides } from './triangle';

/** A band is solved as a dense triangle up to the first size, and if it must be, up to the second. */
const DENSE_COLUMNS = { always: 128, most: 2048 };

const { ridge, constraints, rcond, solution } = lstsqReaders;
const solveReaders = { ridge, constraints, rcond, solution };

function refuseDense({ cols }: State['settings'], option?: string): OrthantError {
  const limit = `more than ${DENSE_COLUMNS.most} unknowns, and this has ${cols}`;
  return option
    ? new OrthantError('ERR_TOO_LARGE', `${option} cannot be used on a band of ${limit}`)
    : new OrthantError(
        'ERR_SINGULAR',
        `the columns are dependent, which needs a ridge or more rows in a band of ${limit}`,
      );
}

/** The rank is judged as for a matrix of this many rows, whose cut is near 32u·√rows. */
function rowsOfEqualNoise(state: State): number {
  const rows = effectiveRows(state);
  // The triangle is in double, so float32 data bring their own rounding and none that grows.
  if (state.settings.dtype === 'float32') return Math.min(rows, state.settings.cols);
  return Math.max(rows, Math.floor(lifetime(state) / 32) ** 2);
}

export function solveState(current: State, given: unknown): FitState {
  const options = readOptions(given, solveReaders);
  const T = wholeTriangle(current);
  const state = { ...current, triangle: T, settled: undefined };
  const { settings } = state;
  const rows = effectiveRows(state);
  const rowsForRank = rowsOfEqualNoise(state);
  const backwardError = backwardErrorOf(state);

  if (T.bandwidth < T.cols && T.cols > DENSE_COLUMNS.always) {
    const option = (['constraints', 'rcond'] as const).find((name) => name in options);
    const tolerance = rankTolerance(rowsForRank, T.bandwidth, settings.dtype);
    const fit = option
      ? undefined
      : fitBanded(T, { rows, backwardError }, { ...options, tolerance }, settings);
    if (fit) return fit;
    if (T.cols > DENSE_COLUMNS.most) throw refuseDense(settings, option);
  }

  const compression = { rows: rowsForRank, residualNorms: T.residualNorms, backwardError };
  const fit = fitTriangle(denseFactor(T), clone(rightHandSides(T)), compression, options, settings);
  return { ...fit, degreesOfFreedom: Math.max(0, fit.degreesOfFreedom + rows - rowsForRank) };
}
