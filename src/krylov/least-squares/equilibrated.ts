/** Least squares as posed, and then, if heavy rows or columns hid the others, refinement. */
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { precision } from '../../kernels/dtype';
import { clone, entryNorm, scaleRows } from '../../kernels/operations';
import { vectorView, type View } from '../../kernels/view';
import { equilibrators, isUniform, rowScalings, WELL_SCALED } from '../equilibration';
import { correctionOf, type Run } from '../iteration';
import { formResidual, type Magnitudes } from '../linear-map';
import { refine } from '../refinement';
import type { StopReason } from '../types';
import { absolute, backwardError } from './backward-error';
import { PLAIN_LSQR, type Plan } from './methods';
import { Minimization } from './minimize';
import { NEAR_ROUNDING } from './recurrence';
import { finestTolerance } from './stopping-test';
import { scaledMap, type System } from './system';

/** A correction is found from diag(rows)·A·diag(columns), in at most `steps`. */
interface Scaling {
  readonly rows?: Float64Array;
  readonly columns?: Float64Array;
  readonly steps: number;
}

/** A few columns in other units cost a Krylov method a few steps each, and this allows for them. */
const OUTLIER_STEPS = 100;

/** Columns within this factor of the lightest keep their sizes when only the heavy ones are scaled. */
const LIKE_UNITS = 1024;

/**
 * The scalings to try in turn, each worked out when its turn comes. Only the problem as
 * posed always keeps x both a least-squares solution and the shortest. Scaled rows serve only a
 * consistent system, which a tall one seldom is. Scaled columns change which solution is shortest, so
 * a wide A never gets them, and a tall one gets them first for its heavy columns alone.
 */
function scalingsToTry(
  run: Run,
  magnitudes: Magnitudes,
  D: Float64Array | undefined,
  others: readonly Float64Array[],
): (() => Scaling)[] {
  const { A, B } = run;
  const few = () => run.iterations + OUTLIER_STEPS;
  const scaled = (rows?: Float64Array): Scaling => {
    const sums = magnitudes.columnSums(rows);
    const columns = A.rows < A.cols || isUniform(sums) ? undefined : equilibrators(sums, B.dtype);
    return { rows, columns, steps: rows || columns ? Math.ceil(run.remaining / 2) : 0 };
  };
  const byHeavyColumns = () => {
    const { columns } = scaled();
    if (columns === undefined) return { steps: 0 };
    const light = entryNorm(vectorView(columns), 'max');
    return { columns: columns.map((c) => (c * LIKE_UNITS >= light ? light : c)), steps: few() };
  };
  const [byColumns, byRows] = [() => scaled(), () => (D ? scaled(D) : { steps: 0 })];
  const [briefly, toTheEnd] = [() => ({ steps: few() }), () => ({ steps: Infinity })];
  const byOthers = others.map((rows) => () => scaled(rows));
  if (A.rows < A.cols) return [byRows, ...byOthers, toTheEnd];
  if (A.rows === A.cols) return [briefly, byRows, byColumns, toTheEnd];
  return [briefly, byHeavyColumns, byColumns, byRows, ...byOthers, toTheEnd];
}

/** Factors that bring |A||x| + |b| near 1 in each row, whatever the units (Oettli and Prager 1964). */
function rowsByTerms({ b }: System, { rowSums }: Magnitudes, x: View): Float64Array {
  const targets = absolute(b);
  const terms = rowSums(absolute(x)).map((sum, i) => sum + targets[i]);
  return equilibrators(terms, b.dtype);
}

/** dx with A·dx ≈ r, to `reduction` times the normwise error of dx = 0. */
function correction(
  run: Run,
  A: System['A'],
  plan: Plan,
  scaling: Scaling,
  r: View,
  reduction: number,
): View {
  const { rows, columns, steps } = scaling;
  const [b, z] = [clone(r), allocate(A.cols, 1, r.dtype)];
  if (rows) scaleRows(b, b, rows);
  const problem = new Minimization({ A: scaledMap(A, rows, columns), b, z }, plan);
  const { residual, gradient } = problem.start;
  const tolerance = reduction * Math.min(1, residual && gradient / residual);
  problem.solve(correctionOf(run, residual, steps), Math.max(tolerance, finestTolerance(r.dtype)));
  if (columns) scaleRows(z, z, columns);
  return z;
}

