/** The complete orthogonal decomposition (Hanson and Lawson 1969, section 4), from any QR. */
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import {
  beside,
  clone,
  columnNorms,
  extent,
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
import { SMALL_COMPLETION } from '../kernels/tuning';
import {
  adjoint,
  column,
  columnRange,
  diagonal,
  reversedColumns,
  reversedRows,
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

/** R = [T 0]·Zᴴ, for independent rows: the QR of its adjoint, with the order of the rows reversed. */
function rotatedToTriangle(R: View): Unknowns {
  const { Q, R: mirrored } = factorize(reversedColumns(adjoint(R)), { method: 'householder' });
  const reversal = rowOrder(identityPermutation(R.rows).reverse(), R.dtype);
  return { T: clone(reversedRows(reversedColumns(adjoint(mirrored)))), Z: compose(Q, reversal) };
}

/** [I W] = [T 0]·Zᴴ. */
function eliminateDependent(W: View): Unknowns {
  const { rows: rank, dtype } = W;
  // With I reversed, reflectors leave alone a kept column that nothing depends on, however large its unknown.
  const { T, Z } = rotatedToTriangle(beside([reversedColumns(identity(rank, rank, dtype)), W]));
  const order = identityPermutation(rank + W.cols);
  order.subarray(0, rank).reverse();
  return { T, Z: compose(rowOrder(order, dtype), Z) };
}

/** Drops the smallest singular values, which is what an explicit `rcond` means. */
function truncated(R: View, rank: number): Complete {
  if (rank === R.rows) {
    return { Q: rowOrder(identityPermutation(rank), R.dtype), ...rotatedToTriangle(R), rank };
  }
  const { U, s, V } = decomposeSingular(R);
  const T = allocate(rank, rank, R.dtype);
  kernels().copy(diagonal(T), converted(vectorView(s.subarray(0, rank)), R.dtype), 'all');
  return { Q: { kind: 'explicit', columns: U }, T, Z: { kind: 'explicit', columns: V }, rank };
}

/** Whether an error that is small beside R is, to within a digit, as small beside each column. */
function haveOneLength(R: View): boolean {
  const [least, most] = extent(columnNorms(R));
  return most < 10 * least;
}

/** The decomposition of R itself, when its rank is below its width. */
function decomposeDeficient({ Q, R, rcond, scales }: Judged, rank: number): Complete {
  const isCutAsGiven = rcond !== undefined && rank < Math.min(describe(Q).rows, R.cols);
  const isPlain = R.rows >= SMALL_COMPLETION && scales === undefined && haveOneLength(R);
  if (isCutAsGiven || isPlain) return truncated(R, rank);

  const selection = selectIndependent(R, rank, levelUnits(R, scales));
  const order = rowOrder(selection.order, R.dtype);
  const R11 = clone(columnRange(selection.top, 0, rank));
  scaleColumns(R11, R11, selection.units.subarray(0, rank));
  const W = dependencies(
    selection,
    rankCut(R.cols, R.dtype, factorNoise(describe(Q).rows, R.dtype)),
  );
  checkNoOverflow(W, 'the ratio of two dependent columns');
  const { T: S, Z } = eliminateDependent(W);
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
  const Z = factors.permutation ? compose(order, inner.Z) : inner.Z;
  return { Q: compose(Q, inner.Q), T: inner.T, Z, rank, basic };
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
