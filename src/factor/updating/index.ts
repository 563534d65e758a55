/** The updates of a `QR`: their arguments, its permutation, and the rounding it has gathered. */
import { OrthantError } from '../../errors';
import { checkSize } from '../../kernels/allocate';
import { type DType, precision, promote } from '../../kernels/dtype';
import {
  columnNorms,
  converted,
  identityPermutation,
  reals,
  selectRows,
} from '../../kernels/operations';
import { hypot } from '../../kernels/scalar';
import { transposed, type View } from '../../kernels/view';
import { checkFinite, checkNoOverflow, checkRows, type Operand } from '../../matrix/checks';
import { readOperand } from '../../matrix/input';
import { integer } from '../../options';
import { normsOf, type QRState, thinQ } from '../qr-state';
import { describe } from '../unitary';
import * as changes from './changes';
import { around, type Run, runsOf } from './runs';
import { mayOverflow, moved, type Sized } from './sizes';
import { reorthogonalizationPeriod, reorthogonalize } from './thin';

function readFinite(input: unknown, name: string): Operand {
  const operand = readOperand(input, name);
  checkFinite(operand);
  return operand;
}

function thinFactors(state: QRState, dtype = state.R.dtype): Sized {
  return { Q: converted(thinQ(state), dtype), R: converted(state.R, dtype), norms: normsOf(state) };
}

/** The rows of X, one for each column of A, in the order of the columns of R. */
function inPivotOrder({ permutation }: QRState, X: View, dtype: DType): View {
  return converted(permutation ? selectRows(X, permutation) : X, dtype);
}

/** What updates add to the state. */
interface Updated extends QRState {
  /** The updates since Q was last made orthonormal. */
  readonly age?: number;
}

/** Where the columns of R went, and the new permutation. */
interface Rearrangement {
  readonly runs?: readonly Run[];
  readonly permutation?: Int32Array;
}

/**
 * A column keeps the rounding errors it had when it was larger, and gains more with each update.
 * `scales` sums their sizes in quadrature, so that the rank is never read from them.
 */
function successor(
  state: Updated,
  { Q, R, norms }: Sized,
  { runs, permutation = state.permutation }: Rearrangement = {},
): Updated {
  if (mayOverflow(normsOf(state), R.dtype) || mayOverflow(norms, R.dtype)) {
    checkNoOverflow(R, 'the updated triangular factor');
    norms = columnNorms(R);
  }
  const age = ((state.age ?? 0) + 1) % reorthogonalizationPeriod(Q);
  if (age === 0 && !mayOverflow(norms, R.dtype)) R = reorthogonalize({ Q, R });
  const before = state.scales ?? normsOf(state);
  const inherited = runs ? moved(before, runs, R.cols) : before;
  const widening = precision(state.R.dtype).unitRoundoff / precision(R.dtype).unitRoundoff;
  const scales = reals(R.cols);
  for (let j = 0; j < R.cols; j++) {
    scales[j] = Math.min(widening * hypot(inherited[j], norms[j]), Number.MAX_VALUE);
  }
  const { rcond } = state;
  const explicit = { kind: 'explicit', columns: Q } as const;
  return { Q: explicit, R, method: 'givens', permutation, rcond, scales, norms, age };
}

/** Checks that `count` of `total` rows or columns start at `first`. */
function readRange(first: unknown, name: string, count: unknown, total: number): [number, number] {
  const start = integer(0, total)(first, name);
  const length = integer()(count, 'count');
  if (start + length <= total) return [start, length];
  throw new OrthantError(
    'ERR_INVALID_ARGUMENT',
    `${name} + count is ${start + length}, but must be at most ${total}, the size of the matrix`,
  );
}

export function update(state: QRState, left: unknown, right: unknown): QRState {
  const [u, v] = [readFinite(left, 'u'), readFinite(right, 'v')];
  checkRows(u, describe(state.Q).rows, 'the rows of A');
  checkRows(v, state.R.cols, 'the columns of A');
  if (u.view.cols !== v.view.cols) {
    throw new OrthantError(
      'ERR_SHAPE',
      `u and v need equally many columns, but have ${u.view.cols} and ${v.view.cols}`,
    );
  }
  const dtype = promote(state.R.dtype, promote(u.view.dtype, v.view.dtype));
  const [U, V] = [converted(u.view, dtype), inPivotOrder(state, v.view, dtype)];
  return successor(state, changes.addProduct(thinFactors(state, dtype), U, V));
}

export function insertRows(state: QRState, i: unknown, rows: unknown): QRState {
  const m = describe(state.Q).rows;
  const position = integer(0, m)(i, 'i');
  const { view, isVector } = readFinite(rows, 'B');
  const asColumns = isVector ? view : transposed(view);
  if (asColumns.rows !== state.R.cols) {
    throw new OrthantError(
      'ERR_SHAPE',
      `B has ${asColumns.rows} ${isVector ? 'entries' : 'columns'}, but needs ${state.R.cols} to match the columns of A`,
    );
  }
  const dtype = promote(state.R.dtype, view.dtype);
  checkSize(m + asColumns.cols, state.R.cols, dtype, 'the updated matrix');
  const B = transposed(inPivotOrder(state, asColumns, dtype));
  return successor(state, changes.insertRows(thinFactors(state, dtype), position, B));
}

export function deleteRows(state: QRState, i: unknown, count: unknown): QRState {
  const range = readRange(i, 'i', count, describe(state.Q).rows);
  return successor(state, changes.deleteRows(thinFactors(state), ...range));
}

export function insertColumns(state: QRState, j: unknown, columns: unknown): QRState {
  const n = state.R.cols;
  const index = integer(0, n)(j, 'j');
  const B = readFinite(columns, 'B');
  checkRows(B, describe(state.Q).rows, 'the rows of A');
  const count = B.view.cols;
  const dtype = promote(state.R.dtype, B.view.dtype);
  checkSize(B.view.rows, n + count, dtype, 'the updated matrix');

  // Under a permutation new columns can go last, where they need no rotation.
  const old = state.permutation;
  const position = old ? n : index;
  const permutation =
    old &&
    identityPermutation(n + count).map((k) =>
      k >= n ? index + k - n : old[k] < index ? old[k] : old[k] + count,
    );
  const thin = changes.insertColumns(thinFactors(state, dtype), position, converted(B.view, dtype));
  return successor(state, thin, { runs: around(n, position, 0, count), permutation });
}

export function deleteColumns(state: QRState, j: unknown, howMany: unknown): QRState {
  const n = state.R.cols;
  const [first, count] = readRange(j, 'j', howMany, n);
  const old = state.permutation;
  const stays = (index: number) => index < first || index >= first + count;
  const runs = runsOf(n, (k) => stays(old ? old[k] : k));
  const permutation = old?.filter(stays).map((index) => (index < first ? index : index - count));
  return successor(state, changes.keepColumns(thinFactors(state), runs), { runs, permutation });
}
