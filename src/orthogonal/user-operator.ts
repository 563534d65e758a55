/** A user's function on vectors, as a product with blocks of any dtype. */
import { kernels } from '../kernels/backend';
import type { DType } from '../kernels/dtype';
import { clone } from '../kernels/operations';
import { column, complexPart, type View } from '../kernels/view';
import { columnwise } from '../matrix/operator';
import type { Storage } from '../matrix/types';
import type { Partition } from './group/partition';

export type UserFunction = (x: Storage<DType>, out: Storage<DType>) => unknown;

/**
 * Y ← f(X), for an f of this shape and dtype. A real f takes a complex vector as its two parts. In a
 * group f may exchange entries with other members, so it is called on even after it has failed.
 */
export function applyByColumns(
  f: UserFunction,
  { rows, cols, dtype }: { rows: number; cols: number; dtype: DType },
  name: string,
  partition?: Partition,
): (Y: View, X: View) => void {
  const call = columnwise(f, rows, cols, dtype, name);
  const apply = (y: View, x: View) => {
    if (partition === undefined) return call(y, x);
    const succeeded = partition.attempt(() => (call(y, x), true));
    if (!succeeded) kernels().fill(y, 0, 0);
  };
  return (Y, X) => {
    const isByParts = X.dtype === 'complex128' && dtype !== 'complex128';
    const plain = isByParts && X.conjugate ? clone(X) : X;
    for (let j = 0; j < X.cols; j++) {
      const [y, x] = [column(Y, j), column(plain, j)];
      if (!isByParts) apply(y, x);
      else for (const part of [0, 1] as const) apply(complexPart(y, part), complexPart(x, part));
    }
  };
}
