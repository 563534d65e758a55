import { OrthantError } from '../errors';
import { host } from '../host/index';
import { kernels } from './backend';
import { bytesOf, type DType, partsOf } from './dtype';
import { memoryLimit } from './environment';
import { type View, view } from './view';

/** The most rows, columns or entries a dense matrix may have. */
export const MAX_ENTRIES = 2 ** 31 - 1;

/** Small matrices are cut from shared slabs: a typed array of their own costs more than their QR. */
export const SLAB_BYTES = 1 << 16;
const SMALL_BYTES = 1 << 12;

/** Small results share slabs too, which are small because any one of them keeps its slab alive. */
export const KEPT_SLAB_BYTES = 1 << 10;

const LINE_BYTES = 64;
const HUGE_PAGE_BYTES = 1 << 21;

/**
 * Matrices in this range get spare room, so that they can start on a cache line or lie on whole huge
 * pages. The ragged ends of a larger one no longer matter.
 */
const PADDED_BYTES = { least: HUGE_PAGE_BYTES, most: 1 << 29 };

/** The spare room's share at most. A huge page is resident whole, and the matrix may be kept. */
const MOST_PADDING = 0.2;

/** The slabs in use, for each size of element. `used` counts elements. */
function emptySlabs(bytes: number) {
  const empty = (data: View['data']) => ({ data, used: 0 });
  return { bytes, single: empty(new Float32Array(0)), double: empty(new Float64Array(0)) };
}

const workSlabs = emptySlabs(SLAB_BYTES);
const keptSlabs = emptySlabs(KEPT_SLAB_BYTES);

function arrayOf(dtype: DType): new (source: number | ArrayBuffer) => View['data'] {
  return (dtype === 'float32' ? Float32Array : Float64Array) as ReturnType<typeof arrayOf>;
}

function tooLarge(name: string, rows: number, cols: number, why: string): OrthantError {
  return new OrthantError('ERR_TOO_LARGE', `${name} would be ${rows}×${cols}, ${why}`);
}

/** Refuses a dense shape past the limit, or larger than all the memory this process may use. */
export function checkSize(rows: number, cols: number, dtype: DType, name = 'a matrix'): void {
  if (Math.max(rows, cols, rows * cols) > MAX_ENTRIES) {
    throw tooLarge(name, rows, cols, `past the limit of ${MAX_ENTRIES} rows, columns or entries`);
  }
  checkMemory(rows, cols, dtype, name);
}

/** The second test alone, for columns that are allocated one by one. */
export function checkMemory(rows: number, cols: number, dtype: DType, name: string): void {
  const bytes = rows * cols * bytesOf(dtype);
  if (bytes > memoryLimit()) {
    throw tooLarge(name, rows, cols, `${bytes} bytes where this process may use ${memoryLimit()}`);
  }
}

/** Runs `create`, which allocates this shape, once the shape has passed `checkSize`. */
function guarded<T>(rows: number, cols: number, dtype: DType, create: () => T): T {
  checkSize(rows, cols, dtype);
  try {
    return create();
  } catch {
    throw tooLarge('a matrix', rows, cols, 'and that much memory is not available');
  }
}

/** A column-major matrix of zeros in an array that holds nothing else, fit to hand to a user. */
export function allocateAlone(rows: number, cols: number, dtype: DType): View {
  const length = rows * cols * partsOf(dtype);
  const data = guarded(rows, cols, dtype, () => new (arrayOf(dtype))(length));
  if (data.byteLength > SLAB_BYTES) kernels().prepare(data, length);
  return view(data, dtype, 0, rows, cols, 1, rows);
}

function cut(slabs: typeof workSlabs, rows: number, cols: number, dtype: DType): View {
  const slab = dtype === 'float32' ? slabs.single : slabs.double;
  const parts = partsOf(dtype);
  const length = rows * cols * parts;
  if (slab.used + length > slab.data.length) {
    slab.data = allocateAlone(slabs.bytes / bytesOf(dtype), 1, dtype).data;
    slab.used = 0;
  }
  const offset = slab.used / parts;
  slab.used += length + (length & 1); // even, so that complex entries can follow
  return view(slab.data, dtype, offset, rows, cols, 1, rows);
}

/** The size of an array in which `prepare` can place a matrix of this many bytes. */
function roomFor(bytes: number): number {
  if (bytes < PADDED_BYTES.least) return bytes + LINE_BYTES;
  const pages = Math.ceil(bytes / HUGE_PAGE_BYTES) + 1;
  const lines = Math.floor(((1 + MOST_PADDING) * bytes) / LINE_BYTES);
  return Math.min(pages * HUGE_PAGE_BYTES, lines * LINE_BYTES);
}

/** Room for the matrix, never yet written, unless it is small or past the padded range. */
function unwritten(rows: number, cols: number, dtype: DType): View | undefined {
  const parts = partsOf(dtype);
  const bytes = rows * cols * bytesOf(dtype);
  if (bytes <= SMALL_BYTES || bytes > PADDED_BYTES.most) return undefined;
  const buffer = guarded(rows, cols, dtype, () => host.uninitializedBuffer(roomFor(bytes)));
  const data = new (arrayOf(dtype))(buffer);
  const first = kernels().prepare(data, rows * cols * parts);
  return view(data, dtype, Math.floor(first / parts), rows, cols, 1, rows);
}

/** As `allocate`, for a matrix that is about to be written whole: its entries may be anything. */
export function reserve(rows: number, cols: number, dtype: DType): View {
  return unwritten(rows, cols, dtype) ?? allocate(rows, cols, dtype);
}

/** A column-major matrix of zeros. Its array may hold other matrices, so never expose `data`. */
export function allocate(rows: number, cols: number, dtype: DType): View {
  const bytes = rows * cols * bytesOf(dtype);
  if (bytes > 0 && bytes <= SMALL_BYTES) return cut(workSlabs, rows, cols, dtype);
  const A = unwritten(rows, cols, dtype);
  if (A !== undefined) kernels().fill(A, 0, 0);
  return A ?? allocateAlone(rows, cols, dtype);
}

/** As `reserve`, for a part of a result: it keeps little else alive. */
export function reserveKept(rows: number, cols: number, dtype: DType): View {
  const bytes = rows * cols * bytesOf(dtype);
  if (bytes > 0 && bytes <= KEPT_SLAB_BYTES / 2) return cut(keptSlabs, rows, cols, dtype);
  return unwritten(rows, cols, dtype) ?? allocateAlone(rows, cols, dtype);
}
