/**
 * The R of a factorization, however it is stored: plain data and a table of operations, as `Unitary`
 * is. Estimates, the rank screen, the error bound and every statistic are written once, on this.
 */
import type { DType } from '../../kernels/dtype';
import type { View } from '../../kernels/view';
import { bandedOperations, type BandedTriangle } from './banded';
import { borderedOperations, type BorderedTriangle } from './bordered';
import { denseOperations, type DenseTriangle } from './dense';
import type { TriangularOperations } from './operations';
import { sparseOperations, type SparseTriangle } from './sparse';

export type Triangular = DenseTriangle | BandedTriangle | SparseTriangle | BorderedTriangle;

const operations = {
  dense: denseOperations,
  banded: bandedOperations,
  sparse: sparseOperations,
  bordered: borderedOperations,
};

function operationsOf(R: Triangular): TriangularOperations<Triangular> {
  return operations[R.kind];
}

export function describeTriangle(R: Triangular): { readonly order: number; readonly dtype: DType } {
  return operationsOf(R).describe(R);
}

/** Overwrites X by R⁻¹X or R⁻ᴴX, and returns it. */
export function divideBy(R: Triangular, X: View, isAdjoint = false): View {
  operationsOf(R).solve(R, X, isAdjoint);
  return X;
}

/** RX or RᴴX, in a new matrix. */
export function multiplyBy(R: Triangular, X: View, isAdjoint = false): View {
  return operationsOf(R).multiply(R, X, isAdjoint);
}

/** The norms of the rows of R⁻¹. */
export function inverseRowNorms(R: Triangular): Float64Array {
  return operationsOf(R).inverseRowNorms(R);
}
