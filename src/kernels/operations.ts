/** Everyday compositions of the kernels: most allocate their result, all work on any dtype. */
import { allocate, reserve } from './allocate';
import { kernels } from './backend';
import type { DType } from './dtype';
import type { NormKind, Triangle } from './kernels';
import { broadcast, rowRange, transposed, vectorView, type View, view } from './view';

export function identity(rows: number, cols: number, dtype: DType): View {
  const I = reserve(rows, cols, dtype);
  kernels().fill(I, 0, 1);
  return I;
}

/** A column-major copy. */
export function clone(A: View, dtype = A.dtype): View {
  const copy = reserve(A.rows, A.cols, dtype);
  kernels().copy(copy, A, 'all');
  return copy;
}

/** A row-major copy. */
export function cloneByRows(A: View, dtype = A.dtype): View {
  return transposed(clone(transposed(A), dtype));
}

/** A itself if it has the dtype already, otherwise a converted copy. */
export function converted(A: View, dtype: DType): View {
  return A.dtype === dtype ? A : clone(A, dtype);
}

export function product(A: View, B: View): View {
  const C = reserve(A.rows, B.cols, A.dtype);
  kernels().multiply(C, A, B, 1, 0);
  return C;
}

/** AᴴA. */
export function gram(A: View): View {
  const G = reserve(A.cols, A.cols, A.dtype);
  kernels().choleskyPass({ X: A, gram: G });
  return G;
}

/** T⁻¹B. */
export function solved(T: View, triangle: Triangle, B: View): View {
  const X = clone(B);
  kernels().solveTriangular(X, T, triangle);
  return X;
}

/** `length` zeros for internal use; cheaper than a new typed array when short. */
export function reals(length: number): Float64Array {
  const { data, offset } = allocate(length, 1, 'float64');
  return (data as Float64Array).subarray(offset, offset + length);
}

export function columnNorms(A: View, kind: NormKind = 'two'): Float64Array {
  const norms = reals(A.cols);
  kernels().columnNorms(vectorView(norms), A, kind);
  return norms;
}

/** The norm of all entries taken as one vector: by default, the Frobenius norm. */
export function entryNorm(A: View, kind: NormKind = 'two'): number {
  const norms = columnNorms(A, kind);
  return norms.length === 1 ? norms[0] : columnNorms(vectorView(norms), kind)[0];
}

/** The largest column sum of magnitudes. */
export function oneNorm(A: View): number {
  return entryNorm(vectorView(columnNorms(A, 'one')), 'max');
}

/** Y ← diag(factors)·X, or its inverse times X. X may be Y. */
export function scaleRows(
  Y: View,
  X: View,
  factors: Float64Array,
  operation: 'multiply' | 'divide' = 'multiply',
): void {
  const F = broadcast(converted(vectorView(factors), X.dtype), X.rows, X.cols);
  kernels().scale(Y, X, F, operation);
}

/** Y ← X·diag(factors), or X times its inverse. X may be Y. */
export function scaleColumns(
  Y: View,
  X: View,
  factors: Float64Array,
  operation: 'multiply' | 'divide' = 'multiply',
): void {
  scaleRows(transposed(Y), transposed(X), factors, operation);
}

/** Row i of the result is row `order[i]` of A. */
export function selectRows(A: View, order: Int32Array): View {
  const selected = reserve(order.length, A.cols, A.dtype);
  kernels().gather(selected, A, order);
  return selected;
}

/** The reverse of `selectRows`: row `order[i]` of the result is row i of A, and the others are zero. */
export function placeRows(A: View, order: Int32Array, rows: number): View {
  const placed = (rows === order.length ? reserve : allocate)(rows, A.cols, A.dtype);
  kernels().scatter(placed, A, order);
  return placed;
}

/** Column j of the result is column `order[j]` of A. */
export function selectColumns(A: View, order: Int32Array): View {
  const selected = reserve(A.rows, order.length, A.dtype);
  kernels().gather(transposed(selected), transposed(A), order);
  return selected;
}

/** The blocks one above another in a new matrix, with zeros below them up to `rows`. */
export function stack(
  blocks: readonly View[],
  rows = blocks.reduce((total, part) => total + part.rows, 0),
): View {
  const stacked = reserve(rows, blocks[0].cols, blocks[0].dtype);
  let first = 0;
  for (const part of blocks) {
    kernels().copy(rowRange(stacked, first, part.rows), part, 'all');
    first += part.rows;
  }
  if (first < rows) kernels().fill(rowRange(stacked, first), 0, 0);
  return stacked;
}

/** The blocks side by side, in a new matrix. */
export function beside(blocks: readonly View[]): View {
  return transposed(stack(blocks.map(transposed)));
}

export function identityPermutation(length: number): Int32Array {
  const order = new Int32Array(length);
  for (let i = 0; i < length; i++) order[i] = i;
  return order;
}

export function inversePermutation(order: Int32Array): Int32Array {
  const inverse = new Int32Array(order.length);
  for (let i = 0; i < order.length; i++) inverse[order[i]] = i;
  return inverse;
}

/** The least and the greatest value; both 0 if there is none. */
export function extent(values: Float64Array): [number, number] {
  if (values.length === 0) return [0, 0];
  let [least, most] = [Infinity, -Infinity];
  for (let i = 0; i < values.length; i++) {
    least = Math.min(least, values[i]);
    most = Math.max(most, values[i]);
  }
  return [least, most];
}

/** `values[indices[i]]`, for each i. */
export function pick(values: Float64Array, indices: Int32Array): Float64Array {
  const picked = reals(indices.length);
  for (let i = 0; i < indices.length; i++) picked[i] = values[indices[i]];
  return picked;
}

/** diag(factors)·X, in a new matrix. */
export function scaledRows(X: View, factors: Float64Array): View {
  const scaled = reserve(X.rows, X.cols, X.dtype);
  scaleRows(scaled, X, factors);
  return scaled;
}

/** |A|·sizes: how large the terms of Ax are, given the magnitudes of x. */
export function termSizes(A: View, sizes: Float64Array): Float64Array {
  return columnNorms(scaledRows(transposed(A), sizes), 'one');
}

/** The magnitude of each entry, in float64. */
export function magnitudes(X: View): View {
  const { data, dtype, offset, rows, cols } = clone(X);
  const sizes = columnNorms(view(data, dtype, offset, 1, rows * cols, 1, 1), 'max');
  return view(sizes, 'float64', 0, rows, cols, 1, rows);
}
