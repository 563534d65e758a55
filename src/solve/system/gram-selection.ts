/**
 * Dependent columns of a tall matrix, found from its Gram matrix and a few passes that only read it.
 *
 * The Gram matrix cannot show a singular value near the cut, but it names columns that are clearly
 * independent. That bounds the rank from below. The next singular value is at most the norm of what
 * those columns leave of the others, which is found from A itself, a row at a time, and bounds it from
 * above. Where the two meet, that is the count of the rank rule.
 */
import { equilibrated, gramFactor, gramNorms } from '../../factor/cholesky-qr';
import { type Arrangement, levelUnits, termSums } from '../../factor/dependencies';
import { isTall } from '../../factor/factorize';
import { pivotsFirst } from '../../factor/pivoting/blocks';
import { believedPivots } from '../../factor/pivoting/column';
import { dividedColumns, isClearlyFullRank, rankTolerance } from '../../factor/rank';
import { isModerate } from '../../factor/scaling';
import { denseTriangle } from '../../factor/triangular/dense';
import { scaledNorm } from '../../factor/triangular/estimate';
import { divideBy } from '../../factor/triangular/triangular';
import { kernels } from '../../kernels/backend';
import type { Doubled } from '../../kernels/doubled';
import { type DType, precision } from '../../kernels/dtype';
import {
  beside,
  clone,
  columnNorms,
  gram,
  inversePermutation,
  pick,
  product,
  selectColumns,
  selectRows,
  stack,
} from '../../kernels/operations';
import { FEW_COLUMNS } from '../../kernels/tuning';
import { adjoint, columnRange, rowRange, type View } from '../../kernels/view';
import { roundingGrowth } from '../certify/error-bound';
import type { Problem } from '../problem';

/** A QR of a small or nearly square matrix costs no more than these passes. */
function isWorthTrying(A: View): boolean {
  return A.rows >= 2 * A.cols && (isTall(A) || A.cols > FEW_COLUMNS);
}

function select(A: View, dtype: DType, G: View): Arrangement | undefined {
  const n = A.cols;
  const norms = gramNorms(G);
  if (!norms.every((norm) => norm === 0 || isModerate(norm, A.dtype))) return undefined;
  const units = levelUnits(G, norms);
  const kept = believedPivots(equilibrated(G, units));
  const rank = kept.length;
  if (rank === 0 || rank === n) return undefined;

  const order = pivotsFirst(kept, n);
  const [keptNorms, droppedNorms] = [kept, order.subarray(rank)].map((part) => pick(norms, part));
  const rows = selectRows(selectColumns(G, order), kept);
  const R11 = gramFactor(columnRange(rows, 0, rank));
  const cut = rankTolerance(n, dtype);
  const R = R11 && denseTriangle(R11);
  if (!R || !isClearlyFullRank(R, keptNorms, cut * Math.sqrt(n / rank))) return undefined;

  // No pass is spent on a column of which the Gram matrix itself shows more than rounding to be left.
  const R12 = divideBy(R, clone(columnRange(rows, rank)), true);
  const N = divideBy(R, clone(R12));
  const [explained, terms] = [columnNorms(R12), termSums(keptNorms, N)];
  const rounding = roundingGrowth(A) * precision(A.dtype).unitRoundoff;
  const isLeft = (norm: number, j: number) =>
    norm ** 2 - explained[j] ** 2 > rounding * (norm + terms[j]) ** 2;
  if (droppedNorms.some(isLeft)) return undefined;

  const allowed = cut * Math.max(1, scaledNorm(R, keptNorms));
  const places = inversePermutation(order);
  for (const isLast of [false, true]) {
    const Z = stack([N], n);
    kernels().fill(rowRange(Z, rank), 0, -1);
    const E = product(A, selectRows(Z, places));
    const squares = columnNorms(E).reduce(
      (sum, size, j) => sum + (size && size / droppedNorms[j]) ** 2,
      0,
    );
    if (Math.sqrt(squares) <= allowed) {
      const inOrder = pick(units, order);
      return {
        top: dividedColumns(beside([R.entries, product(R.entries, N)]), inOrder),
        order,
        units: inOrder,
      };
    }
    // The normal equations left N off by uκ², which one correction removes.
    if (!isLast)
      kernels().add(
        N,
        divideBy(R, divideBy(R, selectRows(product(adjoint(A), E), kept), true)),
        -1,
        1,
      );
  }
  return undefined;
}

/** By `problem.A`, which each call makes anew: the view in it may be of a matrix that its owner changes. */
const known = new WeakMap<Doubled, Arrangement | undefined>();

/**
 * The columns of a plain A, with as many first as its rank, if that is below its width and can be shown
 * so. Weights are not looked at. G is AᴴA, if at hand. Two routes ask, so the answer is remembered.
 */
export function selectByGram(problem: Problem, G?: View): Arrangement | undefined {
  const { A, dtype, ridge, constraints, compression } = problem;
  if (ridge || constraints || compression || A.low || !isWorthTrying(A.high)) return undefined;
  if (!known.has(A)) known.set(A, select(A.high, dtype, G ?? gram(A.high)));
  return known.get(A);
}
