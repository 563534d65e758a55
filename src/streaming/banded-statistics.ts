/** The condition and the standard errors of a banded fit, in O(nw²). */
import { householderQR } from '../factor/householder-qr';
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import {
  clone,
  columnNorms,
  entryNorm,
  identity,
  product,
  scaleColumns,
  scaleRows,
} from '../kernels/operations';
import {
  adjoint,
  block,
  column,
  columnRange,
  rowRange,
  transposed,
  type View,
} from '../kernels/view';
import type { FitState } from '../solve/fit';
import { explicitRoot } from '../solve/root';
import { probes } from './accuracy';
import {
  denseFactor,
  divide,
  divideByAdjoint,
  multiplied,
  multipliedByAdjoint,
  panelsOf,
  type Triangle,
} from './triangle';

/** A regular triangle, and the directions in which its unknowns are free. */
export interface Band {
  readonly T: Triangle;
  /** 0 for an unknown that no row mentions, whose row of R is that of the identity; otherwise 1. */
  readonly used: Float64Array;
  /** Orthonormal bases of the ranges of Cᴴ and of R⁻ᴴCᴴ, for the constraints Cx = d. */
  readonly fixed?: { readonly inX: View; readonly inRx: View };
}

type Action = (x: View) => View;

/** After k steps the power method is within c^(1/k), where c is the start's share of what it seeks. */
const STEPS = { rank: 4, cond: 40 };

/** Overwrites X by diag(factors)·X, for the leading factors, and returns it. */
export function timesRows(X: View, factors: Float64Array): View {
  scaleRows(X, X, factors.subarray(0, X.rows));
  return X;
}

/** Overwrites X by (I − QQᴴ)X, and returns it. */
function projected(X: View, Q?: View): View {
  if (Q) kernels().multiply(X, Q, product(adjoint(Q), X), -1, 1);
  return X;
}

/** Estimates ‖M‖₂ from below. The actions apply M and Mᴴ, and may overwrite what they are given. */
function operatorNorm({ T, used }: Band, steps: number, ...actions: [Action, Action]): number {
  let x = timesRows(clone(column(probes(T), 0)), used);
  let length = entryNorm(x);
  for (let step = 0; step < steps && length > 0 && length < Infinity; step++) {
    scaleColumns(x, x, Float64Array.of(length), 'divide');
    x = actions[step % 2](x);
    length = entryNorm(x);
  }
  return length;
}

/** A rough 1/σₙ of R with its columns divided by `norms`. */
export function scaledInverseNorm(band: Band, norms: Float64Array): number {
  return operatorNorm(
    band,
    STEPS.rank,
    (x) => timesRows(divide(band.T, x), norms),
    (x) => divideByAdjoint(band.T, timesRows(x, norms)),
  );
}

function estimateCondition(band: Band): number {
  const { T, fixed } = band;
  const largest = operatorNorm(
    band,
    STEPS.cond,
    (x) => multiplied(T, projected(x, fixed?.inX)),
    (x) => projected(multipliedByAdjoint(T, x), fixed?.inX),
  );
  const inverse = operatorNorm(
    band,
    STEPS.cond,
    (x) => divide(T, projected(x, fixed?.inRx)),
    (x) => projected(divideByAdjoint(T, x), fixed?.inRx),
  );
  return Math.max(1, largest * inverse);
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

/** The norms of the rows of R⁻¹(I − QQᴴ), which is a root of the covariance. */
function rootRowNorms({ T, used, fixed }: Band): Float64Array {
  const taken = fixed && columnNorms(transposed(divide(T, clone(fixed.inRx))));
  return inverseRowNorms(T).map((norm, j) => {
    const share = taken ? Math.min(1, taken[j] / norm) : 0;
    return used[j] * norm * Math.sqrt((1 - share) * (1 + share));
  });
}

/** The state, with what `Fit` would take from a dense root found on first use instead. */
export function withStatistics(state: FitState, band: Band): FitState {
  const { T, used, fixed } = band;
  let norms: Float64Array | undefined;
  let cond: number | undefined;
  return {
    ...state,
    get root() {
      if (!fixed) return { R: denseFactor(T), units: used };
      const free = projected(identity(T.cols, T.cols, fixed.inRx.dtype), fixed.inRx);
      return { ...explicitRoot(divide(T, free)), units: used };
    },
    get rowNormsOfRoot() {
      return (norms ??= rootRowNorms(band));
    },
    get cond() {
      return (cond ??= estimateCondition(band));
    },
  };
}
