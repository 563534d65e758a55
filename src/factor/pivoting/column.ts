/**
 * Golub and Businger's (1964) rule, the column of largest remaining norm, many steps ahead.
 *
 * Those pivots are also the pivots of a Cholesky factorization of AᴴA, whose diagonal holds the
 * downdated norms, and that factorization runs on matrix products. Downdating cancels, so as in
 * Dax (2000) a norm is believed only while it stands well above the rounding error of what it was
 * computed from. There the block ends, and the next starts afresh from the reflected matrix.
 */
import { allocate, reserve } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { precision } from '../../kernels/dtype';
import { columnNorms, identityPermutation, stack } from '../../kernels/operations';
import { GRAM_SPEEDUP, PIVOT_PANEL, WIDEST_GRAM } from '../../kernels/tuning';
import {
  adjoint,
  block,
  column,
  columnRange,
  imaginaryAt,
  indexOf,
  realAt,
  rowRange,
  setEntry,
  transposed,
  type View,
} from '../../kernels/view';
import { isModerate, multiple, normalizer } from '../scaling';
import { closeGaps, type PivotRule, pivotsFirst, reorder } from './blocks';

/** The columns in contention. */
interface Candidates {
  /** The squared norms at the start of the block; 0 once chosen. */
  readonly initial: Float64Array;
  /** The downdated squared norms; −∞ once chosen. */
  readonly remaining: Float64Array;
  /** Writes column j of the Gram matrix, and under it the probe's entry. */
  loadColumn(target: View, j: number): void;
}

function indexOfLargest(values: Float64Array): number {
  let best = 0;
  let largest = values[0];
  for (let j = 1; j < values.length; j++) if (values[j] > largest) largest = values[(best = j)];
  return best;
}

/** Takes the squared magnitudes in a contiguous column from `squares`, and finds the largest left. */
function downdate(squares: Float64Array, entries: View): number {
  const { data } = entries;
  const isComplex = entries.dtype === 'complex128';
  let best = 0;
  let largest = -Infinity;
  for (let j = 0, next = indexOf(entries, 0, 0); j < squares.length; j++) {
    let square = squares[j] - data[next] * data[next++];
    if (isComplex) square -= data[next] * data[next++];
    squares[j] = square;
    if (square > largest) largest = squares[(best = j)];
  }
  return best;
}

/**
 * Fills columns of the Cholesky factor L, rows unpermuted, while pivots can be believed.
 *
 * The error in a downdated square is u‖a‖², and more if projecting a takes large coefficients, as
 * in Kahan's matrix. The extra last row of L measures both: it solves for a right-hand side of
 * ±‖a‖, with signs that make it grow.
 */
function choosePanel(L: View, { initial, remaining, loadColumn }: Candidates): Int32Array {
  const n = remaining.length;
  const trust = Math.sqrt(precision(L.dtype).unitRoundoff);
  const pivots = new Int32Array(L.cols);
  let longest = indexOfLargest(initial);
  for (let t = 0, pivot = indexOfLargest(remaining); t < L.cols; t++) {
    const next = column(L, t);
    loadColumn(next, pivot);
    kernels().multiply(next, columnRange(L, 0, t), adjoint(block(L, pivot, 0, 1, t)), -1, 1);

    const carried = realAt(next, n);
    const probe = carried + (carried < 0 ? -1 : 1) * Math.sqrt(initial[pivot]);
    setEntry(next, n, 0, probe, imaginaryAt(next, n));
    const norm = Math.sqrt(remaining[pivot]);
    const isBelieved = remaining[pivot] >= trust * Math.max(probe ** 2, initial[longest]);
    if (!isBelieved || !isModerate(norm, L.dtype)) return pivots.subarray(0, t);

    kernels().add(next, next, 1 / norm, 0);
    remaining[pivot] = -Infinity;
    initial[pivot] = 0;
    if (pivot === longest) longest = indexOfLargest(initial);
    pivots[t] = pivot;
    pivot = downdate(remaining, next);
  }
  return pivots;
}

