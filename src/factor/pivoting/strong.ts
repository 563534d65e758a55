/**
 * Strong rank-revealing pivots, by Gu and Eisenstat's criterion. Exchanging column i of R₁₁ for
 * column j of the rest multiplies det R₁₁ by √(wᵢⱼ² + (γⱼρᵢ)²), where W = R₁₁⁻¹R₁₂, γⱼ is the norm
 * of column j of R₂₂ and ρᵢ that of row i of R₁₁⁻¹. Exchanges go on while one would gain enough.
 */
import { kernels } from '../../kernels/backend';
import {
  clone,
  columnNorms,
  identity,
  identityPermutation,
  selectColumns,
  solved,
} from '../../kernels/operations';
import {
  block,
  column,
  columnRange,
  diagonal,
  realAt,
  transposed,
  type View,
} from '../../kernels/view';
import { householderQR } from '../householder-qr';
import { moderated } from '../scaling';
import { denseTriangle } from '../triangular/dense';
import { inverseRowNorms } from '../triangular/triangular';
import { factorByBlocks, type PivotRule } from './blocks';
import { columnRule } from './column';

/** No entry of R₁₁⁻¹R₁₂ is left above this. */
const BOUND = 2;

const exceeds = (gain: number) => !(gain <= BOUND);

/** Column j of R is column `order[j]` of A. */
interface Arrangement {
  readonly R: View;
  readonly order: Int32Array;
}

/** Back substitution climbs, so the last value that is not finite is one that truly overflowed. */
function largestAt(values: Float64Array): number {
  const overflowed = values.findLastIndex((value) => !Number.isFinite(value));
  if (overflowed >= 0) return overflowed;
  return values.reduce((best, value, i) => (value > values[best] ? i : best), 0);
}

/** The row of the largest magnitude in column j. */
function largestRow(A: View, j: number): number {
  return largestAt(columnNorms(transposed(column(A, j)), 'max'));
}

/** Column j takes the last of the first k places, and column i, which leaves them, takes j's. */
function exchanged({ R, order }: Arrangement, k: number, i: number, j: number): Arrangement {
  const moves = identityPermutation(R.cols).copyWithin(i, i + 1, k);
  moves[k - 1] = j;
  moves[j] = i;
  return { R: householderQR(selectColumns(R, moves)).R, order: moves.map((from) => order[from]) };
}

/** An exchange across the split at k that gains more than the bound in either term, if there is one. */
function findExchange(R: View, k: number): [k: number, i: number, j: number] | undefined {
  if (k === 0 || k === R.cols) return undefined;
  const R11 = block(R, 0, 0, k, k);
  const W = solved(R11, 'upper', block(R, 0, k, k));
  const sizes = columnNorms(W, 'max');
  const j = largestAt(sizes);
  if (exceeds(sizes[j])) return [k, largestRow(W, j), k + j];
  if (k === R.rows) return undefined;

  const gamma = columnNorms(block(R, k, k));
  const rho = inverseRowNorms(denseTriangle(R11));
  const [row, col] = [largestAt(rho), largestAt(gamma)];
  return gamma[col] > 0 && exceeds(rho[row] * gamma[col]) ? [k, row, k + col] : undefined;
}

/**
 * The last exchange among the first k columns alone that would shrink a diagonal entry of R by the
 * bound. Column j of R⁻¹·diag(R) holds the coefficients of column j in those before it.
 */
function findInnerExchange(R: View, k: number): [k: number, i: number, j: number] | undefined {
  const R11 = block(R, 0, 0, k, k);
  const W = identity(k, k, R.dtype);
  kernels().copy(diagonal(W), diagonal(R11), 'all');
  kernels().solveTriangular(W, R11, 'upper');
  const j = columnNorms(W, 'max').findLastIndex(exceeds);
  return j < 0 ? undefined : [j, largestRow(W, j), j];
}

/** log₂ det R₁₁. */
function logVolume({ R }: Arrangement, k: number): number {
  let sum = 0;
  for (let j = 0; j < k; j++) sum += Math.log2(realAt(R, j, j));
  return sum;
}

/** An exchange that falls well short of its gain was read from rounding error, and ends the search. */
function settle(start: Arrangement, rank: number, find: typeof findExchange): Arrangement {
  for (let current = start; ;) {
    const exchange = find(current.R, rank);
    if (exchange === undefined) return current;
    const next = exchanged(current, ...exchange);
    const gain = logVolume(next, exchange[0]) - logVolume(current, exchange[0]);
    if (!(gain > Math.log2(BOUND) / 2)) return current;
    current = next;
  }
}

/**
 * The first `rankOf(R)` pivots of A, where R is a triangular factor of a multiple of A. They are
 * strong at that split, and in an order that shows any ill-conditioning among them on the diagonal.
 */
export function strongPivots(A: View, rankOf: (R: View) => number): Int32Array {
  const greedy = factorByBlocks(clone(moderated(A).scaled), columnRule);
  // Greedy pivots leave a zero on the diagonal only when all that follows is zero.
  const rank = Math.min(
    rankOf(greedy.R),
    columnNorms(transposed(diagonal(greedy.R))).findLastIndex((size) => size > 0) + 1,
  );
  const { R, order } = settle({ R: greedy.R, order: greedy.permutation }, rank, findExchange);
  const leading = { R: columnRange(R, 0, rank), order: order.subarray(0, rank) };
  return settle(leading, rank, findInnerExchange).order;
}

/** Past the rank, the columns follow by their norms. */
export function strongRule(rankOf: (R: View) => number): PivotRule {
  return (trailing, progress) => {
    const pivots = progress.last === undefined ? strongPivots(trailing, rankOf) : undefined;
    return pivots?.length ? pivots : columnRule(trailing, progress);
  };
}
