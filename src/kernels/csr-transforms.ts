/** Sparse matrices derived from others in linear time, once for a solve and on every backend alike. */
import { allocate, allocateAlone } from './allocate';
import { kernels } from './backend';
import { rowIndices, sumCounts } from './csr';
import { type DType, partsOf } from './dtype';
import type { Csr } from './kernels';
import { converted, identityPermutation, selectRows, stack } from './operations';
import { imaginaryAt, magnitudeAt, realAt, setEntry, vectorView, type View } from './view';

/** Sᴴ. */
export function sparseAdjoint(S: Csr): Csr {
  const { rows, cols, pointers: from, indices: columns } = S;
  const pointers = new Int32Array(cols + 1);
  for (let k = 0; k < columns.length; k++) pointers[columns[k] + 1]++;
  for (let j = 0; j < cols; j++) pointers[j + 1] += pointers[j];

  const next = pointers.slice();
  const indices = new Int32Array(columns.length);
  const values = allocateAlone(columns.length, 1, S.values.dtype);
  const { data: source, offset } = S.values;
  const { data: target } = values;
  const parts = partsOf(values.dtype);
  for (let i = 0; i < rows; i++) {
    for (let k = from[i], end = from[i + 1]; k < end; k++) {
      const place = next[columns[k]]++;
      indices[place] = i;
      target[parts * place] = source[parts * (offset + k)];
      if (parts === 2) target[2 * place + 1] = -source[2 * (offset + k) + 1];
    }
  }
  return { rows: cols, cols: rows, pointers, indices, values };
}

/** S itself if it has the dtype already, otherwise its pattern with converted values. */
export function sparseConverted(S: Csr, dtype: DType): Csr {
  return S.values.dtype === dtype ? S : { ...S, values: converted(S.values, dtype) };
}

/** The nonzero entries of a dense matrix. */
export function sparsify(A: View): Csr {
  const pointers = new Int32Array(A.rows + 1);
  for (let i = 0; i < A.rows; i++) {
    pointers[i + 1] = pointers[i];
    for (let j = 0; j < A.cols; j++) if (magnitudeAt(A, i, j) !== 0) pointers[i + 1]++;
  }
  const indices = new Int32Array(pointers[A.rows]);
  const values = allocate(indices.length, 1, A.dtype);
  for (let i = 0, k = 0; i < A.rows; i++) {
    for (let j = 0; j < A.cols; j++) {
      if (magnitudeAt(A, i, j) === 0) continue;
      indices[k] = j;
      setEntry(values, k++, 0, realAt(A, i, j), imaginaryAt(A, i, j));
    }
  }
  return { rows: A.rows, cols: A.cols, pointers, indices, values };
}

/** The diagonal of a square S, with zeros where nothing is stored. */
export function sparseDiagonal({ rows, pointers, indices, values }: Csr): View {
  const d = allocate(rows, 1, values.dtype);
  for (let i = 0; i < rows; i++) {
    for (let k = pointers[i]; k < pointers[i + 1] && indices[k] <= i; k++) {
      if (indices[k] === i) setEntry(d, i, 0, realAt(values, k), imaginaryAt(values, k));
    }
  }
  return d;
}

/** [S  scale·I]. */
export function withIdentity(S: Csr, scale: number): Csr {
  const pointers = S.pointers.map((pointer, i) => pointer + i);
  const indices = new Int32Array(pointers[S.rows]);
  const values = allocate(indices.length, 1, S.values.dtype);
  for (let i = 0; i < S.rows; i++) {
    for (let k = S.pointers[i]; k < S.pointers[i + 1]; k++) {
      indices[k + i] = S.indices[k];
      setEntry(values, k + i, 0, realAt(S.values, k), imaginaryAt(S.values, k));
    }
    indices[pointers[i + 1] - 1] = S.cols + i;
    setEntry(values, pointers[i + 1] - 1, 0, scale);
  }
  return { rows: S.rows, cols: S.cols + S.rows, pointers, indices, values };
}

/** S = diag(lengths)·unit, where each row of `unit` has length 1 or, with a length of 1, is zero. */
export function withUnitRows(S: Csr): { unit: Csr; lengths: View } {
  const lengths = allocate(S.rows, 1, S.values.dtype);
  for (let i = 0; i < S.rows; i++) {
    const [first, end] = [S.pointers[i], S.pointers[i + 1]];
    let largest = 0;
    let sum = 0;
    for (let k = first; k < end; k++) largest = Math.max(largest, magnitudeAt(S.values, k));
    for (let k = first; k < end; k++) sum += (magnitudeAt(S.values, k) / largest) ** 2;
    setEntry(lengths, i, 0, largest === 0 ? 1 : largest * Math.sqrt(sum));
  }
  const values = allocate(S.values.rows, 1, S.values.dtype);
  kernels().scale(values, S.values, selectRows(lengths, rowIndices(S.pointers)), 'divide');
  return { unit: { ...S, values }, lengths };
}

