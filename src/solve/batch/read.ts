/** Reading the arguments of a batch into stacks of problems of one shape. */
import { invalid, OrthantError } from '../../errors';
import { checkSize, reserve } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { type DType, promote } from '../../kernels/dtype';
import { identityPermutation } from '../../kernels/operations';
import { broadcast, column, rowRange, transposed, type View } from '../../kernels/view';
import { isList, readStrided } from '../../matrix/arrays';
import { checkRows, type Operand, shapeOf } from '../../matrix/checks';
import { readMatrix, readOperand, readVector, withDType } from '../../matrix/input';
import type { StridedInput } from '../../matrix/types';
import { integer, type Read } from '../../options';
import { lstsqReaders, readRidge } from '../options';
import { PreparedBatch, matrixIn, type Problems, type Stack } from './batch';

export const batchReaders = { weights: lstsqReaders.weights, ridge: lstsqReaders.ridge };

/** Reading yields, after each piece of work, about how many entries it took. */
export type Reading<Result> = Generator<number, Result>;

/** What a problem of a list costs before its first entry, in entries. */
const ENTRIES_PER_PROBLEM = 256;

function checkCount(name: string, found: number, count: number): void {
  if (found === count) return;
  throw new OrthantError(
    'ERR_SHAPE',
    `${name} has ${found} problems, but needs ${count} to match A`,
  );
}

/** Column k is the vector of problem k. With `mayShare`, one vector serves them all. */
function readColumns(input: unknown, name: string, count: number, mayShare = false): Operand {
  const operand = readOperand(input, name);
  const { view, isVector } = operand;
  if (isVector && (mayShare || view.rows + count === 0)) {
    return { ...operand, view: broadcast(view, view.rows, count) };
  }
  if (isVector) {
    throw new OrthantError(
      'ERR_SHAPE',
      `${name} is a flat list of ${view.rows} numbers, but needs a vector for each problem: pass a list of them, or { data, shape: [count, m] }`,
    );
  }
  checkCount(name, view.rows, count);
  return { ...operand, view: transposed(view), name: `each of ${name}`, isVector: true };
}

/** The same, as a function of k, where the vectors of a list may differ in length. */
function readVectors(input: unknown, name: string, count: number, mayShare = false) {
  if (Array.isArray(input) && typeof input[0] === 'object') {
    checkCount(name, input.length, count);
    return (k: number) => readVector(input[k], `${name}[${k}]`);
  }
  const operand = readColumns(input, name, count, mayShare);
  return (k: number) => ({ ...operand, view: column(operand.view, k) });
}

/** The matrices as `Stack` has them: in place, unless their rows lie unevenly in memory. */
function* readMatrices(input: StridedInput, count: number, m: number, n: number): Reading<View> {
  const {
    data,
    stride = [m * n, n, 1],
    offset = 0,
    dtype,
  } = input as StridedInput & { dtype?: unknown };
  if (!isList(stride) || stride.length !== 3 || ![...stride].every(Number.isSafeInteger)) {
    throw invalid('A.stride', 'an array of 3 integers', stride);
  }
  const [next, down, across] = stride;
  const read = (length: number, step: number, start: number) =>
    transposed(
      readStrided(
        { data, dtype, shape: [count, length], stride: [next, step], offset: start },
        'A',
      ),
    );
  if (n === 1) return read(m, down, offset);
  if (m === 1 || m * n * count === 0 || down === n * across) return read(m * n, across, offset);

  const firstRows = read(n, across, offset);
  const A = reserve(m * n, count, firstRows.dtype);
  for (let i = 0; i < m; i++) {
    const rows = {
      view: read(n, across, offset + i * down),
      name: 'A',
      isVector: false,
      isCopy: false,
    };
    kernels().copy(rowRange(A, i * n, n), withDType(rows, A.dtype).view, 'all');
    yield n * count + ENTRIES_PER_PROBLEM;
  }
  return A;
}

