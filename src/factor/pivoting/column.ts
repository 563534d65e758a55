/**
 * Golub and Businger's (1964) rule, the column of largest remaining norm, many steps ahead.
 *
 * Those pivots are also the pivots of a Cholesky factorization of AᴴA, whose diagonal holds the
 * downdated norms, and that factorization runs on matrix products. Downdating cancels, so as in
 * Dax (2000) a norm is believed only while it stands well above the rounding error of what it was
 * computed from. There the block ends, and the next starts afresh from the reflected matrix.
 */
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { precision } from '../../kernels/dtype';
import { columnNorms, identityPermutation } from '../../kernels/operations';
import {
  adjoint,
  block,
  column,
  columnRange,
  imaginaryAt,
  realAt,
  rowRange,
  setEntry,
  transposed,
  type View,
} from '../../kernels/view';
import { isModerate, moderated } from '../scaling';
import { bringForward } from './blocks';

const PANEL_WIDTH = 64;

/** Past this many columns to a row, AᴴA is too large to be worth forming. */
const WIDEST_GRAM = 2;

/** The columns in contention. */
interface Candidates {
  /** The squared norms at the start of the block. */
  readonly initial: Float64Array;
  /** The downdated squared norms; −∞ once chosen. */
  readonly remaining: Float64Array;
  /** Writes column j of the Gram matrix, and under it the probe's entry. */
  loadColumn(target: View, j: number): void;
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
  for (let t = 0; t < L.cols; t++) {
    let pivot = 0;
    let largestInitial = 0;
    for (let j = 0; j < n; j++) {
      if (remaining[j] > remaining[pivot]) pivot = j;
      if (initial[j] > largestInitial && remaining[j] > -Infinity) largestInitial = initial[j];
    }
    const next = column(L, t);
    loadColumn(next, pivot);
    kernels().multiply(next, columnRange(L, 0, t), adjoint(block(L, pivot, 0, 1, t)), -1, 1);

    const carried = realAt(next, n);
    const probe = carried + (carried < 0 ? -1 : 1) * Math.sqrt(initial[pivot]);
    setEntry(next, n, 0, probe, imaginaryAt(next, n));
    const norm = Math.sqrt(remaining[pivot]);
    const isBelieved = remaining[pivot] >= trust * Math.max(probe ** 2, largestInitial);
    if (!isBelieved || !isModerate(norm, L.dtype)) return pivots.subarray(0, t);

    kernels().add(next, next, 1 / norm, 0);
    for (let j = 0; j < n; j++) remaining[j] -= realAt(next, j) ** 2 + imaginaryAt(next, j) ** 2;
    remaining[pivot] = -Infinity;
    pivots[t] = pivot;
  }
  return pivots;
}

/** One panel, with each column of AᴴA formed when it is needed. */
function fromColumns(A: View, squares: Float64Array, most: number): Int32Array {
  return choosePanel(allocate(A.cols + 1, most, A.dtype), {
    initial: squares,
    remaining: squares.slice(),
    loadColumn: (target, j) =>
      kernels().multiply(rowRange(target, 0, A.cols), adjoint(A), column(A, j), 1, 0),
  });
}

/** Panel after panel, each followed by an update of the Schur complement in AᴴA. */
function fromGram(A: View, squares: Float64Array, most: number): Int32Array {
  const n = A.cols;
  const G = allocate(n + 1, n, A.dtype);
  kernels().choleskyPass({ X: A, gram: rowRange(G, 0, n) });
  const panel = allocate(n + 1, Math.min(PANEL_WIDTH, most), A.dtype);
  const order = identityPermutation(n);
  const downdated = squares.slice();

  for (let done = 0; ;) {
    const columns = order.subarray(done);
    const schur = block(G, done, done);
    const L = block(panel, done, 0, schur.rows, Math.min(panel.cols, most - done));
    const remaining = new Float64Array(columns.length).map((_, j) => downdated[columns[j]]);
    const pivots = choosePanel(L, {
      initial: remaining.map((_, j) => squares[columns[j]]),
      remaining,
      loadColumn: (target, j) => kernels().copy(target, column(schur, j), 'all'),
    });
    columns.forEach((original, j) => (downdated[original] = remaining[j]));

    const count = pivots.length;
    done += count;
    const isLast = done === most || count < L.cols;
    const moved = isLast ? [] : [schur, transposed(schur), transposed(L)];
    bringForward(pivots, columns, ...moved);
    if (isLast) return order.subarray(0, done);
    const survivors = adjoint(rowRange(L, count, n - done));
    kernels().multiply(block(G, done, done), rowRange(L, count), survivors, -1, 1);
  }
}

/** The next pivots of A, at least one and at most `limit`. */
export function greedyPivots(A: View, limit = Infinity): Int32Array {
  const most = Math.min(A.rows, A.cols, limit);
  const { scaled } = moderated(A);
  const squares = columnNorms(scaled).map((norm) => norm * norm);
  if (squares.every((square) => square === 0)) return identityPermutation(most);
  const pivots =
    A.cols > WIDEST_GRAM * A.rows
      ? fromColumns(scaled, squares, Math.min(most, limit === Infinity ? PANEL_WIDTH : limit))
      : fromGram(scaled, squares, most);
  // The first pivot rests on no downdate, and is right even where its square is out of range.
  if (pivots.length > 0) return pivots;
  return Int32Array.of(squares.indexOf(squares.reduce((a, b) => Math.max(a, b))));
}