/** Σ(entry / divisor)² over each column, with the real and imaginary parts as entries of their own. */
function columnSquares({ cols, indices, values }: Csr, divisors?: Float64Array): Float64Array {
  const { data, offset } = values;
  const shift = partsOf(values.dtype) - 1;
  const sums = new Float64Array(cols);
  for (let k = 0, first = offset << shift; k < indices.length << shift; k++) {
    const j = indices[k >> shift];
    const entry = divisors === undefined ? data[first + k] : data[first + k] / divisors[j];
    sums[j] += entry * entry;
  }
  return sums;
}

/** Squares within this factor of 1 have neither overflowed nor lost digits to underflow. */
const SAFE_SQUARE = 2 ** 900;

/** Brings numbers that are too large or too small to square into range. */
const RESCUE = 2 ** 600;

/** The 2-norm of each column, with no needless overflow or underflow. */
export function sparseColumnNorms(S: Csr): Float64Array {
  const sums = columnSquares(S);
  const isSafe = (sum: number) => sum <= SAFE_SQUARE && sum * SAFE_SQUARE >= 1;
  let safe = 0;
  while (safe < sums.length && isSafe(sums[safe])) safe++;
  const divisors =
    safe === sums.length
      ? undefined
      : sums.map((sum) => (isSafe(sum) ? 1 : sum > 1 ? RESCUE : 1 / RESCUE));
  const norms = divisors ? columnSquares(S, divisors) : sums;
  for (let j = 0; j < norms.length; j++) norms[j] = (divisors?.[j] ?? 1) * Math.sqrt(norms[j]);
  return norms;
}

/** S with entry k multiplied by `factors[lines[k]]`. */
function scaledLines(S: Csr, factors: Float64Array, lines: Int32Array): Csr {
  const values = selectRows(converted(vectorView(factors), S.values.dtype), lines);
  kernels().scale(values, values, S.values, 'multiply');
  return { ...S, values };
}

/** S·diag(factors). */
export function sparseScaledColumns(S: Csr, factors: Float64Array): Csr {
  return scaledLines(S, factors, S.indices);
}

/** diag(factors)·S. */
export function sparseScaledRows(S: Csr, factors: Float64Array): Csr {
  return scaledLines(S, factors, rowIndices(S.pointers));
}

/** The lists one after another. */
export function joined(lists: readonly Int32Array[]): Int32Array {
  const whole = new Int32Array(lists.reduce((total, list) => total + list.length, 0));
  let first = 0;
  for (const list of lists) {
    whole.set(list, first);
    first += list.length;
  }
  return whole;
}

/** Row i of the result is row `order[i]` of S. */
export function sparseRows(S: Csr, order: Int32Array): Csr {
  const pointers = new Int32Array(order.length + 1);
  for (let i = 0; i < order.length; i++)
    pointers[i + 1] = S.pointers[order[i] + 1] - S.pointers[order[i]];
  const sources = new Int32Array(sumCounts(pointers));
  const indices = new Int32Array(sources.length);
  for (let i = 0; i < order.length; i++) {
    for (let k = pointers[i], from = S.pointers[order[i]]; k < pointers[i + 1]; k++, from++) {
      sources[k] = from;
      indices[k] = S.indices[from];
    }
  }
  return {
    rows: order.length,
    cols: S.cols,
    pointers,
    indices,
    values: selectRows(S.values, sources),
  };
}

/** One matrix above another. */
export function sparseStack([top, bottom]: readonly [Csr, Csr]): Csr {
  if (bottom.rows === 0) return top;
  const below = bottom.pointers.subarray(1).map((pointer) => pointer + top.indices.length);
  return {
    rows: top.rows + bottom.rows,
    cols: top.cols,
    pointers: joined([top.pointers, below]),
    indices: joined([top.indices, bottom.indices]),
    values: stack([top.values, bottom.values]),
  };
}

/** Those rows of the identity of order `cols`. */
export function unitRows(rows: Int32Array, cols: number, dtype: DType): Csr {
  const values = allocate(rows.length, 1, dtype);
  kernels().fill(values, 1, 1);
  return {
    rows: rows.length,
    cols,
    pointers: identityPermutation(rows.length + 1),
    indices: rows,
    values,
  };
}
