/** The rank of a matrix, which of its columns to keep, and how the others depend on them. */
import { dependencies, levelUnits, selectIndependent } from '../factor/dependencies';
import { factorize } from '../factor/factorize';
import { dividedColumns, numericalRank, rankTolerance } from '../factor/rank';
import { compose, type Factors } from '../factor/unitary';
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { type DType, precision } from '../kernels/dtype';
import {
  clone,
  columnNorms,
  converted,
  entryNorm,
  inversePermutation,
  reals,
  scaleColumns,
  scaleRows,
  selectColumns,
  selectRows,
  stack,
} from '../kernels/operations';
import { columnRange, magnitudeAt, setEntry, vectorView, type View, view } from '../kernels/view';
import { type Doubled, doubledResidual, mapParts } from '../kernels/doubled';
import { solveFullRank } from './full-rank';
import { orthogonalSolver } from './methods/solver';
import { explicitRoot, formRoot, type Root } from './root';
import { pick } from './system';

/** A matrix with columns of moderate size, factored and judged. */
export interface Analysis {
  readonly A: Doubled;
  readonly factors: Factors;
  readonly rank: number;
  /** The cut at which the rank was judged. */
  readonly tolerance: number;
}

/** Judges the rank as for a matrix of `rows` rows that came in `dtype`. */
export function analyse(A: Doubled, dtype: DType, rows = A.high.rows): Analysis {
  const factors = factorize(A.high);
  const rank = numericalRank(converted(dividedColumns(factors.R, columnNorms(factors.R)), dtype), {
    noise: rankTolerance(rows, dtype),
  });
  return { A, factors, rank, tolerance: rankTolerance(Math.max(rows, A.high.cols), dtype) };
}

/** A[:, dropped] = A[:, kept]·N. */
export interface Relation {
  readonly N: Doubled;
  /** Bounds the relative error in each column of N. Infinity if the columns only nearly depend. */
  readonly error: number;
}

export interface Columns {
  readonly kept: Int32Array;
  readonly dropped: Int32Array;
}

export interface Split extends Columns {
  /** Of the kept columns. */
  readonly factors: Factors;
  relate(): Relation;
}

/** A remainder below u to this power is taken for the rounding of doubled precision. */
const EXACT = 1.75;

/** Sets to zero the entries of N that cannot be told from it. Units may magnify them without limit. */
function clearNoise(N: Doubled, error: number): void {
  columnNorms(N.high).forEach((norm, j) => {
    for (let i = 0; i < N.high.rows; i++) {
      if (magnitudeAt(N.high, i, j) > error * norm) continue;
      setEntry(N.high, i, j, 0);
      if (N.low) setEntry(N.low, i, j, 0);
    }
  });
}

/** Keeps 0 / 0 out of a quotient, without the cost of subnormal arithmetic. */
const LEAST_NORMAL = 2 ** -1022;

/** The magnitude of each entry. */
function magnitudes(X: View): View {
  const { data, dtype, offset, rows, cols } = clone(X);
  const sizes = vectorView(columnNorms(view(data, dtype, offset, 1, rows * cols, 1, 1), 'max'));
  return view(sizes.data, 'float64', sizes.offset, rows, cols, 1, rows);
}

/** Whether B = AN also in entries too small to show in a norm. */
function holdsInEveryEntry(A: Doubled, B: Doubled, N: Doubled): boolean {
  const misses = magnitudes(doubledResidual(B, A, N).high);
  const sizes = allocate(misses.rows, misses.cols, 'float64');
  kernels().fill(sizes, LEAST_NORMAL, LEAST_NORMAL);
  kernels().multiply(sizes, magnitudes(A.high), magnitudes(N.high), 1, 1);
  kernels().scale(misses, misses, sizes, 'divide');
  return entryNorm(misses, 'max') <= precision(A.high.dtype).unitRoundoff;
}

/** Fits the dropped columns by the kept ones, and returns the fit if it leaves nothing over. */
function exactRelation(A: Doubled, { kept, dropped, factors }: Omit<Split, 'relate'>) {
  const { dtype } = A.high;
  const select = (columns: Int32Array) => mapParts(A, (part) => selectColumns(part, columns));
  const units = reals(kept.length).fill(1);
  const system = { A: select(kept), b: select(dropped), constraints: 0, units };
  const solver = orthogonalSolver(factors);
  const { x: N, y, error } = solveFullRank(system, solver, true);

  const remainders = columnNorms(solver.solve(y, allocate(kept.length, y.cols, dtype)).y);
  const terms = clone(N.high);
  scaleRows(terms, terms, columnNorms(factors.R));
  const noise = precision(dtype).unitRoundoff ** EXACT;
  const isExact = columnNorms(terms, 'one').every((size, j) => remainders[j] <= noise * size);
  if (!isExact || error === Infinity) return undefined;
  clearNoise(N, error);
  if (!holdsInEveryEntry(system.A, system.b, N)) return undefined;
  return { N, error: error * (1 + Math.sqrt(kept.length)) };
}

/** What to divide each column of R by, before they compete to be kept. */
type Measure = (R: View) => Float64Array;

export const asTheyAre: Measure = (R) => reals(R.cols).fill(entryNorm(R, 'max') || 1);

/** The mild preference of `levelUnits` for large columns, to the eighth power. */
export const favourLarge: Measure = (R) => {
  const sizes = columnNorms(R, 'max');
  return levelUnits(R).map((level, j) => (sizes[j] ? level * (level / sizes[j]) ** 7 : 1));
};

/** Keeps `rank` columns, where column j is `units[j]` times as large as the user's. */
export function splitColumns(
  analysis: Analysis,
  units: Float64Array,
  measure: Measure = levelUnits,
): Split {
  const { A, factors, rank, tolerance } = analysis;
  const R = dividedColumns(factors.R, units);
  const selection = selectIndependent(R, rank, measure(R));
  const [kept, dropped] = [selection.order.subarray(0, rank), selection.order.subarray(rank)];
  const R11 = clone(columnRange(selection.top, 0, rank));
  scaleColumns(
    R11,
    R11,
    pick(units, kept).map((unit, k) => unit * selection.units[k]),
  );
  const split = { kept, dropped, factors: { Q: compose(factors.Q, selection.Q), R: R11 } };

  const approximate = (): View => {
    const N = dependencies(selection, tolerance);
    scaleRows(N, N, pick(units, kept), 'divide');
    scaleColumns(N, N, pick(units, dropped));
    return N;
  };
  const relate = () => exactRelation(A, split) ?? { N: { high: approximate() }, error: Infinity };
  return { ...split, relate };
}

/** Rows that belong to the kept columns and then to the dropped ones (by default 0), put in the order of A. */
export function inColumnOrder({ kept, dropped }: Columns, X: View): View {
  const order = new Int32Array(kept.length + dropped.length);
  order.set(kept);
  order.set(dropped, kept.length);
  return selectRows(stack([X], order.length), inversePermutation(order));
}

/** A solution in the kept columns, with zeros for the others. */
export function padded<T extends { x: Doubled; root: Root }>(solution: T, columns: Columns): T {
  const { x, root } = solution;
  return {
    ...solution,
    x: mapParts(x, (part) => inColumnOrder(columns, part)),
    root: explicitRoot(inColumnOrder(columns, formRoot(root)), root.gain),
  };
}
