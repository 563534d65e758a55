/** What every reader starts with: its options, and the limit on size. */
import { OrthantError } from '../errors';
import { checkSize } from '../kernels/allocate';
import { type DType, DTYPES, partsOf } from '../kernels/dtype';
import { integer, oneOf, readOptions } from '../options';

/** The contents of a file: a `Buffer`, a `Uint8Array`, a `DataView` or an `ArrayBuffer`. */
export type Bytes = Uint8Array | DataView | ArrayBufferLike;

/** The options of every reader. */
export interface ReadOptions<D extends DType = 'float64'> {
  /**
   * Converts to this type. By default the file decides, and as TypeScript cannot see the file it
   * takes the result for float64. Given, it is certain: a real one refuses a complex file.
   */
  dtype?: D | undefined;
  /**
   * The most bytes that the file, its expansion from gzip, or the matrix may take. By default 2³⁰,
   * and at most 2³¹ − 1. Lower it for uploads.
   */
  maxBytes?: number | undefined;
}

/** @internal */
export interface Settings {
  readonly dtype: DType | undefined;
  readonly maxBytes: number;
}

const DEFAULT_MAX_BYTES = 2 ** 30;
const LARGEST_MAX_BYTES = 2 ** 31 - 1;

/** @internal */
export function readSettings(options: unknown): Settings {
  const readers = { dtype: oneOf(DTYPES), maxBytes: integer(1, LARGEST_MAX_BYTES) };
  const { dtype, maxBytes = DEFAULT_MAX_BYTES } = readOptions(options, readers);
  return { dtype, maxBytes };
}

/** `subject` completes "… N bytes": for example, "the file has". @internal */
export function checkBytes(subject: string, bytes: number, { maxBytes }: Settings): void {
  if (bytes <= maxBytes) return;
  throw new OrthantError(
    'ERR_TOO_LARGE',
    `${subject} ${bytes} bytes, past the limit of ${maxBytes} set by maxBytes`,
  );
}

/** @internal */
export function entryBytes(dtype: DType): number {
  return dtype === 'float32' ? 4 : 8 * partsOf(dtype);
}

/**
 * An empty matrix counts as if it had one row or column: what is then computed from it, a vector
 * for each column say, grows with its other side.
 *
 * @internal
 */
export function checkDenseLimits(
  rows: number,
  cols: number,
  dtype: DType,
  settings: Settings,
): void {
  const entries = Math.max(rows * cols, rows, cols);
  const verb = rows * cols === entries ? 'would take' : 'counts as';
  checkBytes(`a ${rows}×${cols} matrix ${verb}`, entries * entryBytes(dtype), settings);
  checkSize(rows, cols, dtype);
}

/** The dtype in which to return a file of `stored` entries. @internal */
export function resultDType(stored: DType, { dtype = stored }: Settings): DType {
  if (stored !== 'complex128' || dtype === stored) return dtype;
  throw new OrthantError(
    'ERR_INVALID_ARGUMENT',
    `the file is complex, and ${dtype} would drop its imaginary parts`,
  );
}
