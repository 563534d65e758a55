import { kernels } from '../../kernels/backend';
import { columnNorms, identity, product } from '../../kernels/operations';
import { adjoint, transposed, type View } from '../../kernels/view';
import type { TriangularOperations } from './operations';

/** A square upper triangular matrix, with its zeros stored. */
export interface DenseTriangle {
  readonly kind: 'dense';
  readonly entries: View;
}

export function denseTriangle(entries: View): DenseTriangle {
  return { kind: 'dense', entries };
}

export const denseOperations: TriangularOperations<DenseTriangle> = {
  describe: ({ entries }) => ({ order: entries.rows, dtype: entries.dtype }),
  solve({ entries }, X, isAdjoint) {
    if (isAdjoint) kernels().solveTriangular(X, adjoint(entries), 'lower');
    else kernels().solveTriangular(X, entries, 'upper');
  },
  multiply: ({ entries }, X, isAdjoint) => product(isAdjoint ? adjoint(entries) : entries, X),
  inverseRowNorms({ entries }) {
    const inverse = identity(entries.rows, entries.rows, entries.dtype);
    kernels().solveTriangular(inverse, entries, 'upper');
    return columnNorms(transposed(inverse));
  },
};
