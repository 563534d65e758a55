/** The complete orthogonal decomposition (Hanson and Lawson 1969, section 4), from any QR. */
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import {
  clone,
  converted,
  entryNorm,
  identity,
  identityPermutation,
  product,
  reals,
  scaleColumns,
  scaleRows,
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
import { dependencies, levelUnits, selectIndependent } from './dependencies';
import { factorize } from './factorize';
import { numericalRank, type RankCriteria, rankTolerance } from './rank';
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

/** A ≈ Q·[T 0; 0 0]·Zᴴ, where T is upper triangular, regular, and has the order of the rank. */
export interface Complete {
  readonly Q: Unitary;
  readonly T: View;
  readonly Z: Unitary;
  readonly rank: number;
}

export interface CompleteOptions extends RankCriteria {
  /** With `'basic'`, Z is a permutation, and the columns of A past the rank count as zero. */
  readonly solution?: 'minimum-norm' | 'basic';
  /** The rank, if it is settled already. */
  readonly rank?: number;
  /** The rows of A, if they are not those of Q. */
  readonly rows?: number;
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
function decomposeDeficient(R: View, rank: number, rows: number, options: CompleteOptions) {
  const isBasic = options.solution === 'basic';
  const isAsGiven = options.rcond !== undefined && rank < R.rows;
  if (isAsGiven && !isBasic) return truncated(R, rank);

  const units = isAsGiven ? reals(R.cols).fill(entryNorm(R, 'max')) : levelUnits(R, options.scales);
  const selection = selectIndependent(R, rank, units);
  const { Q } = selection;
  const order = rowOrder(selection.order, R.dtype);
  const R11 = clone(columnRange(selection.top, 0, rank));
  scaleColumns(R11, R11, selection.units.subarray(0, rank));
  if (isBasic) return { Q, T: R11, Z: order };

  const W = dependencies(selection, rankTolerance(rows, R.cols, R.dtype));
  checkNoOverflow(W, 'the ratio of two dependent columns');
  const { S, Z } = eliminateDependent(W);
  return { Q, T: product(R11, S), Z: compose(order, Z) };
}

/**
 * Completes A[:, permutation] = QR. Rank is judged in scaled columns, but Z is unitary in the
 * unknowns as they are. At full column rank T is R itself; otherwise this costs O(n³).
 */
export function completeOrthogonal(
  { Q, R, permutation }: Factors & { readonly permutation?: Int32Array },
  options: CompleteOptions = {},
): Complete {
  const { rows = describe(Q).rows, rank = numericalRank(R, rows, options) } = options;
  const order = permutation ?? identityPermutation(R.cols);
  if (rank === R.cols) return { Q, T: R, Z: rowOrder(order, R.dtype), rank };

  const inner = decomposeDeficient(R, rank, rows, options);
  checkNoOverflow(inner.T, 'the triangular factor');
  const Z =
    inner.Z.kind === 'order'
      ? rowOrder(
          inner.Z.order.map((j) => order[j]),
          R.dtype,
        )
      : compose(rowOrder(order, R.dtype), inner.Z);
  return { Q: compose(Q, inner.Q), T: inner.T, Z, rank };
}

/** Y ← diag(rowFactors)·Y·diag(columnFactors)⁻¹ for powers of two, whose ratios may be out of range. */
function unscale(Y: View, rowFactors: Float64Array, columnFactors: Float64Array): void {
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

/**
 * The least-squares solution Z·[T⁻¹·(QᴴB)₁; 0], in a new matrix, at any scale of T and B. It has
 * the dtype of B, which may be wider than that of the factors.
 */
export function solveComplete({ Q, T, Z, rank }: Complete, B: View): View {
  const left = rescued(converted(T, B.dtype));
  const right = rescued(B);
  const Y = project(widened(Q, B.dtype), right.scaled, rank);
  kernels().solveTriangular(Y, left.scaled, 'upper');
  if (left.factors || right.factors) {
    unscale(Y, left.factors ?? reals(rank).fill(1), right.factors ?? reals(B.cols).fill(1));
  }
  return expand(widened(Z, B.dtype), Y);
}
