/** Adding rows to a state, which either succeeds or changes nothing. */
import { partsOf } from '../kernels/dtype';
import { extent } from '../kernels/operations';
import { indexOf } from '../kernels/view';
import { union } from './merge';
import {
  checkNorms,
  fade,
  isHarmless,
  outOfRange,
  SMALLEST_NORMAL,
  underflowingColumns,
} from './range';
import { reflectIn } from './reflect';
import { clear, loadSpare, rotateIn } from './rotate';
import { type GivenRows, largestEntries, type Rows, sliceRows, weightyRows } from './rows';
import { type State, sumOfCounts } from './state';
import { addNorms, copyTriangle, dataNorms, emptyTriangle, type Triangle } from './triangle';

/**
 * A block may outweigh the rows before it by this much. A reflection would drown lighter ones in
 * the rounding of the block, though they alone may determine some unknown.
 */
const STEEPEST_FADE = 2 ** 8;

/**
 * The roundings of like rows fall one way, as in a long sum, and the cure is that of a blocked sum:
 * a triangle is settled into another after this many steps, or n if that is more.
 */
const LONGEST_RUN = 1024;

/** Reflections work on whole panels, which a few rows do not repay. */
export function fold(T: Triangle, rows: Rows): void {
  if (rows.A.rows > 4 + T.height / 16) return reflectIn(T, rows);
  for (let i = 0; i < rows.A.rows; i++) rotateIn(T, loadSpare(T, rows, i));
}

/** As `fold`, with each row multiplying the weights of all before it by λ. */
function foldForgetting(T: Triangle, rows: Rows, lambda: number): void {
  if (lambda === 1) return fold(T, rows);
  const longest = Math.max(1, Math.floor(-Math.log(STEEPEST_FADE) / Math.log(lambda)));
  for (let first = 0; first < rows.A.rows; first += longest) {
    const count = Math.min(longest, rows.A.rows - first);
    const part = sliceRows(rows, first, count);
    const factors = new Float64Array(count);
    for (let i = 0; i < count; i++) {
      factors[i] = (part.factors?.[i] ?? 1) * lambda ** ((count - 1 - i) / 2);
    }
    fade(T, lambda ** (count / 2));
    fold(T, { ...part, factors });
  }
}

/** Throws if the weights left nothing of a column. The rows are read only if some column is empty. */
function checkNoUnderflow(T: Triangle, norms: Float64Array, rows: Rows): void {
  if (norms.every((norm) => norm >= SMALLEST_NORMAL)) return;
  for (const j of underflowingColumns(T, rows)) {
    if (norms[j] < SMALLEST_NORMAL) throw outOfRange(T, j, 'underflows');
  }
}

/** Makes T the current triangle. Forgetting and removal need all rows in one. */
function advance(state: State, T: Triangle, rows: number): void {
  const isDue = T.steps >= Math.max(LONGEST_RUN, T.cols);
  if (isDue && state.settings.forgetting === 1 && !state.removed) {
    const empty = emptyTriangle(T, T.entries.dtype);
    state.settled = state.settled ? union(state.settled, T) : T;
    state.triangle = empty;
  } else {
    state.triangle = T;
  }
  state.rows = rows;
}

/**
 * Few rows are inspected first and folded in place. For many it is cheaper to fold them into a copy
 * and inspect that, since whatever is not finite shows there.
 */
export function addRows(state: State, given: GivenRows): void {
  const isFew = given.A.rows < state.triangle.cols;
  const rows = weightyRows(given);
  const sizes = isFew ? largestEntries(rows) : undefined;
  if (sizes?.some((size) => !Number.isFinite(size))) given.checkFinite();
  const count = sumOfCounts(state.rows, rows.A.rows);

  const factors = rows.factors ? extent(rows.factors) : [1];
  const isInPlace =
    isFew &&
    factors.every((f) => sizes?.every((size) => isHarmless(size, f))) &&
    underflowingColumns(state.triangle, rows).size === 0;
  const T = isInPlace ? state.triangle : copyTriangle(state.triangle);
  foldForgetting(T, rows, state.settings.forgetting);
  if (!isInPlace) {
    const norms = dataNorms(T);
    if (state.settled) addNorms(norms, dataNorms(state.settled));
    checkNorms(T, norms, given.checkFinite);
    checkNoUnderflow(T, norms, rows);
  }
  advance(state, T, count);
}

/**
 * The quick way for one real row with one right-hand side, which allocates nothing. Returns false,
 * having changed nothing, if an entry is anything but a harmless number.
 */
export function addNumbers(
  state: State,
  row: ArrayLike<unknown>,
  value: number,
  start: number,
  factor: number,
): boolean {
  const { triangle: T, settings } = state;
  const { spare, span, height } = T;
  const count = sumOfCounts(state.rows, 1);
  if (row.length < span || spare.dtype === 'complex128') clear(spare, 0, 0, span + 1);
  const step = partsOf(spare.dtype);
  for (let j = 0, k = indexOf(spare, 0, start % height); j < row.length; j++, k += step) {
    const entry = row[j];
    if (typeof entry !== 'number' || !isHarmless(entry, factor)) return false;
    spare.data[k] = entry * factor;
  }
  if (!isHarmless(value, factor)) return false;
  spare.data[indexOf(spare, 0, span)] = value * factor;

  if (settings.forgetting < 1) fade(T, Math.sqrt(settings.forgetting));
  rotateIn(T, start);
  advance(state, T, count);
  return true;
}
