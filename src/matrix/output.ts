/** Turning views into users' results. */
import { allocateAlone } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import type { DType } from '../kernels/dtype';
import { complexAt, realAt, type View } from '../kernels/view';
import type { Operand } from './checks';
import { Matrix } from './matrix';
import type { Form, Scalar, Shaped, Storage, Vector } from './types';

/** Gives a view that nothing else uses to the user. */
export function toMatrix<D extends DType>(A: View): Matrix<D> {
  return Matrix.adopt<D>(A, false);
}

/** Shows the user a view that stays in use here. The `Matrix` copies it before its first change. */
export function toSharedMatrix<D extends DType>(A: View): Matrix<D> {
  return Matrix.adopt<D>(A, true);
}

/** A column-major copy in a typed array of its own. */
export function toStorage<D extends DType>(A: View): Storage<D> {
  const copy = allocateAlone(A.rows, A.cols, A.dtype);
  kernels().copy(copy, A, 'all');
  return copy.data as Storage<D>;
}

/** A copy of one column. */
export function toVector<D extends DType>(x: View): Vector<D> {
  const data = toStorage(x);
  if (x.dtype !== 'complex128') return data as Vector<D>;
  return Matrix.fromColumnMajor(data, x.rows, 1, { dtype: 'complex128' }) as Vector<D>;
}

/** A vector if `argument` was one, and otherwise a `Matrix` as from `toSharedMatrix`. */
export function toLike<F extends Form, D extends DType>(
  X: View,
  argument: Pick<Operand, 'isVector'>,
): Shaped<F, D> {
  return (argument.isVector ? toVector<D>(X) : toSharedMatrix<D>(X)) as Shaped<F, D>;
}

export function toScalar<D extends DType>(A: View, i: number, j = 0): Scalar<D> {
  return (A.dtype === 'complex128' ? complexAt(A, i, j) : realAt(A, i, j)) as Scalar<D>;
}
