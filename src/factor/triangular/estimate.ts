/** Norms by the power method, and from them the extreme singular values of a triangle. */
import { allocate } from '../../kernels/allocate';
import { type DType, partsOf } from '../../kernels/dtype';
import { entryNorm, scaleRows } from '../../kernels/operations';
import { INVERTED_ORDER } from '../../kernels/tuning';
import { indexOf, setEntry, type View, view } from '../../kernels/view';
import { moderated } from '../scaling';
import { denseTriangle } from './dense';
import { describeTriangle, divideBy, multiplyBy, type Triangular } from './triangular';

/** Mx or Mᴴx as a contiguous column. It may overwrite x, and its result may be overwritten. */
export type Action = (x: View, isAdjoint: boolean) => View;

/** After k products an estimate is within c^(1/k), where c is the start's share of what it seeks. */
export interface Effort {
  readonly leastSteps: number;
  readonly mostSteps: number;
}

/** Usually within 20%. */
const ROUGH: Effort = { leastSteps: 4, mostSteps: 16 };

/** Within 20% for c down to 1e-3, and usually within 10%, for a figure that is reported. */
export const CLOSE: Effort = { leastSteps: 40, mostSteps: 40 };

/** An estimate that grows by less than this in a step has few such steps to go. */
const SETTLED = 1.02;

/** Makes up for the 20% by which a rough estimate may fall short. */
const SHORTFALL = 1.25;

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

/** A fixed unit vector with no pattern that a matrix is likely to share. */
function scattered(length: number, dtype: DType): View {
  const x = allocate(length, 1, dtype);
  const first = indexOf(x, 0, 0);
  let word = 1;
  for (let i = 0; i < length * partsOf(dtype); i++) {
    word = (Math.imul(word, 1664525) + 1013904223) | 0;
    x.data[first + i] = word / 2 ** 31;
  }
  normalize(x);
  return x;
}

/** Estimates ‖M‖₂ from below, for an M of `cols` columns. Infinity if a product is not finite. */
export function estimateNorm(apply: Action, cols: number, dtype: DType, effort = ROUGH): number {
  let x = scattered(cols, dtype);
  let estimate = 0;
  for (let step = 1; step <= effort.mostSteps; step++) {
    x = apply(x, step % 2 === 0);
    const growth = normalize(x);
    if (!Number.isFinite(growth)) return Infinity;
    if (step >= effort.leastSteps && growth <= SETTLED * estimate) return growth;
    estimate = growth;
  }
  return estimate;
}

function timesRows(x: View, factors: Float64Array, operation?: 'divide'): View {
  scaleRows(x, x, factors, operation);
  return x;
}

/** Estimates ‖R·D⁻¹‖₂ from below, where D = diag(norms). */
export function scaledNorm(R: Triangular, norms: Float64Array): number {
  const { order, dtype } = describeTriangle(R);
  const apply: Action = (x, isAdjoint) =>
    isAdjoint
      ? timesRows(multiplyBy(R, x, true), norms, 'divide')
      : multiplyBy(R, timesRows(x, norms, 'divide'));
  return estimateNorm(apply, order, dtype);
}

/** ‖D·R⁻¹‖₂ or a little more, where D = diag(norms). Not finite if R is singular. */
export function scaledInverseNorm(R: Triangular, norms: Float64Array): number {
  const { order, dtype } = describeTriangle(R);
  if (order > INVERTED_ORDER) {
    const apply: Action = (x, isAdjoint) =>
      isAdjoint ? divideBy(R, timesRows(x, norms), true) : timesRows(divideBy(R, x), norms);
    return SHORTFALL * estimateNorm(apply, order, dtype);
  }
  const inverse = allocate(order, order, dtype);
  for (let j = 0; j < order; j++) setEntry(inverse, j, j, norms[j]);
  divideBy(R, inverse, true);
  return entryNorm(view(inverse.data, dtype, inverse.offset, order ** 2, 1, 1, 0));
}

/**
 * Estimates of σ₁ and σₙ for a square upper triangle as it is, zeros stored. Both err inward, so their
 * ratio never overstates κ. `smallest` is 0 when κ is beyond the range of the dtype. Both are 1 if
 * the triangle is empty.
 */
export function estimateExtremes(triangle: View): { largest: number; smallest: number } {
  const { rows: order, dtype } = triangle;
  if (order === 0) return { largest: 1, smallest: 1 };
  const { scaled, factor } = moderated(triangle);
  const R = denseTriangle(scaled);
  const largest = estimateNorm((x, isAdjoint) => multiplyBy(R, x, isAdjoint), order, dtype);
  const inverse = estimateNorm((x, isAdjoint) => divideBy(R, x, isAdjoint), order, dtype);
  return { largest: largest / factor, smallest: 1 / inverse / factor };
}
