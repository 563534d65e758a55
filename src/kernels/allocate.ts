import { OrthantError } from '../errors';
import { host } from '../host/index';
import { kernels } from './backend';
import { type DType, partsOf } from './dtype';
import { memoryLimit } from './environment';
import { type View, view } from './view';

/** The most rows, columns or entries a dense matrix may have. */
export const MAX_ENTRIES = 2 ** 31 - 1;

/** Small matrices are cut from shared slabs: a typed array of their own costs more than their QR. */
export const SLAB_BYTES = 1 << 16;
const SMALL_BYTES = SLAB_BYTES / 4;

const LINE_BYTES = 64;
const HUGE_PAGE_BYTES = 1 << 21;

/**
 * Matrices in this range get spare room, never touched, so that they can lie on whole huge pages.
 * The ragged ends of a larger one no longer matter, and a smaller one only starts on a cache line.
 */
const PADDED_BYTES = { least: HUGE_PAGE_BYTES / 2, most: 1 << 29 };

const slabs = {
  4: { data: new Float32Array(0) as Float64Array | Float32Array, used: 0 },
  8: { data: new Float64Array(0) as Float64Array | Float32Array, used: 0 },
};

function elementBytes(dtype: DType): 4 | 8 {
  return dtype === 'float32' ? 4 : 8;
}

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
  const bytes = rows * cols * partsOf(dtype) * elementBytes(dtype);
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

/** Room for the matrix, never yet written, unless it is small or past the padded range. */
function unwritten(rows: number, cols: number, dtype: DType): View | undefined {
  const parts = partsOf(dtype);
  const bytes = rows * cols * parts * elementBytes(dtype);
  if (bytes <= SMALL_BYTES || bytes > PADDED_BYTES.most) return undefined;
  const pages = Math.ceil(bytes / HUGE_PAGE_BYTES) + 1;
  const room = bytes < PADDED_BYTES.least ? bytes + LINE_BYTES : pages * HUGE_PAGE_BYTES;
  const buffer = guarded(rows, cols, dtype, () => host.uninitializedBuffer(room));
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
  const size = elementBytes(dtype);
  const parts = partsOf(dtype);
  const length = rows * cols * parts;
  if (length === 0 || length * size > SMALL_BYTES) {
    const A = unwritten(rows, cols, dtype);
    if (A !== undefined) kernels().fill(A, 0, 0);
    return A ?? allocateAlone(rows, cols, dtype);
  }

  const slab = slabs[size];
  if (slab.used + length > slab.data.length) {
    slab.data = allocateAlone(SLAB_BYTES / size, 1, size === 4 ? 'float32' : 'float64').data;
    slab.used = 0;
  }
  const offset = slab.used / parts;
  slab.used += length + (length & 1); // even, so that complex entries can follow
  return view(slab.data, dtype, offset, rows, cols, 1, rows);
}
