/**
 * How far a computed solution can be from the exact one.
 *
 * A solve is exact for data that are off by a relative ε, which is of order u, or u² once refinement
 * has converged. That disturbs the two halves of the augmented system by δf ~ ε|A||x| and
 * δg ~ ε|A|ᴴ|y|, which reach x as κ and κ² in a plain fit. Both responses are measured on random
 * disturbances (Kenney and Laub 1994), and so follow weights, constraints and the units of x.
 */
import { allocate } from '../kernels/allocate';
import { precision } from '../kernels/dtype';
import { columnNorms, entryNorm, scaleRows } from '../kernels/operations';
import { DEFAULT_SEED, Random } from '../kernels/random';
import { transposed, vectorView, type View } from '../kernels/view';
import { FINER_BITS } from './certify/finer-product';
import type { Solver } from './methods/solver';
import type { Refined } from './refine';
import { applyRoot, applyRootAdjoint } from './root';
import { inUserUnits, type System } from './system';

export interface Sensitivity {
  /** The relative error that δf makes in the solution, over ε. */
  readonly toF: number;
  /** The same for δg. */
  readonly toG: number;
  /** The share of an error that survives a step of refinement, over ε. */
  readonly contraction: number;
}

/** The mean of this many squares falls below 1/16 of its expectation once in 7000 draws. */
const PROBES = 8;

/** ε / u² after refinement, with room for that. */
const DOUBLED_ERROR = 8;

/** Past this contraction, first-order reasoning says nothing. */
const MOST_CONTRACTION = 1 / 4;

/** ε / u for one factorization and solve. */
export function roundingGrowth({ rows, cols }: View): number {
  return 16 + 2 * (Math.sqrt(rows) + cols);
}

function scaledRows(X: View, factors: Float64Array): View {
  const scaled = allocate(X.rows, X.cols, X.dtype);
  scaleRows(scaled, X, factors);
  return scaled;
}

/** |A|·sizes: how large the terms of Ax are, given the magnitudes of x. */
export function termSizes(A: View, sizes: Float64Array): Float64Array {
  return columnNorms(scaledRows(transposed(A), sizes), 'one');
}

/** The largest magnitude in each row, after column j is divided by `sizes[j]`. */
function envelope(X: View, sizes: Float64Array): Float64Array {
  const reciprocals = sizes.map((size) => Math.min(1 / size, Number.MAX_VALUE));
  return columnNorms(scaledRows(transposed(X), reciprocals), 'max');
}

const norm = (values: Float64Array) => entryNorm(vectorView(values));

/** For ε = 1: δf = fSize·f, with f even if absent, and δg = g. `scales` make x commensurate with δf. */
interface Disturbance {
  readonly f?: Float64Array;
  readonly fSize: number;
  readonly g: Float64Array;
  readonly scales?: Float64Array;
}

function disturbance(
  A: View,
  { grain, loss, root }: Solver,
  x: Float64Array,
  y: Float64Array,
  lost: number,
): Disturbance {
  if (grain === 'entries') {
    // Forming AᴴA rounds to |A|ᴴ|A|, and factoring it to |R|ᴴ|R|.
    const f = termSizes(A, x);
    const g = termSizes(
      transposed(A),
      y.map((size, i) => size + f[i]),
    );
    const fill = root.basis ? undefined : termSizes(transposed(root.R), termSizes(root.R, x));
    return { f, fSize: 1, g: g.map((size, j) => size + (fill?.[j] ?? 0)) };
  }
  if (grain === 'rows') {
    const f = columnNorms(transposed(A));
    const total = f.reduce((sum, size, i) => sum + size * y[i], 0) / Math.sqrt(A.cols);
    return { f, fSize: norm(x), g: x.map(() => total), scales: x.map(() => 1) };
  }
  const scales = columnNorms(A);
  const ySize = Math.hypot(norm(y), lost);
  const fSize = loss * norm(x.map((size, j) => size * scales[j])) + ySize;
  return { fSize, g: scales.map((scale) => scale * ySize), scales };
}

/** Of the least-squares solution x in the user's units, and the worst of its columns. */
export function sensitivity(system: System, solver: Solver, { x, y }: Refined): Sensitivity {
  const A = system.A.high;
  const { root, loss, drag = loss } = solver;
  const sizes = columnNorms(inUserUnits(system, x.high)).map((size) => size || Infinity);
  const lost = system.lostNorms ? norm(system.lostNorms.map((size, j) => size / sizes[j])) : 0;
  const [largestX, largestY] = [x, y].map(({ high }) => envelope(high, sizes));
  const { f, fSize, g, scales } = disturbance(A, solver, largestX, largestY, lost);

  const random = new Random(DEFAULT_SEED);
  const noise = (rows: number, spread?: Float64Array) => {
    const probes = random.gaussian(rows, PROBES, A.dtype);
    return spread ? scaledRows(probes, spread) : probes;
  };
  const respond = (spread?: Float64Array) =>
    solver.solve(noise(A.rows, spread), allocate(A.cols, PROBES, A.dtype)).x;
  const mean = (response: View) => entryNorm(response) / Math.sqrt(PROBES);
  const inUnits = (response: View) => mean(inUserUnits(system, response));

  // Where rows are alike and independent, noise in f is noise in Qᴴf, and Q is not needed.
  const isCorrelated = system.metric?.correlation !== undefined;
  const even = () =>
    system.constraints || isCorrelated ? respond() : applyRoot(root, noise(A.cols));
  const fromF = f ? respond(f) : even();
  // Reflections and correlations carry the rounding of y into every row, whatever its size.
  const isMixed = f && (solver.grain === 'rows' || isCorrelated);
  const fromY = isMixed ? norm(largestY) * inUnits(even()) : 0;
  return {
    toF: fSize * inUnits(fromF) + fromY,
    toG: inUnits(applyRoot(root, applyRootAdjoint(root, noise(A.cols, g)))),
    contraction: drag * (scales ? mean(scaledRows(fromF, scales)) : loss),
  };
}

/** Bounds the error of a solution relative to itself, before it is rounded. */
export function boundError(
  { A, backwardError: inData = 0 }: Pick<System, 'A' | 'backwardError'>,
  { toF, toG, contraction }: Sensitivity,
  change: number | undefined,
  isFiner = false,
): number {
  const u = precision(A.high.dtype).unitRoundoff;
  const inSolve = change === undefined ? roundingGrowth(A.high) * u : 0;
  if (!(Math.max(u, inData + inSolve) * contraction <= MOST_CONTRACTION)) return Infinity;

  const doubled = DOUBLED_ERROR * u * u * (toF + (isFiner ? 2 ** -FINER_BITS : 1) * toG);
  const error = 2 * (inData + inSolve) * (toF + toG) + doubled;
  if (change === undefined || change <= u) return error;
  // Corrections that stall above the noise in their own residuals were not converging.
  return change <= 8 * Math.max(error, u) ? error + 2 * change : Infinity;
}
