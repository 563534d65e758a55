/**
 * Many small fits. Those of one shape are fitted together, with one correction and, where that is
 * too few, with several. Whatever is then not certified goes the way of `lstsq`, one by one.
 */
import { type ErrorCode, OrthantError } from '../../errors';
import { allocateAlone } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import type { DType } from '../../kernels/dtype';
import { STACKED } from '../../kernels/tuning';
import { column, type View } from '../../kernels/view';
import { checkNoOverflow } from '../../matrix/checks';
import { withDType } from '../../matrix/input';
import { Matrix } from '../../matrix/matrix';
import { toResult, toSharedMatrix } from '../../matrix/output';
import type {
  DTypeOf,
  MatrixInput,
  Promote,
  RealVectorInput,
  StridedInput,
  Vector,
  VectorInput,
} from '../../matrix/types';
import { readOptions } from '../../options';
import { readProblem } from '../options';
import { fitState } from '../result/state';
import { leastSquares } from '../routes/index';
import {
  type Answers,
  type PreparedBatch,
  matrixIn,
  type Problems,
  type Stack,
  stackRange,
} from './batch';
import { batchReaders, readBatch } from './read';
import { fitTogether } from './together';

/** The matrices of a batch: `{ data, shape: [count, m, n] }`, or a list in which m may differ. */
export type BatchMatrices = StridedInput | readonly MatrixInput[];

/** A vector for each problem: a list of them, or the rows of a count×m matrix. A list of A also takes columns. */
export type BatchVectors = MatrixInput | readonly (VectorInput | MatrixInput)[];

/** The dtype in which a batch is read. */
export type BatchDType<Input> = Input extends readonly (infer Item)[]
  ? DTypeOf<Item>
  : DTypeOf<Input>;

/** Options of `lstsqBatch`. Each means what it does in `lstsq`. */
export interface BatchOptions {
  /** Shaped like b, or one vector for all problems. Zero leaves a row out, even one that holds NaN. */
  weights?: BatchVectors | RealVectorInput | undefined;
  /** A number, or one for each unknown. It holds for all problems. By default 0. */
  ridge?: number | RealVectorInput | undefined;
}

/** A problem that has no answer, and the error that `lstsq` would throw for it. */
export interface BatchFailure {
  /** The place of the problem in the batch. */
  readonly index: number;
  /** Usually `ERR_NOT_FINITE` or, for a negative weight, `ERR_INVALID_ARGUMENT`. */
  readonly code: ErrorCode;
  /** Names the cause. */
  readonly message: string;
}

/** The result of `lstsqBatch`. The fields are those of a `Fit`, for each problem in turn. */
export interface BatchFits<D extends DType = 'float64'> {
  /** The n unknowns of problem k start at k·n. They are NaN if it failed. */
  readonly x: Vector<D>;
  /** 0 for a problem that failed. */
  readonly rank: Int32Array;
  /** NaN for a problem that failed. */
  readonly residualNorm: Float64Array;
  /** Infinity for a problem that failed. */
  readonly errorBound: Float64Array;
  /** In order of index. */
  readonly failures: readonly BatchFailure[];
}

/** One correction serves up to κ of about 10⁶, and four as far as corrections can be trusted. */
const CORRECTIONS = [1, 4];

/** The errors that the numbers of one problem can cause. Any other ends the batch. */
const OWN_FAULTS: readonly ErrorCode[] = [
  'ERR_NOT_FINITE',
  'ERR_INVALID_ARGUMENT',
  'ERR_NO_CONVERGENCE',
];

function fitAlone(
  stack: Stack,
  k: number,
  { cols, dtype, ridge }: Problems,
  answers: Answers,
): void {
  const index = stack.indices[k];
  const operand = (view: View, name: string, isVector: boolean) =>
    withDType({ view, name: `${name}[${index}]`, isVector, isCopy: false }, dtype);
  const problem = readProblem(
    operand(matrixIn(stack, k, cols), 'A', false),
    operand(column(stack.b, k), 'b', true),
    { weights: stack.weights && toSharedMatrix(column(stack.weights, k)), ridge },
  );
  const { x, rank, residualNorms, errorBound } = fitState(leastSquares(problem), dtype, true);
  checkNoOverflow(x, 'x');
  kernels().copy(column(answers.X, index), x, 'all');
  answers.rank[index] = rank;
  answers.residualNorm[index] = residualNorms[0];
  answers.errorBound[index] = errorBound;
}

function fitEach(
  stack: Stack,
  problems: Problems,
  answers: Answers,
  failures: BatchFailure[],
): void {
  stack.indices.forEach((index, k) => {
    try {
      fitAlone(stack, k, problems, answers);
    } catch (error) {
      if (!(error instanceof OrthantError && OWN_FAULTS.includes(error.code))) throw error;
      failures.push({ index, code: error.code, message: error.message });
      kernels().fill(column(answers.X, index), NaN, NaN);
      answers.residualNorm[index] = NaN;
      answers.errorBound[index] = Infinity;
    }
  });
}

/** @internal */
export function fitBatch<D extends DType>({ problems }: PreparedBatch): BatchFits<D> {
  const { count, cols, dtype, stacks } = problems;
  const answers = {
    X: allocateAlone(cols, count, dtype),
    rank: new Int32Array(count),
    residualNorm: new Float64Array(count),
    errorBound: new Float64Array(count),
  };
  const failures: BatchFailure[] = [];
  for (const stack of stacks) {
    const entries = (stack.b.rows + cols) * (cols + 1);
    const isSmall = dtype !== 'complex128' && cols > 0 && entries <= STACKED.mostEntries;
    const perCall = Math.ceil(STACKED.entriesPerCall / (entries + 1));
    for (let first = 0; first < stack.indices.length; first += perCall) {
      let left = stackRange(stack, first, perCall);
      for (const steps of isSmall ? CORRECTIONS : []) {
        if (left.indices.length > 0) left = fitTogether(left, problems, steps, answers);
      }
      fitEach(left, problems, answers, failures);
    }
  }

  failures.sort((a, b) => a.index - b.index);
  const { X, ...others } = answers;
  const x =
    dtype === 'complex128' ? Matrix.fromColumnMajor(X.data, cols * count, 1, { dtype }) : X.data;
  return toResult({ x: x as Vector<D>, ...others, failures });
}

/**
 * `lstsq` for each of many problems with the same unknowns, such as a trend for each customer. Each
 * gets the x and rank that `lstsq` gives it, to the last digit or so, whatever the others hold.
 *
 * Small real problems of full rank are solved several at once, on all threads. Any other costs what
 * it does in `lstsq`. One that is not finite, or has a negative weight, is listed in `failures`.
 *
 * @throws `ERR_SHAPE` and `ERR_INVALID_ARGUMENT` for arguments of the wrong shape or form;
 * `ERR_TOO_LARGE`.
 */
export function lstsqBatch<A extends BatchMatrices, B extends BatchVectors>(
  A: A,
  b: B,
  options?: BatchOptions,
): BatchFits<Promote<BatchDType<A>, BatchDType<B>>> {
  const reading = readBatch(A, b, readOptions(options, batchReaders));
  for (;;) {
    const step = reading.next();
    if (step.done) return fitBatch(step.value);
  }
}
