/** A block of weighted equations, and the reading of one from a user's arguments. */
import { OrthantError } from '../errors';
import { allocate } from '../kernels/allocate';
import { sparsify } from '../kernels/csr-transforms';
import type { DType } from '../kernels/dtype';
import type { Csr } from '../kernels/kernels';
import { columnNorms, identityPermutation, pick, reals, selectRows } from '../kernels/operations';
import {
  imaginaryAt,
  magnitudeAt,
  realAt,
  rowRange,
  setEntry,
  transposed,
  type View,
} from '../kernels/view';
import { isComplex, isList } from '../matrix/arrays';
import { checkFinite, checkRows, type Operand, shapeOf } from '../matrix/checks';
import { readOperand, readReals, withDType } from '../matrix/input';
import { SparseMatrix } from '../matrix/sparse-matrix';
import { deferred, integer, nonNegative, type Read, readOptions } from '../options';
import { checkCounted, masked, readWeights } from '../solve/options';
import type { Shape } from './triangle';

type TypedShape = Shape & { readonly dtype: DType };

/** Equation i is factors[i] times row i of [A b], with that row of A moved to column starts[i]. */
export interface Rows {
  /** May be the user's memory, and of a narrower dtype than the triangle. */
  readonly A: View;
  readonly b: View;
  readonly starts?: Int32Array;
  readonly factors?: Float64Array;
}

/** Rows whose entries have not been looked at yet, since that costs a pass. */
export interface GivenRows extends Rows {
  /** Throws `ERR_NOT_FINITE`, naming the cell. */
  checkFinite(): void;
}

/** The largest magnitude in each column of [A b], before weighting. */
export function largestEntries({ A, b }: Rows): Float64Array {
  const sizes = reals(A.cols + b.cols);
  sizes.set(columnNorms(A, 'max'));
  sizes.set(columnNorms(b, 'max'), A.cols);
  return sizes;
}

export function sliceRows({ A, b, starts, factors }: Rows, first: number, count: number): Rows {
  return {
    A: rowRange(A, first, count),
    b: rowRange(b, first, count),
    starts: starts?.subarray(first, first + count),
    factors: factors?.subarray(first, first + count),
  };
}

function pickRows({ A, b, starts, factors }: Rows, order: Int32Array): Rows {
  return {
    A: selectRows(A, order),
    b: selectRows(b, order),
    starts: starts && order.map((i) => starts[i]),
    factors: factors && pick(factors, order),
  };
}

/** In the order of their first columns, and otherwise as they came. */
export function sortedRows(rows: Rows): Rows {
  const { starts } = rows;
  if (!starts?.some((start, i) => i > 0 && start < starts[i - 1])) return rows;
  const order = identityPermutation(starts.length).sort((i, j) => starts[i] - starts[j] || i - j);
  return pickRows(rows, order);
}

/** Without the rows of weight zero. */
export function weightyRows(rows: Rows): Rows {
  const { factors } = rows;
  if (!factors?.includes(0)) return rows;
  const order = identityPermutation(factors.length).filter((i) => factors[i] > 0);
  return pickRows(rows, order);
}

function wrongWidth(A: { rows: number; cols: number }, expected: string): OrthantError {
  return new OrthantError('ERR_SHAPE', `A is ${shapeOf(A)}, but its rows need ${expected}`);
}

/** Rows of full width as windows of the bandwidth. */
function windows(S: Csr, { cols, bandwidth }: Shape): { A: View; starts: Int32Array } {
  const { pointers, indices, values } = S;
  const A = allocate(S.rows, bandwidth, values.dtype);
  const starts = new Int32Array(S.rows);
  for (let i = 0; i < S.rows; i++) {
    let start = -1;
    for (let k = pointers[i]; k < pointers[i + 1]; k++) {
      if (magnitudeAt(values, k) === 0) continue;
      if (start < 0) starts[i] = start = Math.min(indices[k], cols - bandwidth);
      if (indices[k] - start >= bandwidth) {
        throw new OrthantError(
          'ERR_SHAPE',
          `A[${i}] has entries in columns ${start} and ${indices[k]}, which a bandwidth of ${bandwidth} does not span`,
        );
      }
      setEntry(A, i, indices[k] - start, realAt(values, k), imaginaryAt(values, k));
    }
  }
  return { A, starts };
}

