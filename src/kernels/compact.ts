/**
 * Making a result hold about its own size. Work is done in shared slabs and in blocks of larger
 * matrices, and a view keeps the whole of its buffer alive.
 */
import { KEPT_SLAB_BYTES, reserveKept } from './allocate';
import { kernels } from './backend';
import { bytesOf, partsOf } from './dtype';
import { isView, spanOf, transposed, vectorView, type View, view } from './view';

/** A buffer may be this many times as large as a view of it, plus one small slab. */
const MOST_EXCESS = 1.25;

/** Up to this many numbers, a loop is quicker than `subarray` and `set`. */
const SHORT_COPY = 48;

/** A copy with the same strides, and so with any gaps and overlaps that A has. */
function withStrides(A: View, first: number, length: number): View {
  const { data, offset } = reserveKept(length, 1, A.dtype);
  const parts = partsOf(A.dtype);
  const [to, from, count] = [parts * offset, parts * first, parts * length];
  if (count > SHORT_COPY) data.set(A.data.subarray(from, from + count), to);
  else for (let k = 0; k < count; k++) data[to + k] = A.data[from + k];
  const corner = offset + A.offset - first;
  return view(data, A.dtype, corner, A.rows, A.cols, A.rowStride, A.colStride, A.conjugate);
}

/** A copy by rows or by columns, as A is. */
function withoutGaps(A: View): View {
  const copy =
    A.cols > 1 && Math.abs(A.colStride) < Math.abs(A.rowStride)
      ? transposed(reserveKept(A.cols, A.rows, A.dtype))
      : reserveKept(A.rows, A.cols, A.dtype);
  kernels().copy(copy, A, 'all');
  return copy;
}

/** A itself if it uses most of its buffer, and otherwise a copy that does. */
export function compactView(A: View): View {
  const { first, length } = spanOf(A);
  const entries = A.rows * A.cols;
  const allowed = MOST_EXCESS * Math.min(entries, length) * bytesOf(A.dtype) + KEPT_SLAB_BYTES;
  if (A.data.buffer.byteLength <= allowed) return A;
  return length <= MOST_EXCESS * entries ? withStrides(A, first, length) : withoutGaps(A);
}

function compactArray(array: Float64Array | Float32Array): Float64Array | Float32Array {
  const { data, offset } = compactView(vectorView(array));
  return data === array ? array : data.subarray(offset, offset + array.length);
}

/**
 * Applies `compactView` to the views and float arrays in a tree of plain data, which is changed in
 * place. Two that shared memory may no longer do so.
 */
export function compact<Tree>(tree: Tree): Tree {
  if (typeof tree !== 'object' || tree === null) return tree;
  if (isView(tree)) return compactView(tree) as Tree;
  if (Array.isArray(tree)) {
    for (let k = 0; k < tree.length; k++) tree[k] = compact(tree[k]);
  } else if (!ArrayBuffer.isView(tree)) {
    for (const key in tree) {
      const field = tree[key];
      if (typeof field !== 'object') continue;
      const compacted = compact(field);
      if (compacted !== field) tree[key] = compacted;
    }
  } else if (tree instanceof Float64Array || tree instanceof Float32Array) {
    return compactArray(tree) as Tree;
  }
  return tree;
}