function* readStack(input: StridedInput, b: unknown, weights: unknown): Reading<Problems> {
  if (input.shape.length !== 3) {
    throw new OrthantError(
      'ERR_SHAPE',
      `A has ${input.shape.length} dimensions, but needs 3: its shape is [count, m, n]`,
    );
  }
  const [count, m, cols] = Array.from(input.shape, (size, k) => integer()(size, `A.shape[${k}]`));
  checkSize(count, m * cols, 'float64', 'A');
  checkResultSize(count, cols);
  const A = yield* readMatrices(input, count, m, cols);
  const rhs = readColumns(b, 'b', count);
  const factors = weights === undefined ? undefined : readColumns(weights, 'weights', count, true);
  const dtype = promote(A.dtype, rhs.view.dtype);
  if (count === 0) return { count, cols, dtype, stacks: [] };

  for (const vectors of [rhs, factors]) if (vectors) checkRows(vectors, m, 'the rows of A');
  const stack = {
    indices: identityPermutation(count),
    A,
    b: rhs.view,
    weights: factors && real(factors),
  };
  return { count, cols, dtype, stacks: [stack] };
}

/** Beside x, each problem has an index, a rank and two norms. */
function checkResultSize(count: number, cols: number): void {
  checkSize(count, cols + 3, 'float64', 'the result');
}

function real(weights: Operand): View {
  return weights.view.dtype === 'complex128' ? withDType(weights, 'float64').view : weights.view;
}

interface Listed {
  readonly index: number;
  readonly A: View;
  readonly b: View;
  readonly weights?: View;
}

function* stacked(problems: readonly Listed[], cols: number, dtype: DType): Reading<Stack> {
  const [m, count] = [problems[0].A.rows, problems.length];
  const stack = {
    indices: Int32Array.from(problems, ({ index }) => index),
    A: reserve(m * cols, count, dtype),
    b: reserve(m, count, dtype),
    weights: problems[0].weights && reserve(m, count, 'float64'),
  };
  for (let k = 0; k < count && m > 0; k++) {
    const { A, b, weights } = problems[k];
    kernels().copy(matrixIn(stack, k, cols), A, 'all');
    kernels().copy(column(stack.b, k), b, 'all');
    if (stack.weights && weights) kernels().copy(column(stack.weights, k), weights, 'all');
    yield m * cols + ENTRIES_PER_PROBLEM;
  }
  return stack;
}

function* readList(list: readonly unknown[], b: unknown, weights: unknown): Reading<Problems> {
  const count = list.length;
  const rhsOf = readVectors(b, 'b', count);
  const weightsOf =
    weights === undefined ? undefined : readVectors(weights, 'weights', count, true);
  const byRows = new Map<number, Listed[]>();
  let dtype: DType = count > 0 ? 'float32' : 'float64';
  // An empty list of rows has no width, and takes that of the others.
  let first: Operand | undefined;

  for (let index = 0; index < count; index++) {
    const matrix = readMatrix(list[index], `A[${index}]`);
    const { view: A, name } = matrix;
    const [rhs, factors] = [rhsOf(index), weightsOf?.(index)];
    for (const vector of [rhs, factors]) if (vector) checkRows(vector, A.rows, name);
    if (A.rows + A.cols > 0 && A.cols !== (first ??= matrix).view.cols) {
      throw new OrthantError(
        'ERR_SHAPE',
        `${name} is ${shapeOf(A)}, but needs ${first.view.cols} columns to match ${first.name}`,
      );
    }
    dtype = promote(dtype, promote(A.dtype, rhs.view.dtype));
    if (!byRows.has(A.rows)) byRows.set(A.rows, []);
    byRows.get(A.rows)?.push({ index, A, b: rhs.view, weights: factors && real(factors) });
    yield A.rows * A.cols + ENTRIES_PER_PROBLEM;
  }

  const cols = first?.view.cols ?? 0;
  checkResultSize(count, cols);
  const stacks: Stack[] = [];
  for (const problems of byRows.values()) stacks.push(yield* stacked(problems, cols, dtype));
  return { count, cols, dtype, stacks };
}

/** Checks forms and shapes. What is wrong with the numbers of one problem is left to its fit. */
export function* readBatch(
  A: unknown,
  b: unknown,
  options: Read<typeof batchReaders>,
): Reading<PreparedBatch> {
  const { data, shape } = (A ?? {}) as Partial<StridedInput>;
  if (!Array.isArray(A) && !(isList(data) && isList(shape))) {
    throw invalid('A', 'a list of matrices, or { data, shape: [count, m, n] }', A);
  }
  const problems = yield* Array.isArray(A)
    ? readList(A, b, options.weights)
    : readStack(A as StridedInput, b, options.weights);
  return new PreparedBatch({ ...problems, ridge: readRidge(options.ridge, problems.cols) });
}
