/** Removing rows from a state, for as long as what remains can be trusted. */
import { OrthantError } from '../errors';
import { removalError } from './accuracy';
import { fold } from './add';
import { peaksOf, wholeTriangle } from './merge';
import { checkNorms } from './range';
import { addLeftover, loadSpare, rotateOut } from './rotate';
import { type GivenRows, weightyRows } from './rows';
import { type History, type State, sumOfCounts } from './state';
import { copyTriangle, emptyTriangle } from './triangle';

/** What remains must stand for the remaining rows to six digits. */
const MOST_BACKWARD_ERROR = 1e-6;

/** The covariance keeps this relative accuracy, and so the rank is beyond doubt. */
const MOST_DISTORTION = 1e-3;

/** In the residual norm, relative to ‖b‖. That of an exact fit is the root of a rounding error. */
const MOST_RESIDUAL_ERROR = 1e-5;

function breakdown(cause: string): OrthantError {
  return new OrthantError(
    'ERR_BREAKDOWN',
    `the rows cannot be removed: ${cause}; add the rows that are to remain to a new accumulator`,
  );
}

const DEPENDENT = 'they were never added, or the rest would not determine every unknown';

/** Judges all removals so far. `shortfalls` are by how much the residual norms could not pay. */
function checkTrustworthy(state: State, removed: History, shortfalls: Float64Array): void {
  const { backwardError, distortion, residualNoise, sizes } = removalError(state, removed);
  if (!(backwardError <= MOST_BACKWARD_ERROR && distortion <= MOST_DISTORTION)) {
    throw breakdown('the rounding left by removed rows would be too large beside the rest');
  }
  residualNoise.forEach((noise, j) => {
    if ((shortfalls[j] / sizes[j]) ** 2 > noise) throw breakdown('they were never added');
    const norm = state.triangle.residualNorms[j] / sizes[j];
    if (Math.min(Math.sqrt(noise), noise / norm || 0) <= MOST_RESIDUAL_ERROR) return;
    throw breakdown('the rounding left by removed rows would hide the residual of the rest');
  });
}

/** The state without these rows. The given one is left as it is. */
export function withoutRows(state: State, given: GivenRows): State {
  const { settings, removed } = state;
  if (settings.forgetting < 1) {
    throw new OrthantError(
      'ERR_INVALID_ARGUMENT',
      'remove cannot be used with forgetting, which changes the weight of every row',
    );
  }
  if (state.window) {
    throw new OrthantError(
      'ERR_INVALID_ARGUMENT',
      'remove cannot be used with a window, which drops its oldest rows itself',
    );
  }
  given.checkFinite();
  const rows = weightyRows(given);
  const count = rows.A.rows;
  if (count === 0) return state;
  if (state.rows - count < settings.cols) {
    throw breakdown(`taking ${count} of ${state.rows} leaves fewer rows than unknowns`);
  }

  const T = wholeTriangle(state);
  const peaks = peaksOf(T, removed);
  const taken = new Float64Array(T.rhs);
  for (let i = 0; i < count; i++) {
    if (!rotateOut(T, loadSpare(T, rows, i))) throw breakdown(DEPENDENT);
    addLeftover(taken, T);
  }
  const shortfalls = taken.map((norm, j) => {
    const had = T.residualNorms[j];
    const difference = Math.sqrt(Math.abs(had - norm)) * Math.sqrt(had + norm);
    T.residualNorms[j] = had > norm ? difference : 0;
    return had > norm ? 0 : difference;
  });

  const D = removed ? copyTriangle(removed.triangle) : emptyTriangle(T, T.entries.dtype);
  fold(D, rows);
  checkNorms(D);
  const history = {
    rows: sumOfCounts(removed?.rows ?? 0, count),
    triangle: D,
    peaks,
  };
  const next = { settings, triangle: T, rows: state.rows - count, removed: history };
  checkTrustworthy(next, history, shortfalls);
  return next;
}
