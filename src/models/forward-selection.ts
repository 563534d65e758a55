/** Stagewise regression (Golub and Businger 1964, section 3): QR that pivots on the residual. */
import { factorize } from '../factor/factorize';
import { householderQR } from '../factor/householder-qr';
import { pivotedQR } from '../factor/pivoted-qr';
import { factorNoise, numericalRank, rankTolerance } from '../factor/rank';
import { expand, type Factors, project } from '../factor/unitary';
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { rounded } from '../kernels/doubled';
import {
  beside,
  clone,
  columnNorms,
  entryNorm,
  extent,
  identityPermutation,
  inversePermutation,
  product,
  reals,
  scaleColumns,
  scaleRows,
  selectColumns,
  stack,
} from '../kernels/operations';
import {
  adjoint,
  block,
  column,
  columnRange,
  realAt,
  rowRange,
  setEntry,
  type View,
} from '../kernels/view';
import type { Problem } from '../solve/problem';
import { analyseData, type Columns, type DataAnalysis } from '../solve/system/analysis';
import { whiten } from '../solve/system/metric';
import { type Scaled, scaledOf } from '../solve/system/scale';

/**
 * Gains this close are compared by what each would leave. A gain g leaves √(‖r‖² − g²), so beside a
 * heavy row all agree to rounding; further apart than this, they differ in 33 bits that are right.
 */
const NEAR_TIE = 1 - 2 ** -20;

/**
 * Reflects column j of M, with a further row that holds `penalty` in that column alone. Returns the new
 * row of R, which starts with column j, and what is left of the other columns, in their order.
 */
function eliminated(M: View, j: number, penalty = 0): { row: View; rest: View } {
  const order = identityPermutation(M.cols).copyWithin(1, 0, j).fill(j, 0, 1);
  const work = selectColumns(penalty ? stack([M], M.rows + 1) : M, order);
  if (penalty) setEntry(work, M.rows, 0, penalty);
  return { row: householderQR(work, 1).R, rest: block(work, 1, 1) };
}

/** The columns that have no ridge, as the rank rule sees them while they are chosen one by one. */
class Independence {
  /** Those not yet chosen, which are the columns of `rest` but for those of b. */
  readonly #left: number[];
  readonly #chosen: number[] = [];
  /** The rows of R so far, with a column for each of the problem's. */
  readonly #R: View;
  #rest: View;

  constructor(
    readonly analysis: DataAnalysis,
    readonly problem: Problem,
    /** [R c], with the remainder of b below. */
    triangle: View,
  ) {
    const n = problem.A.high.cols;
    this.#left = Array.from(analysis.columns ?? identityPermutation(n));
    this.#R = allocate(analysis.rank, n, triangle.dtype);
    this.#rest = triangle;
  }

