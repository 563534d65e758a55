/** The rank of a matrix with scaled columns, and which of its columns to keep. */
import { type Arrangement, levelUnits, selectIndependent } from '../../factor/dependencies';
import { factorize } from '../../factor/factorize';
import { dividedColumns, judged, rankCut } from '../../factor/rank';
import type { Unitary } from '../../factor/unitary';
import { cloneParts, type Doubled, mapParts, scaleLeadingRows } from '../../kernels/doubled';
import {
  clone,
  entryNorm,
  extent,
  inversePermutation,
  pick,
  reals,
  scaleColumns,
  selectColumns,
  selectRows,
  stack,
} from '../../kernels/operations';
import { columnRange, type View } from '../../kernels/view';
import type { Selector } from '../methods/solver';
import { byRidge, type GivenProblem, type Problem, remembered, type Settings } from '../problem';
import { selectByGram } from './gram-selection';
import { scaledOf } from './scale';

/** A matrix with columns of moderate size, factored and judged. */
export interface Analysis {
  readonly A: Doubled;
  /** Column j of A is `units[j]` times as large as the user's. */
  readonly units: Float64Array;
  /** A = Q·[R; 0], to within the cut. */
  readonly R: View;
  /** Absent if the rank came from the Gram matrix. R then has the rows of the rank, and is no triangle. */
  readonly Q?: Unitary;
  /** The columns to keep, where finding the rank has chosen them. */
  readonly arrangement?: Arrangement;
  readonly rank: number;
  /** The cut at which the rank was judged. */
  readonly cut: number;
}

export function analyse(
  A: Doubled,
  { dtype, noise }: Pick<GivenProblem, 'dtype'> & { readonly noise?: number },
  units = reals(A.high.cols).fill(1),
): Analysis & { readonly Q: Unitary } {
  const { Q, R, rank } = judged(A.high, factorize(A.high), { dtype, noise });
  return { A, units, Q, R, rank, cut: rankCut(A.high.cols, dtype, noise) };
}

/** Of some columns of a problem's data and constraints. */
export interface DataAnalysis extends Analysis {
  /** Absent for all of them. */
  readonly columns?: Int32Array;
  /** Whether the rows are as weighted, or else as given. */
  readonly isWeighted: boolean;
}

/** Weights within this ratio move no singular value by more than the margin of the rank screen. */
const EVEN_WEIGHTS = 16 ** 2;

function hasEvenWeights({ weights, covariance }: Problem): boolean {
  const [least, most] = weights ? extent(weights) : [1, 1];
  return !covariance && most <= EVEN_WEIGHTS * least;
}

/** Weights may raise the rank, by undoing a scaling of the rows, and never lower it. */
export function analyseData(
  problem: Problem,
  columns?: Int32Array,
): DataAnalysis & { readonly Q: Unitary } {
  const { data, rowFactors } = scaledOf(problem);
  const A = columns ? mapParts(data.A, (part) => selectColumns(part, columns)) : data.A;
  const units = columns ? pick(data.units, columns) : data.units;
  const criteria = { dtype: problem.dtype, noise: problem.compression?.noise };
  const weighted = () => ({ ...analyse(A, criteria, units), columns, isWeighted: true });
  if (!rowFactors?.some((factor) => factor !== rowFactors[0])) return weighted();

  const given = scaleLeadingRows(
    cloneParts(A),
    rowFactors.map((factor) => 1 / factor),
  );
  const plain = { ...analyse(given, criteria, units), columns, isWeighted: false };
  if (plain.rank === plain.R.rows || hasEvenWeights(problem)) return plain;
  const other = weighted();
  return other.rank > plain.rank ? other : plain;
}

/** Of a plain tall A as it lies, if its Gram matrix shows that the rank is low. */
function analyseInPlace(problem: Problem): DataAnalysis | undefined {
  const { A, dtype } = problem;
  const n = A.high.cols;
  const arrangement = hasEvenWeights(problem) ? selectByGram(problem) : undefined;
  if (arrangement === undefined) return undefined;
  const { top, order } = arrangement;
  const R = clone(top);
  scaleColumns(R, R, arrangement.units);
  return {
    A,
    units: reals(n).fill(1),
    R: selectColumns(R, inversePermutation(order)),
    arrangement,
    rank: top.rows,
    cut: rankCut(n, dtype),
    isWeighted: false,
  };
}

/** Of the columns that can depend on each other, which are those that no ridge holds. */
export const factoredAnalysisOf = remembered((problem) =>
  analyseData(problem, problem.ridge && byRidge(problem.ridge).spared),
);

/** The same, by the quicker of two ways. */
export const analysisOf = remembered(
  (problem): DataAnalysis => analyseInPlace(problem) ?? factoredAnalysisOf(problem),
);

export function hasFullRank(problem: Problem, { isFullRank }: Settings): boolean {
  if (isFullRank || (problem.ridge && !problem.ridge.includes(0))) return true;
  const { rank, A } = analysisOf(problem);
  return rank === A.high.cols;
}

export interface Columns {
  readonly kept: Int32Array;
  readonly dropped: Int32Array;
}

export interface Split extends Columns {
  readonly analysis: Analysis;
  readonly selection: Arrangement;
  /** The triangle of the kept columns of `analysis.A`. */
  readonly R11: View;
}

/** What to divide each column of R by, before they compete to be kept. */
export type Preference = (R: View) => Float64Array;

/** Nearly level columns, for the kept ones that are furthest from dependent. */
export const preferIndependent: Preference = (R) => levelUnits(R);

/**
 * A preference of up to 2³² for large columns. It leaves the kept ones 21 bits of independence, and
 * the shortest solution leans on large columns.
 */
export const preferLarge: Preference = (R) => levelUnits(R, undefined, 2 ** 32);

/** The columns compete in the user's units, as they do under `rcond`. */
export const asGiven: Preference = (R) => reals(R.cols).fill(entryNorm(R, 'max') || 1);

/** The triangle of the user's columns, up to a common factor. */
export function triangleAsGiven({ R, units }: Analysis): View {
  return dividedColumns(R, units);
}

function arrange(analysis: Analysis, prefer: Preference, select?: Selector): Arrangement {
  const { A, rank, arrangement } = analysis;
  if (arrangement && prefer === preferIndependent && !select) return arrangement;
  const R = triangleAsGiven(analysis);
  const units = prefer(R);
  const own = select?.(dividedColumns(dividedColumns(A.high, analysis.units), units), rank);
  return own ? { ...own, units: pick(units, own.order) } : selectIndependent(R, rank, units);
}

/** Keeps as many columns as the rank: those that `select` chooses, or else strong pivoting. */
export function splitColumns(
  analysis: Analysis,
  prefer = preferIndependent,
  select?: Selector,
): Split {
  const { rank, units } = analysis;
  const selection = arrange(analysis, prefer, rank > 0 ? select : undefined);
  const [kept, dropped] = [selection.order.subarray(0, rank), selection.order.subarray(rank)];
  const R11 = clone(columnRange(selection.top, 0, rank));
  scaleColumns(
    R11,
    R11,
    pick(units, kept).map((unit, k) => unit * selection.units[k]),
  );
  return { analysis, selection, kept, dropped, R11 };
}

/** Rows that belong to the kept columns and then to the dropped ones (by default 0), in column order. */
export function inColumnOrder({ kept, dropped }: Columns, X: View): View {
  const order = new Int32Array(kept.length + dropped.length);
  order.set(kept);
  order.set(dropped, kept.length);
  return selectRows(stack([X], order.length), inversePermutation(order));
}
