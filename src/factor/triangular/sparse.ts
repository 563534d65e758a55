import { multiplySparse, solveSparse, type SparseTriangle } from '../sparse/frontal-r';
import { sparseInverseRowNorms } from '../sparse/selected-inverse';
import type { TriangularOperations } from './operations';

export type { SparseTriangle };

export const sparseOperations: TriangularOperations<SparseTriangle> = {
  describe: ({ independent, values }) => ({ order: independent.length, dtype: values.dtype }),
  solve: solveSparse,
  multiply: multiplySparse,
  inverseRowNorms: sparseInverseRowNorms,
};
