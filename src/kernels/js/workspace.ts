import { type DType, partsOf } from '../dtype';
import { type View, view } from '../view';

/** A larger array serves one call and is left to the collector. */
const LARGEST_KEPT = 1 << 18;

/** Hands out a column-major matrix of arbitrary contents, valid until it is next called. */
export type Workspace = (rows: number, cols: number, dtype: DType) => View;

/** Memory that one step of a kernel reuses. It is always double: float32 is widened. */
export function workspace(): Workspace {
  let kept = new Float64Array(0);
  return (rows, cols, dtype) => {
    const length = rows * cols * partsOf(dtype);
    const data = length <= kept.length ? kept : new Float64Array(length);
    if (length <= LARGEST_KEPT) kept = data;
    return view(data, dtype === 'float32' ? 'float64' : dtype, 0, rows, cols, 1, rows);
  };
}

/** A copy of the entries of a real vector. */
export function entriesOf(x: View): Float64Array {
  const entries = new Float64Array(x.rows);
  for (let i = 0; i < x.rows; i++) entries[i] = x.data[x.offset + i * x.rowStride];
  return entries;
}
