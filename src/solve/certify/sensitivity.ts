/**
 * The response of a solution to rounding. A solve is exact for data that are off by a relative ε,
 * which disturbs the two halves of the augmented system by δf ~ ε|A||x| and δg ~ ε|A|ᴴ|y|. Both
 * responses are measured on random disturbances (Kenney and Laub 1994), and so follow weights,
 * constraints and the units of x.
 */
import { allocate } from '../../kernels/allocate';
import type { DType } from '../../kernels/dtype';
import { columnNorms, entryNorm, scaledRows, termSizes } from '../../kernels/operations';
import { DEFAULT_SEED, Random } from '../../kernels/random';
import { transposed, vectorView, type View } from '../../kernels/view';
import type { Solver } from '../methods/solver';
import { applyRoot, applyRootAdjoint, type Root, rootWidth } from '../result/root';
import { type Coefficients, describeCoefficients, normsOfColumns } from '../system/coefficients';
import { answerIn, inUserUnits, type System } from '../system/system';
import type { Sensitivity } from './error-bound';
import type { Refined } from './refine';

/** The mean of this many squares falls below 1/16 of its expectation once in 7000 draws. */
export const PROBES = 8;

/** Draws disturbances whose row i has standard deviation `sizes[i]`, or 1. */
function noiseSource(dtype: DType): (rows: number, sizes?: Float64Array) => View {
  const random = new Random(DEFAULT_SEED);
  return (rows, sizes) => {
    const probes = random.gaussian(rows, PROBES, dtype);
    return sizes ? scaledRows(probes, sizes) : probes;
  };
}

/** The root mean square of the responses to the probes. */
const mean = (responses: View) => entryNorm(responses) / Math.sqrt(PROBES);

const norm = (values: Float64Array) => entryNorm(vectorView(values));

/** The largest magnitude in each row, after column j is divided by `sizes[j]`. */
function envelope(X: View, sizes: Float64Array): Float64Array {
  const reciprocals = sizes.map((size) => Math.min(1 / size, Number.MAX_VALUE));
  return columnNorms(scaledRows(transposed(X), reciprocals), 'max');
}

/** The sizes of δf and δg, for ε = 1 and an answer of norm 1. */
interface Disturbance {
  /** Row i of δf has the size fSize·fShape[i], or fSize if there is no shape. */
  readonly fSize: number;
  readonly fShape?: Float64Array;
  readonly g: Float64Array;
  /** ‖diag(scales)·δx‖ is the size of δx as a new δf. Absent where errors do not feed back. */
  readonly scales?: Float64Array;
}

/** Column j of A is off by ε·norms[j]. x holds magnitudes. */
function byColumns(norms: Float64Array, x: Float64Array, ySize: number, factor = 1): Disturbance {
  const fSize = factor * norm(x.map((size, j) => size * norms[j])) + ySize;
  return { fSize, g: norms.map((size) => size * ySize), scales: norms };
}

/** Row i of A is off by ε times its norm. */
function byRows(A: View, x: Float64Array, y: Float64Array): Disturbance {
  const fShape = columnNorms(transposed(A));
  const total = fShape.reduce((sum, size, i) => sum + size * y[i], 0) / Math.sqrt(A.cols);
  return { fShape, fSize: norm(x), g: x.map(() => total), scales: x.map(() => 1) };
}

/** Each entry of A is off by ε times itself. Forming AᴴA rounds to |A|ᴴ|A|, and factoring it to |R|ᴴ|R|. */
function byEntries(A: View, { R, basis }: Root, x: Float64Array, y: Float64Array): Disturbance {
  const fShape = termSizes(A, x);
  const g = termSizes(
    transposed(A),
    y.map((size, i) => size + fShape[i]),
  );
  const triangle = !basis && R?.kind === 'dense' ? R.entries : undefined;
  const inR = triangle && termSizes(transposed(triangle), termSizes(triangle, x));
  return { fShape, fSize: 1, g: g.map((size, j) => size + (inR?.[j] ?? 0)) };
}

/**
 * For a fit that is stable by columns, from its root alone, whatever kind of triangle that has. A has
 * these column norms, and x and the residual norms are for each right-hand side.
 */
