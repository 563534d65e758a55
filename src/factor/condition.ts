/** The extreme singular values of a triangular factor: estimated in O(n²), or computed. */
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { partsOf } from '../kernels/dtype';
import { entryNorm, identity } from '../kernels/operations';
import { adjoint, column, indexOf, type View } from '../kernels/view';
import { factorize } from './factorize';
import { moderated } from './scaling';
import { singularValues } from './svd/svd';

/** Estimates of σ₁ and σₙ. Both err inward, so their ratio never overstates κ. */
export interface Extremes {
  readonly largest: number;
  readonly smallest: number;
}

/** After k steps an estimate is within c^(1/k), where c is the start's share of the extreme vector. */
const LEAST_STEPS = 4;
const MOST_STEPS = 16;
const SETTLED = 1.02;

/** Scales a contiguous vector to unit length, and returns the length it had. */
function normalize(x: View): number {
  const { data } = x;
  const first = indexOf(x, 0, 0);
  const end = first + x.rows * partsOf(x.dtype);
  let largest = 0;
  for (let i = first; i < end; i++) largest = Math.max(largest, Math.abs(data[i]));
  if (largest === 0) return 0;
  let sum = 0;
  for (let i = first; i < end; i++) sum += (data[i] / largest) ** 2;
  const length = largest * Math.sqrt(sum);
  for (let i = first; i < end; i++) data[i] /= length;
  return length;
}

/** A fixed start with no pattern that a matrix is likely to share. */
function scatter(x: View): void {
  const first = indexOf(x, 0, 0);
  let word = 1;
  for (let i = 0; i < x.rows * partsOf(x.dtype); i++) {
    word = (Math.imul(word, 1664525) + 1013904223) | 0;
    x.data[first + i] = word / 2 ** 31;
  }
  normalize(x);
}

/** The power method for ‖M‖₂. `apply` returns Mᴴ or M, in turn, times the vector it last returned. */
function iterate(apply: (isAdjoint: boolean) => View): number {
  let estimate = 0;
  for (let step = 1; step <= MOST_STEPS; step++) {
    const growth = normalize(apply(step % 2 === 0));
    if (!Number.isFinite(growth)) return Infinity;
    if (step >= LEAST_STEPS && growth <= SETTLED * estimate) return growth;
    estimate = growth;
  }
  return estimate;
}

/**
 * For a square upper triangular R, zeros stored. Usually within 20%. `smallest` is 0 when R is
 * singular, or κ is beyond the range of the dtype. An empty R gives 1 for both.
 */
export function estimateTriangular(triangle: View): Extremes {
  if (triangle.rows === 0) return { largest: 1, smallest: 1 };
  const { scaled: R, factor } = moderated(triangle);
  const lower = adjoint(R);
  const pair = allocate(R.rows, 2, R.dtype);
  const x = column(pair, 0);
  const y = column(pair, 1);

  scatter(x);
  const largest = iterate((isAdjoint) => {
    if (isAdjoint) kernels().multiply(x, lower, y, 1, 0);
    else kernels().multiply(y, R, x, 1, 0);
    return isAdjoint ? x : y;
  });
  scatter(x);
  const inverse = iterate((isAdjoint) => {
    kernels().solveTriangular(x, isAdjoint ? lower : R, isAdjoint ? 'lower' : 'upper');
    return x;
  });
  return { largest: largest / factor, smallest: 1 / inverse / factor };
}

/** Past this ratio, an error of u·σ₁ in σₙ is worth avoiding. */
const WIDE_SPECTRUM = 1e3;

/** σ₁/σₖ of an upper trapezoidal R with k rows, in O(nk²). Infinity if singular, and 1 if empty. */
export function conditionNumber(trapezoid: View): number {
  if (trapezoid.rows === 0) return 1;
  const { scaled } = moderated(trapezoid);
  const R = scaled.rows < scaled.cols ? factorize(adjoint(scaled)).R : scaled;
  const s = singularValues(R);
  if (s[0] < WIDE_SPECTRUM * s[R.rows - 1]) return s[0] / s[R.rows - 1];

  // As 1/‖R⁻¹‖, σₙ keeps its digits however the columns are scaled.
  const inverse = identity(R.rows, R.rows, R.dtype);
  kernels().solveTriangular(inverse, R, 'upper');
  return Number.isFinite(entryNorm(inverse, 'max')) ? s[0] * singularValues(inverse)[0] : Infinity;
}
