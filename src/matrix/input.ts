/** Turning users' arguments into views. Finiteness is left to `checkFinite`, which costs a pass. */
import { invalid, OrthantError } from '../errors';
import { allocate, checkSize } from '../kernels/allocate';
import { type DType, promote } from '../kernels/dtype';
import { clone, converted } from '../kernels/operations';
import { spanOf, type View } from '../kernels/view';
import { integer } from '../options';
import {
  collect,
  isFloatArray,
  isList,
  readList,
  readRows,
  readShape,
  readStrided,
} from './arrays';
import { checkFinite, checkFitsHeap, checkRows, type Operand, shapeOf } from './checks';
import type { MathjsInput, MlMatrixInput, StridedInput } from './forms';
import { StoredMatrix } from './stored-matrix';

const MATRIX_FORMS =
  'a Matrix, a SparseMatrix, an array of rows, an ml-matrix or mathjs matrix, or { data, shape, stride, offset }';

type Foreign = Partial<StridedInput & MlMatrixInput & MathjsInput>;

function readMlMatrix(input: MlMatrixInput, name: string): View {
  const rows = integer()(input.rows, `${name}.rows`);
  const cols = integer()(input.columns, `${name}.columns`);
  checkSize(rows, cols, 'float64', name);
  const cell = (i: number, j: number) => `${name}[${i}][${j}]`;
  return collect(rows, cols, (i, j) => input.get(i, j), cell);
}

function readMathjs(input: MathjsInput, name: string): Operand | undefined {
  const shape: unknown = input.size();
  if (!Array.isArray(shape)) return undefined;
  const [rows, cols] = readShape(shape, name, `${name}.size()`);
  if (rows * cols === 0) {
    const view = allocate(rows, cols, 'float64');
    return { view, name, isVector: shape.length === 1, isCopy: true };
  }
  // mathjs grows its rows as it fills them, which takes up to twice their size.
  checkFitsHeap(rows, cols, 16, `give ${name} as a Matrix or a SparseMatrix`);
  const entries = input.toArray();
  return Array.isArray(entries) ? findOperand(entries, name) : undefined;
}

/** A plain object of any realm, such as a row from a database or a CSV parser. */
function isRecord(value: unknown): boolean {
  if (typeof value !== 'object' || value === null || 're' in value) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** Nothing if `input` has none of the forms of a matrix or a vector. */
export function findOperand(input: unknown, name: string): Operand | undefined {
  const operand = (view: View, isVector: boolean, isCopy: boolean) => ({
    view,
    name,
    isVector,
    isCopy,
  });
  if (input instanceof StoredMatrix) return input.toOperand(name);
  if (Array.isArray(input) && isList(input[0])) return operand(readRows(input, name), false, true);
  if (Array.isArray(input) && isRecord(input[0])) {
    throw new OrthantError(
      'ERR_INVALID_ARGUMENT',
      `${name}[0] is a record, but must be a number or a row of numbers; to fit a table by the names of its columns, use regress`,
    );
  }
  if (isList(input)) return operand(readList(input, name), true, !isFloatArray(input));

  const foreign = (input ?? {}) as Foreign;
  if (isList(foreign.data) && isList(foreign.shape)) {
    const view = readStrided(foreign as StridedInput, name);
    const isCopy = view.data !== foreign.data && spanOf(view).length >= view.rows * view.cols;
    return operand(view, foreign.shape.length === 1, isCopy);
  }
  // Before ml-matrix, since a mathjs matrix has `get`, `rows` and `columns` too.
  if (typeof foreign.size === 'function' && typeof foreign.toArray === 'function') {
    return readMathjs(foreign as MathjsInput, name);
  }
  if (typeof foreign.get === 'function' && foreign.columns !== undefined) {
    return operand(readMlMatrix(foreign as MlMatrixInput, name), false, true);
  }
  return undefined;
}

/** A matrix or a vector, such as a right-hand side. */
export function readOperand(input: unknown, name: string): Operand {
  const operand = findOperand(input, name);
  if (operand === undefined) throw invalid(name, `a vector, or ${MATRIX_FORMS}`, input);
  return operand;
}

export function readMatrix(input: unknown, name: string): Operand {
  const operand =
    Array.isArray(input) && input.length === 0 ? emptyMatrix(name) : findOperand(input, name);
  if (operand === undefined) throw invalid(name, MATRIX_FORMS, input);
  if (!operand.isVector) return operand;
  throw new OrthantError(
    'ERR_SHAPE',
    `${name} is a flat list of ${operand.view.rows} numbers, but must be a matrix: pass an array of rows, or use Matrix.fromRowMajor`,
  );
}

function emptyMatrix(name: string): Operand {
  return { view: readRows([], name), name, isVector: false, isCopy: true };
}

/** A vector, or a matrix of one column, which is how complex vectors are returned. */
export function readVector(input: unknown, name: string): Operand {
  const operand = findOperand(input, name);
  if (operand === undefined) throw invalid(name, 'an array or typed array', input);
  if (operand.view.cols === 1) return { ...operand, isVector: true };
  throw new OrthantError('ERR_SHAPE', `${name} must be a vector, but is ${shapeOf(operand.view)}`);
}

/** A private copy of `length` finite reals, such as weights. `source` is as for `checkRows`. */
export function readReals(
  input: unknown,
  name: string,
  length: number,
  source: string,
): Float64Array {
  const operand = readVector(input, name);
  if (operand.view.dtype === 'complex128') {
    throw new OrthantError('ERR_INVALID_ARGUMENT', `${name} must be real, but is complex`);
  }
  checkRows(operand, length, source);
  checkFinite(operand);
  const { data, offset } = clone(operand.view, 'float64');
  return (data as Float64Array).subarray(offset, offset + length);
}

/** The operand in another dtype, which must hold it or be narrower by the user's choice. */
export function withDType(operand: Operand, dtype: DType): Operand {
  if (operand.view.dtype === dtype) return operand;
  if (operand.view.dtype === 'complex128') {
    throw new OrthantError(
      'ERR_INVALID_ARGUMENT',
      `${operand.name} is complex, and ${dtype} would drop its imaginary parts`,
    );
  }
  return { ...operand, view: converted(operand.view, dtype), isCopy: true };
}

/** Both operands in the dtype in which they meet. */
export function promoted(a: Operand, b: Operand): [Operand, Operand] {
  const dtype = promote(a.view.dtype, b.view.dtype);
  return [withDType(a, dtype), withDType(b, dtype)];
}
