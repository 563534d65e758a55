/** How the dropped columns of a matrix depend on the kept ones, and whether they do so exactly. */
import { dependencies, termSums } from '../../factor/dependencies';
import { factorNoise } from '../../factor/rank';
import { denseTriangle } from '../../factor/triangular/dense';
import { divideBy, inverseRowNorms } from '../../factor/triangular/triangular';
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import {
  clearEntries,
  corrected,
  type Doubled,
  doubledProduct,
  doubledResidual,
  mapParts,
  scaleAllColumns,
  scaleLeadingRows,
} from '../../kernels/doubled';
import { precision } from '../../kernels/dtype';
import {
  beside,
  clone,
  columnNorms,
  entryNorm,
  magnitudes,
  pick,
  product,
  scaleColumns,
  scaleRows,
  selectColumns,
  selectRows,
  solved,
} from '../../kernels/operations';
import { DEFAULT_SEED, Random } from '../../kernels/random';
import { FEW_RELATIONS } from '../../kernels/tuning';
import {
  adjoint,
  columnRange,
  diagonal,
  magnitudeAt,
  vectorView,
  type View,
} from '../../kernels/view';
import { DOUBLED_ERROR } from '../certify/error-bound';
import { iterate } from '../certify/refine';
import { type Columns, inColumnOrder, type Split } from './analysis';

/** A[:, dropped] = A[:, kept]·N, for the user's columns. */
export interface Relation {
  readonly N: Doubled;
  /** Bounds the norm of the error in N. Infinity if the columns only nearly depend. */
  readonly error: number;
}

const { unitRoundoff: u } = precision('float64');

/**
 * A remainder below this share of its terms is the rounding of doubled precision, which may be 2¹³
 * times u² in a long sum. The rounding of the data themselves leaves 2⁴⁰ times more.
 */
export const EXACT_REMAINDER = 2 ** 13 * u * u;

/** Keeps 0 / 0 out of a quotient, without the cost of subnormal arithmetic. */
const LEAST_NORMAL = 2 ** -1022;

/** B = KN for scaled columns, where K has the triangle R and these norms. */
interface Equation {
  /** K or, to save a copy, the whole matrix, of which K is then the kept `columns`. */
  readonly K: Doubled;
  readonly columns?: Columns;
  readonly R: View;
  readonly norms: Float64Array;
  readonly B: Doubled;
}

/** N with a row for each column of K as it is stored. */
function stored({ columns }: Equation, N: Doubled): Doubled {
  return columns ? mapParts(N, (part) => inColumnOrder(columns, part)) : N;
}

/** B − KN. */
function remainder(equation: Equation, N: Doubled): View {
  return doubledResidual(equation.B, equation.K, stored(equation, N)).high;
}

/**
 * N plus the seminormal fit of its remainder E. Where B = KN can hold, each such step shrinks E by
 * about uκ, as one by QR would, and needs no Q.
 */
function improved({ K, columns, R }: Equation, N: Doubled, E: View): Doubled {
  const triangle = denseTriangle(R);
  const whole = product(adjoint(K.high), E);
  const gradient = columns ? selectRows(whole, columns.kept) : whole;
  return corrected(N, divideBy(triangle, divideBy(triangle, gradient, true)));
}

/** Refines N while its remainder shrinks, and returns it if that falls to the rounding of the sums. */
function refined(equation: Equation, start: Doubled) {
  const { norms } = equation;
  let N = start;
  let remainders = norms;
  const left = iterate(() => {
    const E = remainder(equation, N);
    N = improved(equation, N, E);
    remainders = columnNorms(E);
    const terms = termSums(norms, N.high);
    const share = remainders.reduce((most, size, j) => Math.max(most, size && size / terms[j]), 0);
    return { change: share, size: share };
  }, EXACT_REMAINDER);
  return left <= EXACT_REMAINDER ? { N, remainders } : undefined;
}

