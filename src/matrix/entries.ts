/** Copies of a view's entries, as numbers and typed arrays. */
import { allocateAlone } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import type { DType } from '../kernels/dtype';
import { complexAt, realAt, type View } from '../kernels/view';
import type { Scalar, Storage } from './forms';

export function toScalar<D extends DType>(A: View, i: number, j = 0): Scalar<D> {
  return (A.dtype === 'complex128' ? complexAt(A, i, j) : realAt(A, i, j)) as Scalar<D>;
}

/** A column-major copy in a typed array of its own. */
export function toStorage<D extends DType>(A: View): Storage<D> {
  const copy = allocateAlone(A.rows, A.cols, A.dtype);
  kernels().copy(copy, A, 'all');
  return copy.data as Storage<D>;
}
