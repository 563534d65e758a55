import { invalid, OrthantError } from '../errors';
import { MAX_ENTRIES } from '../kernels/allocate';
import { type DType, DTYPES } from '../kernels/dtype';
import { isList } from '../matrix/arrays';
import {
  abortSignal,
  callback,
  integer,
  oneOf,
  readOptions,
  real,
  refuseOptions,
} from '../options';
import { Fit } from '../solve/result/fit';
import { addNumbers, addRows } from './add';
import { decode, encode } from './format';
import { merged } from './merge';
import { withoutRows } from './remove';
import { readRows, rowReaders } from './rows';
import { solveState } from './solve';
import { forEachBatch, isSource, unlessAborted } from './source';
import { emptyState, type Settings, type State } from './state';
import type {
  AddFromOptions,
  Batch,
  BatchSource,
  LeastSquaresOptions,
  LeastSquaresSolveOptions,
  RowOptions,
} from './types';
import { addNumbersToWindow, addToWindow, mergeWindow } from './window-rows';

const count = integer(1, MAX_ENTRIES);

/** @internal */
export const accumulatorReaders = {
  rhs: count,
  bandwidth: count,
  forgetting: real('a number above 0 and at most 1', (value) => value > 0 && value <= 1),
  window: count,
  dtype: oneOf(DTYPES),
};

function readSettings(unknowns: unknown, options: unknown): Settings {
  const cols = count(unknowns, 'cols');
  const given = readOptions(options, accumulatorReaders);
  const { rhs, bandwidth = cols, forgetting = 1, window, dtype = 'float64' } = given;
  if (window && (bandwidth < cols || forgetting < 1)) {
    throw new OrthantError(
      'ERR_INVALID_ARGUMENT',
      'window cannot be combined with bandwidth or forgetting',
    );
  }
  const isVector = rhs === undefined;
  return {
    cols,
    rhs: rhs ?? 1,
    bandwidth: Math.min(bandwidth, cols),
    forgetting,
    window,
    dtype,
    isVector,
  };
}

/** Takes the quick way if the arguments are plainly one valid row. If not, `readRows` judges them. */
function addSingle(state: State, row: unknown, value: unknown, options: unknown): boolean {
  const { cols, bandwidth, rhs } = state.settings;
  if (typeof value !== 'number' || rhs !== 1 || !isList(row) || row.length === 0) return false;
  const { weights = 1, firstColumn } = readOptions(options, rowReaders);
  const start = (firstColumn === undefined ? 0 : firstColumn) as number;
  if (!Number.isInteger(start) || start < 0 || row.length > bandwidth) return false;
  const fits = firstColumn === undefined ? row.length === cols : start + row.length <= cols;
  if (!fits || typeof weights !== 'number' || !(weights > 0 && weights < Infinity)) return false;
  if (!state.window) return addNumbers(state, row, value, start, Math.sqrt(weights));
  const change = addNumbersToWindow(state.window, row, value, Math.sqrt(weights));
  state.rows += change ?? 0;
  return change !== undefined;
}

/**
 * A least-squares problem whose rows come a few at a time and are not kept. It folds them into a
 * triangle by orthogonal transformations, in O(n·w) memory for n unknowns and a bandwidth w, which
 * is n unless given. A call that throws leaves it exactly as it was.
 *
 * `D` is the dtype of its results, and `K` is `number` if `rhs` was given.
 */
export class LeastSquares<D extends DType = 'float64', K extends number | undefined = undefined> {
  #state: State;

  /**
   * Starts with no rows, for `cols` unknowns.
   *
   * @throws `ERR_INVALID_ARGUMENT`, and `ERR_TOO_LARGE` if the triangle would not fit in memory.
   */
  constructor(cols: number, options?: LeastSquaresOptions<D, K>) {
    this.#state = emptyState(readSettings(cols, options));
  }

  /**
   * Opens what `toBytes` wrote, on any machine and in this or any later release. O(nw). The
   * type arguments are the caller's word; `dtype` and `rhs` tell what was found.
   *
   * @throws `ERR_FORMAT`, saying whether the bytes are foreign, truncated, damaged or too new.
   */
  static fromBytes<D extends DType = 'float64', K extends number | undefined = undefined>(
    bytes: Uint8Array | ArrayBuffer,
  ): LeastSquares<D, K>;
  static fromBytes<D extends DType, K extends number | undefined>(
    bytes: Uint8Array | ArrayBuffer,
    options?: unknown,
  ): LeastSquares<D, K> {
    refuseOptions(options, 'LeastSquares.fromBytes');
    const accumulator = new LeastSquares<D, K>(1);
    accumulator.#state = decode(bytes);
    return accumulator;
  }

  /** The number of unknowns. */
  get cols(): number {
    return this.#state.settings.cols;
  }

  /** The number of rows of positive weight that have been added, and have not been removed or left the window. */
  get rows(): number {
    return this.#state.rows;
  }

  /** The number of right-hand sides. */
  get rhs(): number {
    return this.#state.settings.rhs;
  }

  /** The most columns that a row may span: `cols`, unless less was asked for. */
  get bandwidth(): number {
    return this.#state.settings.bandwidth;
  }

