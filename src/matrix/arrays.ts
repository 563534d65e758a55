/** Reading users' arrays, of any realm, into views. */
import { describe, invalid, OrthantError } from '../errors';
import { allocate, checkSize, reserve } from '../kernels/allocate';
import type { Complex } from '../kernels/dtype';
import { cloneByRows } from '../kernels/operations';
import { broadcast, setEntry, transposed, vectorView, type View, view } from '../kernels/view';
import { integer } from '../options';
import type { NumericArray, StridedInput } from './forms';

const typedArrayTag = Object.getOwnPropertyDescriptor(
  Object.getPrototypeOf(Float64Array.prototype),
  Symbol.toStringTag,
)?.get as (this: unknown) => string | undefined;

/** The built-in name of a typed array's class. Unlike `instanceof`, it holds across realms. */
export function typedArrayName(value: unknown): string | undefined {
  return typedArrayTag.call(value);
}

export function isList(value: unknown): value is readonly unknown[] | NumericArray {
  return Array.isArray(value) || typedArrayName(value) !== undefined;
}

/** Whether kernels can read the array in place. */
export function isFloatArray(value: unknown): value is Float64Array | Float32Array {
  const name = typedArrayName(value);
  return name === 'Float64Array' || name === 'Float32Array';
}

export function isComplex(value: unknown): value is Complex {
  const { re, im } = (value ?? {}) as Partial<Complex>;
  return typeof re === 'number' && typeof im === 'number';
}

/** Collects entries one by one, turning complex at the first `{ re, im }`. `cell` names one. */
export function collect(
  rows: number,
  cols: number,
  readEntry: (i: number, j: number) => unknown,
  cell: (i: number, j: number) => string,
): View {
  // Row-major, so that it is written in the order it is read.
  let A = transposed(allocate(cols, rows, 'float64'));
  for (let i = 0; i < rows && cols > 0; i++) {
    for (let j = 0; j < cols; j++) {
      const entry = readEntry(i, j);
      if (typeof entry === 'number') {
        setEntry(A, i, j, entry);
      } else if (isComplex(entry)) {
        if (A.dtype !== 'complex128') A = cloneByRows(A, 'complex128');
        setEntry(A, i, j, entry.re, entry.im);
      } else {
        throw invalid(cell(i, j), 'a number', entry);
      }
    }
  }
  return A;
}

/** The quick way for the usual case: copies a list into column j, unless it holds a non-number. */
function copyNumbers({ data, offset, rows }: View, j: number, list: ArrayLike<unknown>): boolean {
  const start = offset + j * rows;
  for (let i = 0; i < rows; i++) {
    const entry = list[i];
    if (typeof entry !== 'number') return false;
    data[start + i] = entry;
  }
  return true;
}

/** A list as one column: in place if it is a float array. */
export function readList(list: ArrayLike<unknown>, name: string): View {
  if (isFloatArray(list)) return vectorView(list);
  checkSize(list.length, 1, 'float64', name);
  const x = reserve(list.length, 1, 'float64');
  if (copyNumbers(x, 0, list)) return x;
  const cell = (i: number) => `${name}[${i}]`;
  return collect(x.rows, 1, (i) => list[i], cell);
}

/** Row i, which must have as many entries as the first. */
export function readRow(
  rows: readonly unknown[],
  i: number,
  cols: number,
  name: string,
): ArrayLike<unknown> {
  const row = rows[i];
  if (!isList(row)) throw invalid(`${name}[${i}]`, 'a row: an array or typed array', row);
  if (row.length === cols) return row;
  throw new OrthantError(
    'ERR_SHAPE',
    `${name}[${i}] has ${row.length} entries, but ${name}[0] has ${cols}; rows must be equally long`,
  );
}

