/**
 * A sparse QR that shows the rank, by the rule of ../rank.ts.
 *
 * Pivoting by norm would spoil the order, so small pivots are dropped where they fall. That can miss
 * a dependence, as on Kahan's matrix. Inverse iteration on R then finds it, and the column with the
 * largest share in it is eliminated last, where its pivot has to be small (Chan 1987).
 */
import { OrthantError } from '../../errors';
import { sparseColumnNorms } from '../../kernels/csr-transforms';
import type { DType } from '../../kernels/dtype';
import type { Csr } from '../../kernels/kernels';
import { clone, pick, placeRows, scaleRows } from '../../kernels/operations';
import { DEFAULT_SEED, Random } from '../../kernels/random';
import { magnitudeAt, type View } from '../../kernels/view';
import { factorNoise, isClearlyFullRank, rankCut } from '../rank';
import { scaledInverseNorm, scaledNorm } from '../triangular/estimate';
import { divideBy } from '../triangular/triangular';
import { project, widened } from '../unitary';
import { type Analysis, analyze, type ColumnOrder, columnParents } from './analysis';
import { factorFronts, type SparseFactors } from './numeric';
import { mapped, patternOf } from './pattern';
import { findSingletons } from './singletons';

export interface RankedFactors extends SparseFactors {
  /** Of all columns, and of the kept ones. */
  readonly allNorms: Float64Array;
  readonly norms: Float64Array;
  /** Singular values up to this, with unit columns, count as zero. */
  readonly cut: number;
  /** From `scaledInverseNorm`. */
  readonly inverseNorm: number;
  /** Whether the kept columns are independent by a wide margin. */
  readonly isClear: boolean;
}

export interface SparseOptions {
  readonly ordering?: ColumnOrder;
  /** One for the same pattern, to be used if the values allow. */
  readonly analysis?: Analysis;
  /** The type in which the data came, if S is more precise. */
  readonly dtype?: DType;
  /** More work than this is refused as too large, by a caller that has another way. */
  readonly mostFlops?: number;
}

/** Each round costs a factorization, and finds a hidden dependence in each connected part of A. */
const MOST_ROUNDS = 32;

/** For each column of A, the root of its tree. Singletons join trees, so with them all is one. */
export function connectedParts(analysis: Analysis): Int32Array {
  const parts = new Int32Array(analysis.cols);
  if (analysis.singletons.rows.length > 0) return parts;
  const { order } = analysis;
  const parents = columnParents(analysis);
  for (let j = order.length - 1; j >= 0; j--)
    parts[order[j]] = parents[j] < 0 ? j : parts[order[parents[j]]];
  return parts;
}

/**
 * In each connected part of R·D⁻¹ with a singular value of at most `cut`, the column with the largest
 * entry in its singular vector. Two steps of inverse iteration give x and y with R·D⁻¹·x = y.
 */
function weakColumns({ R, kept }: SparseFactors, norms: Float64Array, cut: number): number[] {
  let x = new Random(DEFAULT_SEED).gaussian(norms.length, 1, R.values.dtype);
  let y = x;
  for (let step = 0; step < 2; step++) {
    scaleRows(x, x, norms);
    y = divideBy(R, x, true);
    x = divideBy(R, clone(y));
    scaleRows(x, x, norms);
  }

  const size = (v: View, j: number) =>
    Number.isNaN(magnitudeAt(v, j)) ? Infinity : magnitudeAt(v, j);
  const parts = new Map<number, { x: number; y: number; largest: number }>();
  mapped(kept, connectedParts(R.analysis)).forEach((root, j) => {
    const part = parts.get(root) ?? parts.set(root, { x: 0, y: 0, largest: j }).get(root)!;
    part.x = Math.hypot(part.x, size(x, j));
    part.y = Math.hypot(part.y, size(y, j));
    // After an overflow this is the first, since back substitution grows toward it.
    if (size(x, j) > size(x, part.largest)) part.largest = j;
  });
  return [...parts.values()].filter(({ x, y }) => y <= cut * x).map(({ largest }) => kept[largest]);
}

/**
 * For an S in float64 or complex128 whose columns are of moderate size.
 * @throws `ERR_TOO_LARGE`; `ERR_NO_CONVERGENCE` if dependences are still hidden after many rounds.
 */
export function factorSparse(
  S: Csr,
  options: SparseOptions = {},
  allNorms = sparseColumnNorms(S),
): RankedFactors {
  const { ordering, dtype = S.values.dtype, mostFlops } = options;
  const cut = rankCut(S.cols, dtype, factorNoise(S.rows, S.values.dtype));
  const tolerances = allNorms.map((norm) => cut * norm);
  // Twice the tolerance, so that no rounding of the same number can make a singleton dependent.
  const isPivot = (k: number) => magnitudeAt(S.values, k) > 2 * tolerances[S.indices[k]];

  let { analysis } = options;
  if (!analysis?.singletons.entries.every(isPivot)) {
    const pattern = patternOf(S);
    const singletons =
      ordering instanceof Int32Array ? undefined : findSingletons(pattern, isPivot);
    analysis = analyze(pattern, S.values.dtype, { ordering, singletons, mostFlops });
  }

  const last: number[] = [];
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const factors = factorFronts(analysis, S.values, pick(tolerances, analysis.order));
    const norms = pick(allNorms, factors.kept);
    const inverseNorm = scaledInverseNorm(factors.R, norms);
    const isClear = isClearlyFullRank(factors.R, norms, cut, inverseNorm);
    const ranked = { ...factors, allNorms, norms, cut, inverseNorm, isClear };
    if (isClear) return ranked;

    const smallest = cut * Math.max(1, scaledNorm(factors.R, norms));
    const weak = weakColumns(factors, norms, smallest);
    if (weak.length === 0) return ranked;
    for (const j of weak) {
      // The largest entry of a unit vector is at least 1/√n, which bounds the pivot.
      tolerances[j] = 2 * Math.sqrt(S.cols) * smallest * allNorms[j];
      last.push(j);
    }
    analysis = analyze(patternOf(S), S.values.dtype, { ordering, last });
  }
  throw new OrthantError(
    'ERR_NO_CONVERGENCE',
    `the rank of this sparse matrix was still in doubt after ${MOST_ROUNDS} factorizations; ` +
      'add a ridge, or use lstsqIterative',
  );
}

/** The least-squares solution in which the dependent columns have no part. B may be complex. */
export function basicSolution({ Q, R, kept }: SparseFactors, B: View): View {
  const X = divideBy(R, project(widened(Q, B.dtype), B, kept.length));
  return placeRows(X, kept, R.analysis.cols);
}