export function sensitivityOfRoot(
  root: Root,
  norms: Float64Array,
  x: View,
  residualNorms: Float64Array,
): Sensitivity {
  const sizes = columnNorms(x).map((size) => size || Infinity);
  const ySize = norm(residualNorms.map((size, j) => size / sizes[j]));
  const { fSize } = byColumns(norms, envelope(x, sizes), ySize);
  const noise = noiseSource(x.dtype);
  const inUnits = (X: View) => (root.units ? scaledRows(X, root.units) : X);
  const fromF = inUnits(applyRoot(root, noise(rootWidth(root))));
  return {
    toF: fSize * mean(fromF),
    // These data are not scaled, so δg itself may be out of range.
    toG: ySize * mean(inUnits(applyRoot(root, applyRootAdjoint(root, noise(x.rows, norms))))),
    contraction: mean(scaledRows(fromF, norms)),
  };
}

function disturbance(
  system: System<Coefficients>,
  solver: Solver,
  refined: Refined,
): Disturbance & { ySize: number } {
  const { A } = system;
  const found = { x: refined.x.high, y: refined.y.high };
  const sizes = columnNorms(answerIn(system, found)).map((size) => size || Infinity);
  const [x, y] = [envelope(found.x, sizes), envelope(found.y, sizes)];
  const ySize = norm(y);
  const { rowErrors, errorFactor } = solver;
  if (rowErrors) {
    const weighted = norm(y.map((size, i) => size * rowErrors[i]));
    return {
      ...byColumns(
        x.map(() => 1),
        x,
        weighted,
        errorFactor,
      ),
      fShape: rowErrors,
      ySize,
    };
  }
  if ('high' in A && solver.stability === 'entrywise')
    return { ...byEntries(A.high, solver.root, x, y), ySize };
  if ('high' in A && solver.stability === 'rowwise') return { ...byRows(A.high, x, y), ySize };
  const lost = system.lostNorms ? norm(system.lostNorms.map((size, j) => size / sizes[j])) : 0;
  return { ...byColumns(normsOfColumns(A), x, Math.hypot(ySize, lost), errorFactor), ySize };
}

/** Of the user's unknowns, and the worst of their columns. */
export function sensitivity(
  system: System<Coefficients>,
  solver: Solver,
  refined: Refined,
): Sensitivity {
  const { rows: m, cols: n, dtype } = describeCoefficients(system.A);
  const { root, stability, errorFactor, contractionFactor = errorFactor } = solver;
  const { fSize, fShape, g, scales, ySize } = disturbance(system, solver, refined);
  const noise = noiseSource(dtype);
  const respondToF = (sizes?: Float64Array) =>
    solver.solve(noise(m, sizes), allocate(n, PROBES, dtype));
  const inUnits = (x: View) => mean(inUserUnits(system, x));

  // Where rows are alike and independent, noise in f is noise in Qᴴf, and Q is not needed.
  const isCorrelated = system.metric?.correlation !== undefined;
  const needsQ = system.constraints > 0 || isCorrelated;
  const evenly = () => (needsQ ? respondToF().x : applyRoot(root, noise(n)));
  const fromF = fShape ? respondToF(fShape).x : evenly();
  const contraction = contractionFactor * (scales ? mean(scaledRows(fromF, scales)) : errorFactor);

  if (system.dual) {
    // Without a metric, y is δf projected plus Q·R⁻ᴴ·δg.
    if (!system.metric) {
      return {
        toF: fSize,
        toG: errorFactor * mean(applyRootAdjoint(root, noise(n, g))),
        contraction,
      };
    }
    const fromG = solver.solve(allocate(m, PROBES, dtype), noise(n, g));
    const toG = errorFactor * mean(answerIn(system, fromG));
    return { toF: fSize * mean(answerIn(system, respondToF(fShape))), toG, contraction };
  }

  // Reflections and correlations carry the rounding of y into every row, whatever its size.
  const isMixed = fShape && (stability === 'rowwise' || isCorrelated);
  return {
    toF: fSize * inUnits(fromF) + (isMixed ? ySize * inUnits(evenly()) : 0),
    toG: inUnits(applyRoot(root, applyRootAdjoint(root, noise(n, g)))),
    contraction,
  };
}