  /** The factor by which each row multiplies the weights of those before it. */
  get forgetting(): number {
    return this.#state.settings.forgetting;
  }

  /** How many of the last rows it fits, or `undefined` for all. */
  get window(): number | undefined {
    return this.#state.settings.window;
  }

  /** The dtype of its results. Rows may have any dtype, but complex ones need a complex one. */
  get dtype(): D {
    return this.#state.settings.dtype as D;
  }

  /**
   * Adds the equations Ax ≈ b: a matrix of rows, or a flat list for one row. Costs O(w²) a row. A
   * call with rows that start left of earlier ones, or with `forgetting`, also sweeps the band.
   *
   * @throws `ERR_SHAPE`, `ERR_INVALID_ARGUMENT`, and `ERR_NOT_FINITE` for such an entry, or for a
   * weighted column whose norm would overflow or underflow.
   */
  add(A: Batch['A'], b: Batch['b'], options?: RowOptions): this {
    if (addSingle(this.#state, A, b, options)) return this;
    const rows = readRows(A, b, options, this.#state.settings);
    const { window } = this.#state;
    if (window) this.#state.rows += addToWindow(window, rows);
    else addRows(this.#state, rows);
    return this;
  }

  /**
   * Adds every batch of a stream or an iterable, asking for each only when the one before is done.
   * The rows arrive together at the end, as by `merge`, and none if the promise is rejected.
   *
   * @throws As `add`, naming the batch; whatever the source throws; the reason of the signal.
   */
  async addFrom(source: BatchSource, options?: AddFromOptions): Promise<this> {
    const { onProgress, signal } = readOptions(options, {
      onProgress: callback,
      signal: abortSignal,
    });
    if (!isSource(source)) throw invalid('source', 'a stream or an iterable of batches', source);
    const part = new LeastSquares<D, K>(1);
    part.#state = emptyState(this.#state.settings);
    const take = ({ A, b, ...rowOptions }: Batch) => {
      part.add(A, b, rowOptions);
      onProgress?.({ rows: part.#state.window?.taken ?? part.rows });
    };
    await unlessAborted(forEachBatch(source, take, signal), signal);
    return this.merge(part);
  }

  /**
   * Takes out rows that were added, given as they were then, weights included. Costs O(nw) a row.
   * The rounding that they brought stays behind, and `errorBound` counts it.
   *
   * @throws As `add`, and `ERR_BREAKDOWN` if the rest would not determine every unknown, or all
   * removals together would leave fewer than six digits. `ERR_INVALID_ARGUMENT` with `forgetting`
   * or a `window`.
   */
  remove(A: Batch['A'], b: Batch['b'], options?: RowOptions): this {
    const rows = readRows(A, b, options, this.#state.settings);
    this.#state = withoutRows(this.#state, rows);
    return this;
  }

  /**
   * Adds the rows of another accumulator, as if they came after these. Costs O(nw²), and leaves the
   * other as it is.
   *
   * @throws `ERR_SHAPE` or `ERR_INVALID_ARGUMENT` unless both were made with the same arguments,
   * and `ERR_NOT_FINITE` on overflow.
   */
  merge(other: LeastSquares<D, K>): this;
  merge(other: LeastSquares<D, K>, options?: unknown): this {
    refuseOptions(options, 'LeastSquares.merge');
    if (!(other instanceof LeastSquares)) throw invalid('other', 'a LeastSquares', other);
    for (const name of ['cols', 'rhs', 'bandwidth', 'forgetting', 'window', 'dtype'] as const) {
      if (other[name] === this[name]) continue;
      throw new OrthantError(
        name === 'cols' || name === 'rhs' ? 'ERR_SHAPE' : 'ERR_INVALID_ARGUMENT',
        `other has ${name} ${other[name]}, but needs ${this[name]} to match this accumulator`,
      );
    }
    const [mine, theirs] = [this.#state.window, other.#state.window];
    if (mine && theirs) this.#state.rows += mergeWindow(mine, theirs);
    else this.#state = merged(this.#state, other.#state);
    return this;
  }

  /**
   * The fit of the rows so far, at any rank, in O(n³); for a band of full rank, in O(nw²). It
   * changes nothing. Without the rows there is no refinement, which `errorBound` allows for, and
   * `residual` is empty.
   *
   * @throws As `lstsq`. A band of more than 2048 unknowns throws `ERR_TOO_LARGE` for `rcond`, and
   * `ERR_SINGULAR` if its columns are dependent and there is no ridge.
   */
  solve(options?: LeastSquaresSolveOptions): Fit<D, K extends number ? 'matrix' : 'vector'> {
    return Fit.adopt(solveState(this.#state, options));
  }

  /**
   * The whole state, in O(nw) bytes that every later release will open. It changes nothing, and
   * what `fromBytes` makes of it goes on with the same bits as this.
   */
  toBytes(): Uint8Array;
  toBytes(options?: unknown): Uint8Array {
    refuseOptions(options, 'LeastSquares.toBytes');
    return encode(this.#state);
  }

  /** @internal */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return `LeastSquares ${this.rows}×${this.cols} ${this.dtype}`;
  }
}