/**
 * Takes from x − x0 the part in the null space of A that scaled columns put there. The rest solves
 * A·z = A(x − x0), which is consistent and so may have its rows scaled. x changes only if that system
 * is solved to rounding level, by a z that is clearly shorter.
 */
function shorten(run: Run, { A, z: x }: System, x0: View, D: Float64Array): void {
  const { unitRoundoff: u } = precision(x.dtype);
  const [step, image, error] = [
    clone(x),
    allocate(A.rows, 1, x.dtype),
    allocate(A.rows, 1, x.dtype),
  ];
  kernels().add(step, x0, -1, 1);
  A.apply(image, step, 1, 0);
  const scaling = { rows: D, steps: run.iterations + OUTLIER_STEPS };
  const z = correction(run, A, PLAIN_LSQR, scaling, image, 0);
  formResidual(error, A, z, image);
  for (const y of [error, image]) scaleRows(y, y, D);
  const isSolved = entryNorm(error) <= NEAR_ROUNDING * u * entryNorm(image);
  if (!isSolved || entryNorm(z) >= (1 - Math.sqrt(u)) * entryNorm(step)) return;
  kernels().copy(x, x0, 'all');
  kernels().add(x, z, 1, 1);
}

export function minimizeInAnyUnits(
  run: Run,
  given: System,
  plan: Plan,
): { reason: StopReason; residualNorm: number } {
  const {
    z: x,
    b: { dtype },
  } = given;
  const problem = new Minimization(given, plan);
  run.begin(problem.start.dataResidual);
  const { reason, residuals } = problem.solve(run, run.tolerance);
  const asPosed = { reason, residualNorm: residuals.dataResidual };

  const { posed } = problem;
  const { A, b } = posed;
  const { magnitudes } = A;
  const mayBeMended = reason === 'stagnation' && run.tolerance >= finestTolerance(dtype);
  if (!magnitudes || !(reason === 'converged' || mayBeMended)) return asPosed;
  const uneven = rowScalings(magnitudes, dtype);
  if (uneven.length === 0 && isUniform(magnitudes.columnSums())) return asPosed;
  const scalings = uneven.length > 0 ? uneven : [equilibrators(magnitudes.rowSums(), dtype)];

  // Only a square A can be balanced, so another with uneven rows and columns is judged by its terms too.
  const isMixed = A.rows !== A.cols && uneven.length > 0 && !isUniform(magnitudes.columnSums());
  const byTerms = isMixed ? [rowsByTerms(posed, magnitudes, x)] : [];

  // The rows of a ridge make a correction inconsistent and of full rank, which is a case for LSQR.
  const inner = plan.delta > 0 ? PLAIN_LSQR : plan;
  let beforeScaledColumns: View | undefined;
  const correctors = scalingsToTry(run, magnitudes, uneven.at(0), byTerms).map(
    (next) => (r: View, reduction: number) => {
      const scaling = next();
      if (scaling.columns) beforeScaledColumns ??= clone(x);
      // What scaled columns bring to light can be faint in the gradient, so they go on to rounding level.
      return correction(run, A, inner, scaling, r, scaling.columns ? 0 : reduction);
    },
  );
  const error = backwardError(
    posed,
    magnitudes,
    [...scalings, ...byTerms],
    WELL_SCALED * run.tolerance,
  );
  const passes = refine(run, { A, B: b, X: x }, error, correctors);
  if (passes && beforeScaledColumns)
    shorten(run, given, beforeScaledColumns, scalings[0].subarray(0, given.A.rows));
  return {
    reason: passes ? 'converged' : run.failure(reason),
    residualNorm: problem.test.measure(x).dataResidual,
  };
}
