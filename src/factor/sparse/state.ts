/** What a `SparseQR` holds, as plain data, and the solutions that come from it. */
import { compact } from '../../kernels/compact';
import {
  sparseAdjoint,
  sparseColumnNorms,
  sparseScaledColumns,
  sparseScaledRows,
} from '../../kernels/csr-transforms';
import type { Csr } from '../../kernels/kernels';
import { reals, selectRows } from '../../kernels/operations';
import { FEW_NULL_VECTORS } from '../../kernels/tuning';
import type { View } from '../../kernels/view';
import { unscale } from '../cod';
import { rescued, rescueFactors } from '../scaling';
import { divideBy } from '../triangular/triangular';
import { expand, widened } from '../unitary';
import { checkAnalysable } from './analysis';
import { factorNullSpace, type NullSpace, nullVectorsOf, removeNullPart } from './null-space';
import { basicSolution, factorSparse, type RankedFactors, type SparseOptions } from './rank';

export interface SparseQRState {
  /** In float64 or complex128. */
  readonly A: Csr;
  readonly options: SparseOptions;
  /** Of A·diag(scales), or of A if none of its columns is extreme. */
  readonly factors: RankedFactors;
  readonly scales?: Float64Array;
  nullSpace?: NullSpace;
  /** The QR of Aᴴ. */
  adjoint?: SparseQRState;
}

export function factorAnyScale(A: Csr, options: SparseOptions): SparseQRState {
  checkAnalysable(A);
  const norms = sparseColumnNorms(A);
  const scales = rescueFactors(norms, A.values.dtype);
  const factors = scales
    ? factorSparse(sparseScaledColumns(A, scales), options)
    : factorSparse(A, options, norms);
  return { A, options: { ...options, analysis: undefined }, factors, scales };
}

function nullSpaceOf(state: SparseQRState): NullSpace {
  const { factors, scales } = state;
  if (state.nullSpace) return state.nullSpace;
  const vectors = nullVectorsOf(factors);
  return (state.nullSpace = compact(
    factorNullSpace(scales ? sparseScaledRows(vectors, scales) : vectors),
  ));
}

/** The factors of Aᴴ, if they are the better way to the shortest solution. */
function adjointFactors(state: SparseQRState): RankedFactors | undefined {
  const { A, factors, scales, options } = state;
  if (scales || factors.kept.length < A.rows || A.cols - A.rows <= FEW_NULL_VECTORS)
    return undefined;
  const adjoint = (state.adjoint ??= compact(
    factorAnyScale(sparseAdjoint(A), { dtype: options.dtype }),
  ));
  return !adjoint.scales && adjoint.factors.kept.length === A.rows ? adjoint.factors : undefined;
}

/** A⁺B, in the dtype of B. */
export function shortestSolution(state: SparseQRState, B: View): View {
  const { A, factors, scales } = state;
  const right = rescued(B);
  const adjoint = adjointFactors(state);
  const X = adjoint
    ? expand(
        widened(adjoint.Q, B.dtype),
        divideBy(adjoint.R, selectRows(right.scaled, adjoint.kept), true),
      )
    : basicSolution(factors, right.scaled);
  if (scales || right.factors) {
    unscale(X, scales ?? reals(X.rows).fill(1), right.factors ?? reals(X.cols).fill(1));
  }
  return adjoint || factors.kept.length === A.cols ? X : removeNullPart(nullSpaceOf(state), X);
}