export function readRows(rows: readonly unknown[], name: string): View {
  const cols = isList(rows[0]) ? rows[0].length : 0;
  checkSize(rows.length, cols, 'float64', name);
  // Before allocating: one long row and many empty ones are a short text, but a large shape.
  for (let i = 0; i < rows.length; i++) readRow(rows, i, cols, name);
  const isSingle = (row: unknown) => typedArrayName(row) === 'Float32Array';
  const dtype = isSingle(rows[0]) && rows.every(isSingle) ? 'float32' : 'float64';
  const transpose = reserve(cols, rows.length, dtype);
  for (let next = 0; next < transpose.cols; next++) {
    if (copyNumbers(transpose, next, readRow(rows, next, cols, name))) continue;
    const cell = (i: number, j: number) => `${name}[${i}][${j}]`;
    return collect(transpose.cols, cols, (i, j) => readRow(rows, i, cols, name)[j], cell);
  }
  return transposed(transpose);
}

/** The rows and columns of a foreign array. One dimension is a column. `source` names the list. */
export function readShape(
  shape: ArrayLike<unknown>,
  name: string,
  source: string,
): [number, number] {
  if (shape.length !== 1 && shape.length !== 2) {
    throw new OrthantError('ERR_SHAPE', `${name} has ${shape.length} dimensions, but needs 2`);
  }
  const [rows, cols = 1] = Array.from(shape, (size, k) => integer()(size, `${source}[${k}]`));
  checkSize(rows, cols, 'float64', name);
  return [rows, cols];
}

/** A strided array of one dimension, as a column, or of two: in place if it is a float array. */
export function readStrided(input: StridedInput & { dtype?: unknown }, name: string): View {
  const { data, shape, stride, offset = 0, dtype } = input;
  if (typeof dtype === 'string' && dtype.startsWith('complex')) {
    throw new OrthantError(
      'ERR_INVALID_ARGUMENT',
      `${name}.dtype is '${dtype}', but strided data are read as real; wrap interleaved entries with Matrix.fromRowMajor or fromColumnMajor`,
    );
  }
  const [rows, cols] = readShape(shape, name, `${name}.shape`);
  const steps: unknown = stride ?? [cols, 1].slice(0, shape.length);
  if (!isList(steps) || steps.length !== shape.length || ![...steps].every(Number.isSafeInteger)) {
    throw invalid(`${name}.stride`, `an array of ${shape.length} integers`, steps);
  }
  const down = rows > 1 ? (steps[0] as number) : 1;
  const across = cols > 1 ? (steps[1] as number) : 1;
  integer()(offset, `${name}.offset`);

  const first = offset + Math.min(0, (rows - 1) * down) + Math.min(0, (cols - 1) * across);
  const last = offset + Math.max(0, (rows - 1) * down) + Math.max(0, (cols - 1) * across);
  if (rows * cols > 0 && (first < 0 || last >= data.length)) {
    throw new OrthantError(
      'ERR_SHAPE',
      `${name} spans elements ${first} to ${last} of its data, ${describe(data)} of ${data.length}`,
    );
  }
  if (isFloatArray(data)) {
    return view(data, vectorView(data).dtype, offset, rows, cols, down, across);
  }
  const convert = (start: number, height: number, step: number, width = 1) => {
    const index = (i: number, j: number) => start + i * step + j * across;
    const cell = (i: number, j: number) => `${name}.data[${index(i, j)}]`;
    return collect(height, width, (i, j) => data[index(i, j)], cell);
  };
  // Elements that repeat are converted once, so that a few bytes cannot ask for a large copy.
  const height = down === 0 ? 1 : rows;
  const width = across === 0 ? 1 : cols;
  if (height * width > Math.max(last - first + 1, 0)) {
    const span = convert(first, last - first + 1, 1);
    return view(span.data, span.dtype, span.offset + offset - first, rows, cols, down, across);
  }
  const distinct = convert(offset, height, down, width);
  return height === rows && width === cols ? distinct : broadcast(distinct, rows, cols);
}
