import { totalmem } from 'node:os';
import { OrthantError } from '../errors';
import { kernels } from './backend';
import { type DType, partsOf } from './dtype';
import { type View, view } from './view';

/** The most rows, columns or entries a dense matrix may have. */
export const MAX_ENTRIES = 2 ** 31 - 1;

/** Small matrices are cut from shared slabs: a typed array of their own costs more than their QR. */
const SLAB_BYTES = 1 << 16;
const SMALL_BYTES = SLAB_BYTES / 4;

const slabs = {
  4: { data: new Float32Array(0) as Float64Array | Float32Array, used: 0 },
  8: { data: new Float64Array(0) as Float64Array | Float32Array, used: 0 },
};

let memoryLimit: number | undefined;

function elementBytes(dtype: DType): 4 | 8 {
  return dtype === 'float32' ? 4 : 8;
}

function tooLarge(name: string, rows: number, cols: number, why: string): OrthantError {
  return new OrthantError('ERR_TOO_LARGE', `${name} would be ${rows}×${cols}, ${why}`);
}

/** Refuses a dense shape past the limit, or larger than all the memory this process may use. */
export function checkSize(rows: number, cols: number, dtype: DType, name = 'a matrix'): void {
  if (Math.max(rows, cols, rows * cols) > MAX_ENTRIES) {
    throw tooLarge(name, rows, cols, `past the limit of ${MAX_ENTRIES} rows, columns or entries`);
  }
  memoryLimit ??= Math.min(totalmem() || Infinity, process.constrainedMemory() || Infinity);
  const bytes = rows * cols * partsOf(dtype) * elementBytes(dtype);
  if (bytes > memoryLimit) {
    throw tooLarge(name, rows, cols, `${bytes} bytes where this process may use ${memoryLimit}`);
  }
}

/** A column-major matrix of zeros in an array that holds nothing else, fit to hand to a user. */
export function allocateAlone(rows: number, cols: number, dtype: DType): View {
  checkSize(rows, cols, dtype);
  const length = rows * cols * partsOf(dtype);
  let data;
  try {
    data = dtype === 'float32' ? new Float32Array(length) : new Float64Array(length);
  } catch {
    throw tooLarge('a matrix', rows, cols, 'and that much memory is not available');
  }
  if (data.byteLength >= SLAB_BYTES) kernels().prepare(data);
  return view(data, dtype, 0, rows, cols, 1, rows);
}

/** A column-major matrix of zeros. Its array may hold other matrices, so never expose `data`. */
export function allocate(rows: number, cols: number, dtype: DType): View {
  const size = elementBytes(dtype);
  const parts = partsOf(dtype);
  const length = rows * cols * parts;
  if (length === 0 || length * size > SMALL_BYTES) return allocateAlone(rows, cols, dtype);

  const slab = slabs[size];
  if (slab.used + length > slab.data.length) {
    slab.data = allocateAlone(SLAB_BYTES / size, 1, size === 4 ? 'float32' : 'float64').data;
    slab.used = 0;
  }
  const offset = slab.used / parts;
  slab.used += length + (length & 1); // even, so that complex entries can follow
  return view(slab.data, dtype, offset, rows, cols, 1, rows);
}
