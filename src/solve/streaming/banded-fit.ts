/** The fit of a banded triangle of full rank, and its statistics, without ever forming R whole. */
import { householderQR } from '../../factor/householder-qr';
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import {
  clone,
  columnNorms,
  entryNorm,
  identity,
  identityPermutation,
  scaleColumns,
  scaleRows,
} from '../../kernels/operations';
import {
  adjoint,
  block,
  broadcast,
  column,
  columnRange,
  rowRange,
  setEntry,
  transposed,
  vectorView,
  type View,
} from '../../kernels/view';
import { checkNoOverflow } from '../../matrix/checks';
import { type FitState, fitState } from '../fit';
import type { Compression } from '../problem';
import { probes, scaledNorm } from './accuracy';
import { reflectIn } from './reflect';
import type { Settings } from './state';
import {
  copyTriangle,
  dataNorms,
  denseFactor,
  divide,
  divideByAdjoint,
  misfits,
  multiplied,
  multipliedByAdjoint,
  panelsOf,
  rightHandSides,
  type Triangle,
} from './triangle';

/** Steps of the power method. After k of them it is within c^(1/k), for a start of share c. */
const STEPS = { rank: 4, cond: 40 };

/** Room for the estimate of the smallest singular value, and for the largest, which is up to √w. */
const RANK_MARGIN = 16;

/** Past this error in RᴴR, first-order reasoning says nothing. */
const MOST_DISTORTION = 1 / 4;

type Action = (x: View) => View;

function timesRows(X: View, factors: Float64Array): View {
  scaleRows(X, X, factors.subarray(0, X.rows));
  return X;
}

/** Estimates ‖M‖₂ from below by applying M and Mᴴ in turn to `start`, which is overwritten. */
function operatorNorm(start: View, maps: [Action, Action], steps: number): number {
  let x = start;
  let length = entryNorm(x);
  for (let step = 0; step < steps && length > 0 && length < Infinity; step++) {
    scaleColumns(x, x, Float64Array.of(length), 'divide');
    x = maps[step % 2](x);
    length = entryNorm(x);
  }
  return length;
}

/**
 * The norms of the rows of R⁻¹, in O(nw²). The rows that a panel needs of those below it enter only
 * through their Gram matrix, so a small triangle L stands in for them.
 */
function inverseRowNorms(T: Triangle): Float64Array {
  const { dtype } = T.entries;
  const norms = new Float64Array(T.cols);
  let L = allocate(0, 0, dtype);
  for (const { first, R, right } of panelsOf(T).reverse()) {
    const K = identity(R.rows + L.rows, R.rows + L.rows, dtype);
    const own = rowRange(K, 0, R.rows);
    kernels().copy(block(K, R.rows, R.rows), L, 'all');
    kernels().multiply(columnRange(own, R.rows), right, L, -1, 0);
    kernels().solveTriangular(own, R, 'upper');
    norms.set(columnNorms(transposed(own)), first);
    L = adjoint(
      householderQR(clone(adjoint(rowRange(K, 0, Math.min(K.rows, T.span - T.height))))).R,
    );
  }
  return norms;
}

/** The triangle with the rows √ridge·I below it. */
function withRidge(T: Triangle, ridge: number): Triangle {
  const ridged = copyTriangle(T);
  const repeated = (value: number, cols: number) =>
    broadcast(vectorView(Float64Array.of(value)), T.cols, cols);
  const starts = identityPermutation(T.cols);
  if (ridge) reflectIn(ridged, { A: repeated(Math.sqrt(ridge), 1), b: repeated(0, T.rhs), starts });
  return ridged;
}

/** The worst relative error of a column of x, for data off by ε in each column. */
function errorOf(T: Triangle, x: View, norms: Float64Array, used: Float64Array, epsilon: number) {
  const inverse = divide(T, timesRows(probes(T), used));
  if (!(epsilon * scaledNorm(inverse, norms) <= MOST_DISTORTION)) return Infinity;
  const toF = entryNorm(inverse);
  const toG = entryNorm(divide(T, divideByAdjoint(T, timesRows(probes(T), norms))));
  return columnNorms(x).reduce((worst, size, j) => {
    if (size === 0) return norms[T.cols + j] > 0 ? Infinity : worst;
    const lost = T.residualNorms[j];
    const response = toF * (scaledNorm(column(x, j), norms) + lost) + toG * lost;
    return Math.max(worst, (2 * epsilon * response) / size);
  }, 0);
}

/**
 * Takes O(nw²). Unknowns that no row mentions are 0. Returns nothing unless the columns of the
 * others are clearly independent: by more than `tolerance`, when scaled to unit length.
 */
export function fitBanded(
  data: Triangle,
  { rows, backwardError }: Omit<Compression, 'residualNorms'>,
  { ridge = 0, tolerance }: { ridge?: number; tolerance: number },
  { dtype, isVector }: Settings,
): FitState | undefined {
  const T = withRidge(data, ridge);
  const norms = dataNorms(T);
  const used = norms.slice(0, T.cols).map(Math.sign);
  used.forEach((isUsed, j) => isUsed || setEntry(T.entries, j, j % T.height, 1));

  const normOf = (steps: number, ...maps: [Action, Action]) =>
    operatorNorm(timesRows(clone(column(probes(T), 0)), used), maps, steps);
  const scaledInverse = normOf(
    STEPS.rank,
    (v) => timesRows(divide(T, v), norms),
    (v) => divideByAdjoint(T, timesRows(v, norms)),
  );
  if (!ridge && !(scaledInverse * RANK_MARGIN * tolerance < 1)) return undefined;

  const x = divide(T, clone(rightHandSides(T)));
  checkNoOverflow(x, 'x');
  const rank = used.reduce((sum, isUsed) => sum + isUsed, 0);
  const solution = {
    x: { high: x },
    error: errorOf(T, x, norms, used, backwardError),
    residual: allocate(0, T.rhs, x.dtype),
    residualNorms: ridge ? misfits(data, x) : data.residualNorms.slice(),
    rank,
    degreesOfFreedom: Math.max(0, rows - rank),
    root: { R: allocate(0, 0, x.dtype) },
    method: 'qr' as const,
  };

  let sizes: Float64Array | undefined;
  let cond: number | undefined;
  return {
    ...fitState(solution, dtype, isVector),
    get root() {
      return { R: denseFactor(T), units: used };
    },
    get rowNormsOfRoot() {
      return (sizes ??= inverseRowNorms(T).map((norm, j) => norm * used[j]));
    },
    get cond() {
      const extreme = (apply: typeof divide, applyAdjoint: typeof divide) =>
        normOf(STEPS.cond, apply.bind(null, T), applyAdjoint.bind(null, T));
      cond ??= extreme(multiplied, multipliedByAdjoint) * extreme(divide, divideByAdjoint);
      return cond || 1;
    },
  };
}