/** One panel, with each column of AᴴA formed when it is needed. */
function fromColumns(A: View, squares: Float64Array, most: number): Int32Array {
  return choosePanel(allocate(A.cols + 1, most, A.dtype), {
    initial: squares.slice(),
    remaining: squares.slice(),
    loadColumn: (target, j) =>
      kernels().multiply(rowRange(target, 0, A.cols), adjoint(A), column(A, j), 1, 0),
  });
}

function fromGram(A: View, squares: Float64Array, most: number): Int32Array {
  const G = reserve(A.cols + 1, A.cols, A.dtype);
  kernels().choleskyPass({ X: A, gram: rowRange(G, 0, A.cols) });
  return byPanels(G, squares, most);
}

/** The pivots that a Gram matrix of moderate size can be believed for. */
export function believedPivots(G: View): Int32Array {
  const squares = new Float64Array(G.rows).map((_, j) => realAt(G, j, j));
  return byPanels(stack([G], G.rows + 1), squares, G.rows);
}

/** Panel after panel, each followed by an update of the Schur complement. G has a spare last row. */
function byPanels(G: View, squares: Float64Array, most: number): Int32Array {
  const n = G.cols;
  kernels().fill(rowRange(G, n), 0, 0);
  const panel = allocate(n + 1, Math.min(PIVOT_PANEL, most), G.dtype);
  const [initial, remaining] = [squares.slice(), squares.slice()];
  const chosen = identityPermutation(n);

  for (let done = 0; ;) {
    const schur = block(G, done, done);
    const L = block(panel, done, 0, schur.rows, Math.min(panel.cols, most - done));
    const candidates = {
      initial: initial.subarray(done),
      remaining: remaining.subarray(done),
      loadColumn: (target: View, j: number) => kernels().copy(target, column(schur, j), 'all'),
    };
    const pivots = choosePanel(L, candidates);
    const count = pivots.length;
    const order = pivotsFirst(pivots, schur.cols);
    reorder(chosen.subarray(done), order);
    done += count;
    if (done === most || count < L.cols) return chosen.subarray(0, done);

    reorder(candidates.initial, order);
    reorder(candidates.remaining, order);
    for (const X of [schur, transposed(columnRange(schur, count)), transposed(L)]) {
      closeGaps(X, order, count);
    }
    const survivors = adjoint(rowRange(L, count, n - done));
    kernels().multiply(block(G, done, done), rowRange(L, count), survivors, -1, 1);
  }
}

/** At least one pivot and at most `limit`, by one of the two searches, at any scale of A. */
function search(A: View, limit: number, find: typeof fromGram): Int32Array {
  const most = Math.min(A.rows, A.cols, limit);
  let scaled = A;
  let norms = columnNorms(A);
  const largest = norms[indexOfLargest(norms)];
  if (largest === 0) return identityPermutation(most);
  if (!isModerate(largest, A.dtype)) {
    scaled = multiple(A, normalizer(largest, A.dtype));
    norms = columnNorms(scaled);
  }
  // The first pivot rests on no downdate, so it is always believed.
  return find(
    scaled,
    norms.map((norm) => norm * norm),
    most,
  );
}

/** The next few pivots of A, in O(mn) each. */
export function fewPivots(A: View, limit: number): Int32Array {
  return search(A, limit, fromColumns);
}

/** Forms AᴴA only while blocks are long enough to repay it, so no matrix costs more than O(mn²). */
export const columnRule: PivotRule = (trailing, { last, wanted }) => {
  if (trailing.cols > WIDEST_GRAM * trailing.rows)
    return fewPivots(trailing, Math.min(wanted, PIVOT_PANEL));
  const breakEven = Math.ceil(trailing.cols / GRAM_SPEEDUP);
  const wasShort = last !== undefined && last.R.rows < breakEven;
  if (wasShort || wanted < breakEven) return fewPivots(trailing, Math.min(wanted, breakEven));
  return search(trailing, wanted, fromGram);
};
