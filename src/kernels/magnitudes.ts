/** Products with |A|, the matrix of magnitudes. They are needed a few times in a solve, not in each step. */
import { reserve } from './allocate';
import { kernels } from './backend';
import type { Csr } from './kernels';
import { columnNorms, scaleRows } from './operations';
import { columnRange, magnitudeAt, vectorView, type View } from './view';

/** The entries scaled at a time, which then stay in the second-level cache. */
const PANEL_ENTRIES = 1 << 15;

/** |A|ᵀx, for x ≥ 0. Without x, the sums of the columns of |A|. */
export function absoluteColumnSums(A: View, x?: Float64Array): Float64Array {
  if (x === undefined) return columnNorms(A, 'one');
  const sums = new Float64Array(A.cols);
  const width = Math.min(A.cols, Math.ceil(PANEL_ENTRIES / A.rows));
  const work = reserve(A.rows, width, A.dtype);
  for (let first = 0; first < A.cols; first += width) {
    const panel = columnRange(work, 0, Math.min(width, A.cols - first));
    scaleRows(panel, columnRange(A, first, panel.cols), x);
    kernels().columnNorms(vectorView(sums.subarray(first, first + panel.cols)), panel, 'one');
  }
  return sums;
}

/** |S|x or |S|ᵀx. An absent x is all ones. */
export function absoluteProduct(S: Csr, transposed: boolean, x?: Float64Array): Float64Array {
  const { rows, cols, pointers, indices, values } = S;
  const { data, offset } = values;
  const isComplex = values.dtype === 'complex128';
  const y = new Float64Array(transposed ? cols : rows);
  for (let i = 0; i < rows; i++) {
    for (let k = pointers[i], end = pointers[i + 1]; k < end; k++) {
      const magnitude = isComplex ? magnitudeAt(values, k) : Math.abs(data[offset + k]);
      if (transposed) y[indices[k]] += x ? magnitude * x[i] : magnitude;
      else y[i] += x ? magnitude * x[indices[k]] : magnitude;
    }
  }
  return y;
}
