/** The complete orthogonal decomposition (Hanson and Lawson 1969, section 4), from any QR. */
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import {
  clone,
  converted,
  identity,
  identityPermutation,
  inversePermutation,
  product,
  reals,
  scaleColumns,
  scaleRows,
  selectColumns,
  solved,
} from '../kernels/operations';
import {
  adjoint,
  column,
  columnRange,
  diagonal,
  reversedColumns,
  reversedRows,
  rowRange,
  vectorView,
  type View,
} from '../kernels/view';
import { checkNoOverflow } from '../matrix/checks';
import {
  dependencies,
  hasLevelColumns,
  keepsFit,
  levelUnits,
  selectIndependent,
} from './dependencies';
import { factorize } from './factorize';
import { factorNoise, type RankCriteria, rankCut } from './rank';
import { rescued } from './scaling';
import { decomposeSingular } from './svd/svd';
import {
  compose,
  describe,
  expand,
  type Factors,
  project,
  rowOrder,
  type Unitary,
  widened,
} from './unitary';

/** The unknowns Z·[T⁻¹c; 0], where T is upper triangular and regular. */
interface Unknowns {
  readonly T: View;
  readonly Z: Unitary;
}

/** A ≈ Q·[T 0; 0 0]·Zᴴ, where T has the order of the rank. */
export interface Complete extends Unknowns {
  readonly Q: Unitary;
  readonly rank: number;
  /**
   * Where the columns differ in size, the basic solution, whose Z is a permutation; and the R of A
   * in its own column order, to compare their fits.
   */
  readonly basic?: Unknowns & { readonly R: View };
}

/** A[:, permutation] = QR, and how its rank was judged. */
interface Judged extends Factors, RankCriteria {
  readonly permutation?: Int32Array;
}

/** [I W] = [S 0]·Zᴴ with S upper triangular: the QR of its adjoint, with the rank's order reversed. */
function eliminateDependent(W: View): { S: View; Z: Unitary } {
  const { rows: rank, dtype } = W;
  const stacked = identity(rank + W.cols, rank, dtype);
  kernels().copy(rowRange(stacked, rank), reversedColumns(adjoint(W)), 'all');
  // Reflectors leave alone a kept column that nothing depends on, however large its unknown.
  const { Q, R } = factorize(stacked, { method: 'householder', overwrite: true });
  const order = identityPermutation(stacked.rows);
  order.subarray(0, rank).reverse();
  const reversal = rowOrder(order, dtype);
  return {
    S: reversedRows(reversedColumns(adjoint(R))),
    Z: compose(reversal, compose(Q, reversal)),
  };
}

/** Drops the smallest singular values, which is what an explicit `rcond` means. */
function truncated(R: View, rank: number): Complete {
  const { U, s, V } = decomposeSingular(R);
  const T = allocate(rank, rank, R.dtype);
  kernels().copy(diagonal(T), converted(vectorView(s.subarray(0, rank)), R.dtype), 'all');
  return { Q: { kind: 'explicit', columns: U }, T, Z: { kind: 'explicit', columns: V }, rank };
}

/** The decomposition of R itself, when its rank is below its width. */
function decomposeDeficient({ Q, R, rcond, scales }: Judged, rank: number): Complete {
  if (rcond !== undefined && rank < R.rows) return truncated(R, rank);

  const selection = selectIndependent(R, rank, levelUnits(R, scales));
  const order = rowOrder(selection.order, R.dtype);
  const R11 = clone(columnRange(selection.top, 0, rank));
  scaleColumns(R11, R11, selection.units.subarray(0, rank));
  const W = dependencies(
    selection,
    rankCut(R.cols, R.dtype, factorNoise(describe(Q).rows, R.dtype)),
  );
  checkNoOverflow(W, 'the ratio of two dependent columns');
  const { S, Z } = eliminateDependent(W);
  const basic = hasLevelColumns(R) ? undefined : { T: R11, Z: order, R };
  return { Q: selection.Q, T: product(R11, S), Z: compose(order, Z), rank, basic };
}

/**
 * Completes a QR. Rank is judged in scaled columns, but Z is unitary in the unknowns as they are. At
 * full column rank T is R itself; otherwise this costs O(n³).
 */
export function completeOrthogonal(factors: Judged, rank: number): Complete {
  const { Q, R, permutation = identityPermutation(R.cols) } = factors;
  const order = rowOrder(permutation, R.dtype);
  if (rank === R.cols) return { Q, T: R, Z: order, rank };

  const inner = decomposeDeficient(factors, rank);
  checkNoOverflow(inner.T, 'the triangular factor');
  const basic = inner.basic && {
    T: inner.basic.T,
    Z: compose(order, inner.basic.Z),
    R: selectColumns(R, inversePermutation(permutation)),
  };
  return { Q: compose(Q, inner.Q), T: inner.T, Z: compose(order, inner.Z), rank, basic };
}

/** Y ← diag(rowFactors)·Y·diag(columnFactors)⁻¹ for powers of two, whose ratios may be out of range. */
export function unscale(Y: View, rowFactors: Float64Array, columnFactors: Float64Array): void {
  columnFactors.forEach((divisor, j) => {
    const exponents = rowFactors.map((factor) => Math.log2(factor) - Math.log2(divisor));
    const y = column(Y, j);
    for (const round of [Math.floor, Math.ceil]) {
      scaleRows(
        y,
        y,
        exponents.map((exponent) => 2 ** round(Math.round(exponent) / 2)),
      );
    }
  });
}

/** At any scale of T, for c = C·diag(factors)⁻¹. */
function solveFor({ T, Z }: Unknowns, C: View, factors?: Float64Array): View {
  const left = rescued(converted(T, C.dtype));
  const Y = solved(left.scaled, 'upper', C);
  if (left.factors || factors) {
    unscale(Y, left.factors ?? reals(T.rows).fill(1), factors ?? reals(C.cols).fill(1));
  }
  return expand(widened(Z, C.dtype), Y);
}

/** The shortest solution for C = (QᴴB)₁·diag(factors), or the basic one if only that keeps the fit. */
export function solveReduced(complete: Complete, C: View, factors?: Float64Array): View {
  const shortest = solveFor(complete, C, factors);
  if (!complete.basic) return shortest;
  const { R } = complete.basic;
  const basic = solveFor(complete.basic, C, factors);
  return keepsFit(converted(R, C.dtype), shortest, basic, R.dtype) ? shortest : basic;
}

/**
 * The least-squares solution, in a new matrix, at any scale of T and B. It has the dtype of B, which
 * may be wider than that of the factors.
 */
export function solveComplete(complete: Complete, B: View): View {
  const { scaled, factors } = rescued(B);
  const C = project(widened(complete.Q, B.dtype), scaled, complete.rank);
  return solveReduced(complete, C, factors);
}
