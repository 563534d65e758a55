/** A batch of problems once it has been read, and the arrays that take their answers. */
import type { DType } from '../../kernels/dtype';
import { selectColumns } from '../../kernels/operations';
import { columnRange, type View, view } from '../../kernels/view';

/** Problems of one shape. Column k of each view belongs to problem `indices[k]` of the batch. */
export interface Stack {
  readonly indices: Int32Array;
  /** Each matrix by rows. */
  readonly A: View;
  readonly b: View;
  readonly weights?: View;
}

export interface Problems {
  readonly count: number;
  readonly cols: number;
  /** In which all the data meet. */
  readonly dtype: DType;
  readonly stacks: readonly Stack[];
  readonly ridge?: Float64Array;
}

/** A class, so that `orthant/promises` knows it for Orthant's own and sends it as it is. */
export class PreparedBatch {
  constructor(readonly problems: Problems) {}
}

export interface Answers {
  /** cols×count, in the dtype of the batch and in an array of its own. */
  readonly X: View;
  readonly rank: Int32Array;
  readonly residualNorm: Float64Array;
  readonly errorBound: Float64Array;
}

/** The matrix of problem k, in place. */
export function matrixIn({ A, b }: Stack, k: number, cols: number): View {
  const { data, dtype, offset, rowStride, colStride, conjugate } = A;
  return view(
    data,
    dtype,
    offset + k * colStride,
    b.rows,
    cols,
    cols * rowStride,
    rowStride,
    conjugate,
  );
}

function mapStack({ A, b, weights }: Stack, indices: Int32Array, map: (X: View) => View): Stack {
  return { indices, A: map(A), b: map(b), weights: weights && map(weights) };
}

/** Up to `most` problems from number `first` on, in place. */
export function stackRange(stack: Stack, first: number, most: number): Stack {
  const indices = stack.indices.subarray(first, first + most);
  return mapStack(stack, indices, (X) => columnRange(X, first, indices.length));
}

/** A copy of some problems. */
export function selectProblems(stack: Stack, chosen: Int32Array): Stack {
  const indices = chosen.map((k) => stack.indices[k]);
  return mapStack(stack, indices, (X) => selectColumns(X, chosen));
}
