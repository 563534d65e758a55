/** Private copies of a caller's data, made in steps short enough to run between other events. */
import { OrthantError } from '../errors';
import { allocateAlone } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { partsOf } from '../kernels/dtype';
import { block, rowRange, spanOf, transposed, type View, view } from '../kernels/view';
import { isList, readRow, typedArrayName } from '../matrix/arrays';
import { readOperand } from '../matrix/input';
import type { NumericArray } from '../matrix/types';

/** Work that yields after each step. */
export type Steps<Result> = Generator<void, Result>;

const ENTRIES_PER_STEP = 1 << 15;

/** The class of a typed array, in this realm. */
export function classOf(array: NumericArray): Float64ArrayConstructor {
  return globalThis[typedArrayName(array) as 'Float64Array'];
}

/** The caller runs between steps, and may take an array away. */
function checkIntact(array: ArrayLike<unknown>, length: number, name: string): void {
  if (array.length >= length) return;
  throw new OrthantError(
    'ERR_INVALID_ARGUMENT',
    `${name} was detached or shrunk before it had been copied to the worker`,
  );
}

function* fillFrom(target: NumericArray, source: NumericArray, first: number, name: string) {
  for (let done = 0; done < target.length; done += ENTRIES_PER_STEP) {
    const end = Math.min(done + ENTRIES_PER_STEP, target.length);
    checkIntact(source, first + target.length, name);
    target.set(source.subarray(first + done, first + end), done);
    yield;
  }
}

export function* copyArray(array: NumericArray, length: number, name: string): Steps<NumericArray> {
  const copy =
    typedArrayName(array) === 'Float64Array'
      ? allocateAlone(length, 1, 'float64').data
      : new (classOf(array))(length);
  yield* fillFrom(copy, array, 0, name);
  return copy;
}

/** Room for a matrix of the shape of A, with these strides. */
function allocateLike(A: View, down: number, across: number): View {
  const { first, length } = spanOf({ ...A, offset: 0, rowStride: down, colStride: across });
  const { data } = allocateAlone(length, 1, A.dtype);
  return view(data, A.dtype, Math.abs(first), A.rows, A.cols, down, across, A.conjugate);
}

/** Copies a view that walks down its columns, and closes its gaps to one entry. */
function* copyScattered(A: View, name: string): Steps<View> {
  const down = Math.sign(A.rowStride) * Math.min(Math.abs(A.rowStride), 2);
  const [rows, cols] = [A.rowStride === 0 ? 1 : A.rows, A.colStride === 0 ? 1 : A.cols];
  const copy = allocateLike(A, down, Math.sign(A.colStride) * (Math.abs(down) * rows + 1));
  const [target, source] = [copy, A].map((X) => ({ ...X, conjugate: false }));
  const span = spanOf(A);
  const height = Math.min(rows, ENTRIES_PER_STEP);
  const width = Math.floor(ENTRIES_PER_STEP / height);
  for (let j = 0; j < cols; j += width) {
    for (let i = 0; i < rows; i += height) {
      const piece = [i, j, Math.min(height, rows - i), Math.min(width, cols - j)] as const;
      checkIntact(A.data, partsOf(A.dtype) * (span.first + span.length), name);
      kernels().copy(block(target, ...piece), block(source, ...piece), 'all');
      yield;
    }
  }
  return copy;
}

/**
 * A in an array of its own. Kernels choose their order of summation by the strides, so the copy
 * keeps them: exactly, or where that would waste memory, in sign, in order and in being 0 or 1.
 */
export function* copyView(A: View, name: string): Steps<View> {
  const span = spanOf(A);
  if (span.length <= 2 * A.rows * A.cols) {
    const copy = allocateLike(A, A.rowStride, A.colStride);
    yield* fillFrom(copy.data, A.data, partsOf(A.dtype) * span.first, name);
    return copy;
  }
  const isByColumns =
    A.cols === 1 || (A.rows > 1 && Math.abs(A.rowStride) <= Math.abs(A.colStride));
  if (isByColumns) return yield* copyScattered(A, name);
  return transposed(yield* copyScattered(transposed(A), name));
}

export function entriesOf(list: readonly unknown[]): number {
  return list.length * (isList(list[0]) ? list[0].length : 1);
}

function readIfValid(list: readonly unknown[]) {
  try {
    return readOperand(list, '');
  } catch {
    return undefined;
  }
}

/** As `readRows` does, before it allocates for the shape that the first row suggests. */
function* checkRowLengths(rows: readonly unknown[], length: number, name: string): Steps<void> {
  const cols = (rows[0] as ArrayLike<unknown>).length;
  for (let i = 1; i < length; i++) {
    if (i % ENTRIES_PER_STEP === 0) {
      yield;
      checkIntact(rows, length, name);
    }
    readRow(rows, i, cols, name);
  }
}

/**
 * What `readOperand` makes of a list of numbers or of rows. A list whose pieces disagree is read
 * again whole, which finds its dtype or words its error.
 */
export function* copyList(list: readonly unknown[], length: number, name: string): Steps<View> {
  checkIntact(list, length, name);
  const isVector = !isList(list[0]);
  if (!isVector) yield* checkRowLengths(list, length, name);
  const step = Math.ceil((ENTRIES_PER_STEP * length) / (entriesOf(list) + length));
  let copy: View | undefined;
  for (let first = 0; first < length && step < length; first += step) {
    checkIntact(list, length, name);
    const rows = Math.min(step, length - first);
    const piece = readIfValid(list.slice(first, first + rows));
    if (piece?.isVector !== isVector) break;
    const { cols, dtype } = piece.view;
    copy ??= isVector
      ? allocateAlone(length, 1, dtype)
      : transposed(allocateAlone(cols, length, dtype));
    if (cols !== copy.cols || dtype !== copy.dtype) break;
    kernels().copy(rowRange(copy, first, rows), piece.view, 'all');
    if (first + rows === length) return copy;
    yield;
  }
  return readOperand(list, name).view;
}