/** One random combination of many relations shows, at the cost of one, if any is not exact. */
function mayBeExact(equation: Equation, N: View): boolean {
  if (N.cols <= FEW_RELATIONS) return true;
  const mix = { high: new Random(DEFAULT_SEED).gaussian(N.cols, 1, N.dtype) };
  scaleRows(
    mix.high,
    mix.high,
    termSums(equation.norms, N).map((size) => size || 1),
    'divide',
  );
  const B = doubledProduct(equation.B, mix);
  return refined({ ...equation, B }, { high: product(N, mix.high) }) !== undefined;
}

/** Whether B = KN also in entries too small to show in a norm. */
function holdsInEveryEntry(equation: Equation, N: Doubled): boolean {
  const misses = magnitudes(remainder(equation, N));
  const sizes = allocate(misses.rows, misses.cols, 'float64');
  kernels().fill(sizes, LEAST_NORMAL, LEAST_NORMAL);
  kernels().multiply(
    sizes,
    magnitudes(equation.K.high),
    magnitudes(stored(equation, N).high),
    1,
    1,
  );
  kernels().scale(misses, misses, sizes, 'divide');
  return entryNorm(misses, 'max') <= u;
}

/** The exact N for scaled columns, and a bound on the error of entry (i, j) where that is not zero. */
function exactRelation(equation: Equation, start: View) {
  const { R, norms } = equation;
  if (!mayBeExact(equation, start)) return undefined;
  const first = improved(equation, { high: start }, remainder(equation, { high: start }));

  // Most relations have short coefficients, such as 1, which one step finds to the last bit.
  const terms = termSums(norms, first.high);
  const short = { high: clone(first.high) };
  clearEntries(short, (i, j) => (u * terms[j]) / norms[i]);
  if (entryNorm(remainder(equation, short), 'max') === 0) return { N: short };

  const found = refined(equation, first);
  if (found === undefined) return undefined;
  const rho = inverseRowNorms(denseTriangle(R));
  const noise = termSums(norms, found.N.high).map(
    (size, j) => found.remainders[j] + DOUBLED_ERROR * u * u * size,
  );
  // The user's units could magnify without limit an entry that cannot be told from zero.
  const errorAt = (i: number, j: number) => rho[i] * noise[j];
  clearEntries(found.N, errorAt);
  return holdsInEveryEntry(equation, found.N) ? { N: found.N, errorAt } : undefined;
}

export function relate({ analysis, selection, kept, dropped, R11 }: Split): Relation {
  const { A, units, rank, cut } = analysis;
  const [keptUnits, droppedUnits] = [kept, dropped].map((columns) => pick(units, columns));
  const select = (columns: Int32Array) => mapParts(A, (part) => selectColumns(part, columns));
  const left =
    dropped.length < kept.length ? { K: A, columns: { kept, dropped } } : { K: select(kept) };
  const R12 = clone(columnRange(selection.top, rank));
  scaleColumns(
    R12,
    R12,
    droppedUnits.map((unit, l) => unit * selection.units[rank + l]),
  );

  const exact = exactRelation(
    { ...left, B: select(dropped), R: R11, norms: columnNorms(R11) },
    solved(R11, 'upper', R12),
  );
  if (exact === undefined) {
    const noise = Math.max(cut, factorNoise(A.high.rows, A.high.dtype));
    return { N: { high: dependencies(selection, noise) }, error: Infinity };
  }

  const { N, errorAt } = exact;
  const errors = droppedUnits.map((divisor, j) => {
    const inEntry = (unit: number, i: number) =>
      errorAt && magnitudeAt(N.high, i, j) > 0 ? errorAt(i, j) * unit : 0;
    return errorAt ? entryNorm(vectorView(keptUnits.map(inEntry))) / divisor : 0;
  });
  scaleAllColumns(
    scaleLeadingRows(N, keptUnits),
    droppedUnits.map((unit) => 1 / unit),
  );
  return { N, error: entryNorm(vectorView(errors)) };
}

/** [I N]. */
export function withIdentity(N: Doubled): Doubled {
  const { rows, dtype } = N.high;
  const both = mapParts(N, (part) => beside([allocate(rows, rows, dtype), part]));
  kernels().fill(diagonal(both.high), 1, 1);
  return both;
}
