/**
 * How far the triangle can be from that of the rows it stands for.
 *
 * Step t leaves the triangle Tₜ off by some δₜ, which is small beside each of its columns, and so
 * leaves Tₜᴴδₜz + δₜᴴTₜz in the normal equations, where z = [x; −1]. Removing a row does not take
 * its share of that away. But TₜᴴTₜ never exceeded TᴴT + DᴴD, where D is the triangle of all
 * removed rows, so D and the peak norms of the columns bound how much larger it is than in a fit
 * of the remaining rows alone.
 */
import { factorNoise } from '../factor/rank';
import { divideBy, multiplyBy } from '../factor/triangular/triangular';
import { kernels } from '../kernels/backend';
import { precision } from '../kernels/dtype';
import { clone, entryNorm, scaledRows } from '../kernels/operations';
import { DEFAULT_SEED, Random } from '../kernels/random';
import { column, type View } from '../kernels/view';
import { roundingGrowth } from '../solve/certify/error-bound';
import { PROBES } from '../solve/certify/sensitivity';
import { SMALLEST_NORMAL } from './range';
import { effectiveRows, type History, type State } from './state';
import { dataNorms, misfits, rightHandSides, type Triangle } from './triangle';

/** Equal rows round a sum one way, by about u/16 a term, and no kernel sums more terms in one run. */
const LONGEST_SUM = 4096;

/** Ω, for which ‖MΩ‖ estimates ‖M‖ in the Frobenius norm. */
function probes({ cols, entries }: Triangle): View {
  const omega = new Random(DEFAULT_SEED).gaussian(cols, PROBES, entries.dtype);
  kernels().add(omega, omega, 1 / Math.sqrt(PROBES), 0);
  return omega;
}

/** ‖diag(scales)·X‖, for the leading scales. */
function scaledNorm(X: View, scales: Float64Array): number {
  return entryNorm(scaledRows(X, scales.subarray(0, X.rows)));
}

/** How many steps have left rounding that still counts. That of successive ones may fall one way. */
function liveSteps(state: State): number {
  const { steps } = state.triangle;
  return state.settings.forgetting < 1 ? Math.min(steps, 2 * effectiveRows(state)) : steps;
}

/** The errors of all steps together, relative to each column as it was at the time. */
function stepError(state: State, norms: Float64Array): number {
  const { triangle, settings, removed } = state;
  const rows = effectiveRows(state) + 2 * (removed?.rows ?? 0);
  const atRandom = roundingGrowth({ rows, cols: triangle.bandwidth });
  const inBlocks = atRandom + Math.min(rows, LONGEST_SUM) / 16;
  const smallest = norms.reduce((least, norm) => (norm > 0 ? Math.min(least, norm) : least), 1);
  const underflow = settings.forgetting < 1 ? SMALLEST_NORMAL : Number.MIN_VALUE;
  return (inBlocks + liveSteps(state)) * (precision('float64').unitRoundoff + underflow / smallest);
}

/** What removal has done to the accuracy. */
export interface RemovalError {
  /** The relative change in each column of the remaining rows that would move x as far. */
  readonly backwardError: number;
  /** Bounds the error in RᴴR relative to itself, in any direction. */
  readonly distortion: number;
  /** For each right-hand side, the uncertainty in the square of its residual norm, over ‖b‖². */
  readonly residualNoise: Float64Array;
  /** ‖b‖ for each right-hand side. */
  readonly sizes: Float64Array;
}

export function removalError(state: State, { triangle: D, peaks }: History): RemovalError {
  const T = state.triangle;
  const norms = dataNorms(T);
  const epsilon = stepError(state, norms);
  const shrinkage = peaks.reduce((most, peak, j) => Math.max(most, peak && peak / norms[j]), 1);

  const inverse = divideBy(T, probes(T));
  const kappa = scaledNorm(inverse, norms);
  // Bounds ‖TₜR⁻¹‖, the factor by which removal has magnified δₜᴴTₜ. D grows for ever in a sliding
  // window, but the peaks do not.
  const leverage = Math.min(
    Math.hypot(1, entryNorm(multiplyBy(D, inverse))),
    shrinkage * (1 + kappa),
  );

  const x = divideBy(T, clone(rightHandSides(T)));
  const lost = misfits(D, x);
  const sizes = norms.slice(T.cols).map((size) => size || 1);
  let growth = leverage;
  const residualNoise = sizes.map((size, j) => {
    const terms = shrinkage * (1 + scaledNorm(column(x, j), norms) / size);
    // The residual norms of the remaining rows and of the removed ones, over ‖b‖.
    const kept = T.residualNorms[j] / size;
    const gone = Math.min(lost[j] / size, terms * Math.sqrt(T.bandwidth));
    // A fresh fit is off by εκ(1 + κ·kept), and this one by εκ(leverage + κ·gone) more.
    growth = Math.max(growth, (leverage + kappa * gone) / (1 + kappa * kept));
    const inRows = epsilon * terms;
    return inRows * (2 * (kept + gone) + inRows * leverage ** 2);
  });
  return {
    backwardError: epsilon * shrinkage * growth,
    distortion: 2 * epsilon * shrinkage * leverage * kappa,
    residualNoise,
    sizes,
  };
}

/** The backward error of a triangle that holds all the rows, relative to each column. */
export function backwardErrorOf(state: State): number {
  if (state.removed) return removalError(state, state.removed).backwardError;
  return stepError(state, dataNorms(state.triangle));
}

/**
 * The noise of the rank rule: the size that those errors are seen to have. A run of rotations rounds
 * one way, as in `qr`. Runs that are settled round at random, and 4√steps covers both from 1 to 10⁷ rows.
 */
export function noiseOf(state: State): number {
  const steps = liveSteps(state);
  const isSettling = state.settings.forgetting === 1 && !state.removed;
  if (!isSettling)
    return factorNoise(Math.max(steps, Math.min(effectiveRows(state), 64)), 'float64', 'givens');
  const u = precision('float64').unitRoundoff;
  return Math.max(factorNoise(state.rows, 'float64'), 4 * Math.sqrt(steps) * u);
}
