import { type Complex, type DType, partsOf } from './dtype';

/**
 * A window on an array, as plain data. Entry (i, j) is entry number
 * offset + i·rowStride + j·colStride of `data`, counted in entries of `dtype`. Strides may be
 * negative, and zero in a view that is only read. A vector is a view of one column.
 */
export interface View {
  readonly data: Float64Array | Float32Array;
  readonly dtype: DType;
  readonly offset: number;
  readonly rows: number;
  readonly cols: number;
  readonly rowStride: number;
  readonly colStride: number;
  /** Entries read as their conjugates. Only complex views that are not written have it. */
  readonly conjugate: boolean;
}

/** Every view is made here, so that the engine sees one object shape. */
export function view(
  data: Float64Array | Float32Array,
  dtype: DType,
  offset: number,
  rows: number,
  cols: number,
  rowStride: number,
  colStride: number,
  conjugate = false,
): View {
  return { data, dtype, offset, rows, cols, rowStride, colStride, conjugate };
}

/** Tells a view from the other plain objects of a result's state. */
export function isView(value: object): value is View {
  return (
    (value as Partial<View>).rowStride !== undefined && ArrayBuffer.isView((value as View).data)
  );
}

/** A real array as one column, without a copy. */
export function vectorView(data: Float64Array | Float32Array): View {
  const dtype = data.BYTES_PER_ELEMENT === 4 ? 'float32' : 'float64';
  return view(data, dtype, 0, data.length, 1, 1, data.length);
}

function relaid(A: View, offset: number, rows: number, cols: number, down: number, across: number) {
  return view(A.data, A.dtype, offset, rows, cols, down, across, A.conjugate);
}

/** The rows×cols block whose first entry is (row, col); by default, all that follows that entry. */
export function block(
  A: View,
  row: number,
  col: number,
  rows = A.rows - row,
  cols = A.cols - col,
): View {
  const offset = A.offset + row * A.rowStride + col * A.colStride;
  return relaid(A, offset, rows, cols, A.rowStride, A.colStride);
}

export function rowRange(A: View, first: number, count = A.rows - first): View {
  return block(A, first, 0, count, A.cols);
}

export function columnRange(A: View, first: number, count = A.cols - first): View {
  return block(A, 0, first, A.rows, count);
}

export function column(A: View, j: number): View {
  return block(A, 0, j, A.rows, 1);
}

/** The main diagonal, as one column. */
export function diagonal(A: View): View {
  return relaid(A, A.offset, Math.min(A.rows, A.cols), 1, A.rowStride + A.colStride, 0);
}

export function transposed(A: View): View {
  return relaid(A, A.offset, A.cols, A.rows, A.colStride, A.rowStride);
}

export function conjugated(A: View): View {
  if (A.dtype !== 'complex128') return A;
  return view(A.data, A.dtype, A.offset, A.rows, A.cols, A.rowStride, A.colStride, !A.conjugate);
}

/** Aᴴ, which for a real matrix is Aᵀ. */
export function adjoint(A: View): View {
  return conjugated(transposed(A));
}

export function reversedRows(A: View): View {
  const last = A.offset + (A.rows - 1) * A.rowStride;
  return relaid(A, last, A.rows, A.cols, -A.rowStride, A.colStride);
}

export function reversedColumns(A: View): View {
  return transposed(reversedRows(transposed(A)));
}

/** One column, one row or one entry, repeated to fill rows×cols. */
export function broadcast(A: View, rows: number, cols: number): View {
  const down = A.rows === 1 ? 0 : A.rowStride;
  return relaid(A, A.offset, rows, cols, down, A.cols === 1 ? 0 : A.colStride);
}

/** The stored real (0) or imaginary (1) parts of a complex view; `conjugate` is not applied. */
export function complexPart(A: View, part: 0 | 1): View {
  const { rows, cols } = A;
  return view(A.data, 'float64', 2 * A.offset + part, rows, cols, 2 * A.rowStride, 2 * A.colStride);
}

/** The entries of `data` from the first that A reads to the last, gaps included. */
export function spanOf(A: View): { first: number; length: number } {
  if (A.rows === 0 || A.cols === 0) return { first: A.offset, length: 0 };
  const height = (A.rows - 1) * A.rowStride;
  const width = (A.cols - 1) * A.colStride;
  const first = A.offset + Math.min(height, 0) + Math.min(width, 0);
  return { first, length: Math.abs(height) + Math.abs(width) + 1 };
}

/** X itself or, if X is complex and a factor of this dtype real, the parts that it acts on apart. */
export function partsFor(X: View, dtype: DType): View[] {
  return X.dtype === dtype ? [X] : [complexPart(X, 0), complexPart(X, 1)];
}

/** Where entry (i, j), or its real part, is in `data`. */
export function indexOf(A: View, i: number, j: number): number {
  return partsOf(A.dtype) * (A.offset + i * A.rowStride + j * A.colStride);
}

export function realAt(A: View, i: number, j = 0): number {
  return A.data[indexOf(A, i, j)];
}

export function imaginaryAt(A: View, i: number, j = 0): number {
  if (A.dtype !== 'complex128') return 0;
  const stored = A.data[indexOf(A, i, j) + 1];
  return A.conjugate ? -stored : stored;
}

export function complexAt(A: View, i: number, j = 0): Complex {
  return { re: realAt(A, i, j), im: imaginaryAt(A, i, j) };
}

export function magnitudeAt(A: View, i: number, j = 0): number {
  const re = realAt(A, i, j);
  return A.dtype === 'complex128' ? Math.hypot(re, imaginaryAt(A, i, j)) : Math.abs(re);
}

/** A real view ignores `im`. */
export function setEntry(A: View, i: number, j: number, re: number, im = 0): void {
  const index = indexOf(A, i, j);
  A.data[index] = re;
  if (A.dtype === 'complex128') A.data[index + 1] = im;
}