function readStarts(input: unknown, { rows, cols: width }: View, { cols }: Shape): Int32Array {
  const read = integer(0, cols - width);
  const starts = new Int32Array(rows);
  if (typeof input === 'number') return starts.fill(read(input, 'firstColumn'));
  const given = readReals(input, 'firstColumn', rows, 'the rows of A');
  starts.set(given);
  for (let i = 0; i < rows; i++) {
    const isValid = starts[i] === given[i] && starts[i] >= 0 && starts[i] <= cols - width;
    if (!isValid) read(given[i], `firstColumn[${i}]`);
  }
  return starts;
}

function readFactors(input: unknown, rows: number): Float64Array | undefined {
  if (typeof input === 'number') {
    return new Float64Array(rows).fill(Math.sqrt(nonNegative(input, 'weights')));
  }
  const factors = readWeights(input, rows, 'the rows of A');
  for (let i = 0; factors && i < rows; i++) factors[i] = Math.sqrt(factors[i]);
  return factors;
}

/** Refuses complex entries unless `dtype` is complex, and converts no others. */
function readData(input: unknown, name: string, dtype: DType): Operand {
  const operand = readOperand(input, name);
  return operand.view.dtype === 'complex128' ? withDType(operand, dtype) : operand;
}

/** As `checkCounted`, where a flat list may be one row. */
function checkGiven(operand: Operand, factors: Float64Array | undefined): void {
  if (factors?.length !== 1) checkCounted(operand, factors);
  else if (factors[0] > 0) checkFinite(operand);
}

const asRow = ({ view, isVector }: Operand) => (isVector ? transposed(view) : view);

/** A as it is folded, and as it was given, for naming its cells. A flat list is one row. */
function readLeft(
  input: unknown,
  { firstColumn, weights }: Read<typeof rowReaders>,
  shape: TypedShape,
) {
  const { cols, bandwidth, dtype } = shape;
  if (input instanceof SparseMatrix && bandwidth < cols && firstColumn === undefined) {
    const S = SparseMatrix.csrOf(input);
    if (S.cols !== cols) throw wrongWidth(S, `${cols} entries`);
    const { A, starts } = windows(S, shape);
    const given = { view: A, name: 'the band of A', isVector: false, isCopy: true };
    return { A, starts, given: A.dtype === 'complex128' ? withDType(given, dtype) : given };
  }

  const given = readData(input, 'A', dtype);
  const isEmpty = given.isVector && given.view.rows === 0;
  const A = isEmpty ? allocate(0, firstColumn === undefined ? cols : 1, dtype) : asRow(given);
  if (firstColumn !== undefined) {
    if (A.cols < 1 || A.cols > bandwidth) throw wrongWidth(A, `from 1 to ${bandwidth} entries`);
    return { A, starts: readStarts(firstColumn, A, shape), given };
  }
  if (A.cols !== cols) {
    throw wrongWidth(A, `${cols} entries${bandwidth < cols ? ', or the option firstColumn' : ''}`);
  }
  if (bandwidth === cols) return { A, given };
  const factors = readFactors(weights, A.rows);
  checkGiven(given, factors);
  return { ...windows(sparsify(masked(A, factors)), shape), given };
}

export const rowReaders = { weights: deferred, firstColumn: deferred };

/** Checks everything about the arguments of `add` but that their entries are finite. */
export function readRows(
  left: unknown,
  right: unknown,
  options: unknown,
  shape: TypedShape,
): GivenRows {
  const { dtype } = shape;
  const read = readOptions(options, rowReaders);
  const { A, starts, given } = readLeft(left, read, shape);

  const isScalar = typeof right === 'number' || (!isList(right) && isComplex(right));
  const values = readData(isScalar ? [right] : right, 'b', dtype);
  const isRow = values.isVector && shape.rhs > 1 && A.rows === 1;
  let b = isRow ? transposed(values.view) : values.view;
  if (!isRow) checkRows(values, A.rows, 'the rows of A');
  if (A.rows === 0) b = allocate(0, shape.rhs, dtype);
  if (b.cols !== shape.rhs) {
    throw new OrthantError(
      'ERR_SHAPE',
      `b is ${shapeOf(b)}, but needs a column for each of the ${shape.rhs} right-hand sides`,
    );
  }

  const factors = readFactors(read.weights, A.rows);
  const check = () => [given, values].forEach((operand) => checkGiven(operand, factors));
  return { A, b, starts, factors, checkFinite: check };
}