  /** What the chosen columns leave of b. */
  get remainder(): number {
    return entryNorm(columnRange(this.#rest, this.#left.length));
  }

  /** Those that no further choice can take. */
  get exhausted(): readonly number[] {
    return this.#chosen.length === this.analysis.rank ? this.#left : [];
  }

  /** Chooses column j, unless it depends on those chosen. One that has a ridge is always taken. */
  take(j: number): boolean {
    const { analysis, problem } = this;
    const place = this.#left.indexOf(j);
    if (place < 0) return true;
    const k = this.#chosen.length;
    const { row, rest } = eliminated(this.#rest, place);
    const others = this.#left.toSpliced(place, 1);

    if (analysis.rank < analysis.A.high.cols) {
      const triangle = selectColumns(
        rowRange(this.#R, 0, k + 1),
        Int32Array.of(...this.#chosen, j),
      );
      setEntry(triangle, k, k, realAt(row, 0));
      if (numericalRank(triangle, { dtype: problem.dtype, noise: analysis.cut }) <= k) return false;
      const places = new Int32Array(this.#R.cols).fill(row.cols);
      [j, ...others].forEach((index, l) => (places[index] = l));
      const padded = beside([row, allocate(1, 1, row.dtype)]);
      kernels().copy(rowRange(this.#R, k, 1), selectColumns(padded, places), 'all');
    }
    this.#chosen.push(j);
    this.#left.splice(place, 1);
    this.#rest = rest;
    return true;
  }
}

/** The square root of each ridge, in the scaled rows; 0 where the rank rule would call it rounding. */
function penaltiesOf({ data, ridge }: Scaled, { dtype }: Problem): Float64Array {
  const norms = columnNorms(data.A.high);
  const penalties = reals(norms.length);
  ridge?.columns.forEach((j, k) => {
    const penalty = ridge.entries[k] / realAt(ridge.metric.deviations.high, k);
    if (penalty > rankTolerance(norms.length, dtype) * norms[j]) penalties[j] = penalty;
  });
  return penalties;
}

/** [R c; 0 ρ] for the analysed columns and the scaled b. */
function judgedTriangle(
  { Q, R, isWeighted }: DataAnalysis & Factors,
  { rowFactors }: Scaled,
  b: View,
): View {
  const rows = clone(b);
  if (rowFactors && !isWeighted) scaleRows(rows, rows, rowFactors, 'divide');
  const top = project(Q, rows, R.rows);
  const c = stack([top, factorize(rounded(rows, expand(Q, top), -1)).R]);
  return beside([stack([R], c.rows), c]);
}

/** Some rows that stand for the weighted [A b]. */
function weightedTriangle({ data: { A, metric } }: Scaled, b: View): View {
  const both = beside([A.high, b]);
  const { R, permutation } = pivotedQR(metric ? whiten(metric, both) : both, { sortRows: true });
  return selectColumns(R, inversePermutation(permutation));
}

/** The chosen columns in order, the others, and the norm of what is minimized before and after each. */
export function selectForward(
  problem: Problem,
  most: number,
  tolerance: number,
): Columns & { history: number[] } {
  const { rows: m, cols: n } = problem.A.high;
  const scaled = scaledOf(problem);
  // Right-hand sides count as large as the user gave them.
  const common = extent(scaled.rhsFactors)[0] || 1;
  const b = clone(scaled.data.b.high);
  scaleColumns(
    b,
    b,
    scaled.rhsFactors.map((factor) => common / factor),
  );

  const penalties = penaltiesOf(scaled, problem);
  const spared = identityPermutation(n).filter((j) => penalties[j] === 0);
  const analysis = analyseData(problem, spared.length < n ? spared : undefined);
  const triangle = judgedTriangle(analysis, scaled, b);
  const independence = new Independence(analysis, problem, triangle);
  const exactFit = Math.max(analysis.cut, factorNoise(m, b.dtype)) * independence.remainder;
  let M = scaled.data.metric ? weightedTriangle(scaled, b) : triangle;

  const candidates = Array.from(identityPermutation(n));
  const isRefused = new Uint8Array(n);
  const order: number[] = [];
  const history = [entryNorm(columnRange(M, n))];
  while (order.length < most && independence.remainder > exactFit) {
    for (const j of independence.exhausted) isRefused[j] = 1;
    const [A, r] = [columnRange(M, 0, candidates.length), columnRange(M, candidates.length)];
    const sizes = columnNorms(A);
    const gains = columnNorms(product(adjoint(r), A)).map((along, l) =>
      isRefused[candidates[l]] ? -1 : along / Math.hypot(sizes[l], penalties[candidates[l]]) || 0,
    );
    const [, largest] = extent(gains);
    if (candidates.length === 0 || largest < Math.sqrt(tolerance) * entryNorm(r)) break;

    const remaining = gains.map((gain, l) => {
      if (gain < NEAR_TIE * largest) return Infinity;
      return entryNorm(eliminated(beside([column(A, l), r]), 0, penalties[candidates[l]]).rest);
    });
    const best = remaining.indexOf(extent(remaining)[0]);
    const j = candidates[best];
    isRefused[j] = 1;
    if (!independence.take(j)) continue;
    order.push(...candidates.splice(best, 1));
    M = eliminated(M, best, penalties[j]).rest;
    history.push(entryNorm(columnRange(M, candidates.length)));
  }
  return {
    kept: Int32Array.from(order),
    dropped: Int32Array.from(candidates),
    history: history.map((norm) => norm / scaled.rowScale / common),
  };
}
