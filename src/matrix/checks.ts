import { OrthantError } from '../errors';
import { host } from '../host/index';
import { columnNorms } from '../kernels/operations';
import { imaginaryAt, realAt, type View } from '../kernels/view';

/** A view read from a user's argument, with what error messages and results need to know. */
export interface Operand {
  /** May be the user's own memory: read it, and neither write nor keep it. */
  readonly view: View;
  readonly name: string;
  readonly isVector: boolean;
  /** Whether `view` is a private copy after all, free to be overwritten or kept. */
  readonly isCopy: boolean;
}

export function shapeOf({ rows, cols }: { rows: number; cols: number }): string {
  return `${rows}×${cols}`;
}

/** The first entry that is not finite, in the columns whose norms say there may be one. */
function findNonFinite(A: View, norms: Float64Array) {
  for (let j = 0; j < A.cols; j++) {
    if (Number.isFinite(norms[j])) continue;
    for (let i = 0; i < A.rows; i++) {
      const value = [realAt(A, i, j), imaginaryAt(A, i, j)].find((x) => !Number.isFinite(x));
      if (value !== undefined) return { i, j, value };
    }
  }
  return undefined;
}

/**
 * Throws `ERR_NOT_FINITE`, naming the cell. Returns the largest magnitude in each column, which the
 * same pass finds and scaling needs.
 */
export function checkFinite({ view, name, isVector }: Omit<Operand, 'isCopy'>): Float64Array {
  const largest = columnNorms(view, 'max');
  const found = findNonFinite(view, largest);
  if (found === undefined) return largest;
  const cell = isVector ? `${name}[${found.i}]` : `${name}[${found.i}][${found.j}]`;
  throw new OrthantError('ERR_NOT_FINITE', `${cell} is ${found.value}; entries must be finite`);
}

/** For results: finite input can still have an answer too large for its dtype. */
export function checkNoOverflow(result: View, name: string): void {
  if (findNonFinite(result, columnNorms(result, 'max')) === undefined) return;
  throw new OrthantError(
    'ERR_NOT_FINITE',
    `${name} overflows ${result.dtype}; rescale the input so that the result can be represented`,
  );
}

/** `source` completes "… to match": for example, "the rows of A". */
export function checkRows({ view, name, isVector }: Operand, rows: number, source: string): void {
  if (view.rows === rows) return;
  throw new OrthantError(
    'ERR_SHAPE',
    `${name} has ${view.rows} ${isVector ? 'entries' : 'rows'}, but needs ${rows} to match ${source}`,
  );
}

export function checkSquare(A: { rows: number; cols: number }, name: string): void {
  if (A.rows === A.cols) return;
  throw new OrthantError('ERR_SHAPE', `${name} must be square, but is ${shapeOf(A)}`);
}

/** Nested arrays up to the first size are not worth asking about, and past the second are refused. */
const NESTED_BYTES = { least: 2 ** 22, most: 2 ** 30 };

/** The longest array that V8 creates with contiguous storage. */
const LONGEST_ROW = 2 ** 25;

/** Nested arrays live on the JavaScript heap, and exhausting that ends the process. */
export function checkFitsHeap(rows: number, cols: number, entryBytes: number, cure: string): void {
  const bytes = rows * (64 + cols * entryBytes);
  if (bytes <= NESTED_BYTES.least) return;
  const room = Math.min(NESTED_BYTES.most, host.heapRoom() / 2);
  if (bytes <= room && cols <= LONGEST_ROW) return;
  throw new OrthantError(
    'ERR_TOO_LARGE',
    `a ${shapeOf({ rows, cols })} matrix is too large for nested arrays; ${cure}`,
  );
}
