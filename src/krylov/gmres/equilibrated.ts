/** GMRES on the system as posed, and then, if heavy rows hid the others, on the equilibrated one. */
import { allocate } from '../../kernels/allocate';
import { clone, scaleRows } from '../../kernels/operations';
import { equilibrators, isUniform, relativeResidual, rowScalings } from '../equilibration';
import { correctionOf, type Run } from '../iteration';
import { scaledProduct } from '../linear-map';
import type { Inverse } from '../preconditioners';
import { type Corrector, refine } from '../refinement';
import type { StopReason } from '../types';
import { Cycles, type Plan } from './cycles';

interface Outcome {
  readonly reason: StopReason;
  readonly residualNorm: number;
}

/** M⁻¹D⁻¹, with which DA is similar to AM⁻¹ and so keeps its eigenvalues. */
function forScaledRows(precondition: Inverse, D: Float64Array): Inverse {
  const inverse = D.map((factor) => factor && 1 / factor);
  const product = scaledProduct(undefined, precondition, inverse);
  return (Y, X) => product(Y, X, 1, 0);
}

/** Stands in for a preconditioner, which would have taken the units out of the columns of DA. */
function columnScaling({ A, B }: Run, D: Float64Array | undefined): Inverse | undefined {
  const sums = A.magnitudes?.columnSums(D);
  if (sums === undefined || isUniform(sums, A.partition)) return undefined;
  const factors = equilibrators(sums, B.dtype);
  return (Y, X) => scaleRows(Y, X, factors);
}

/** GMRES on DA·dX = DR. */
function corrector(run: Run, plan: Plan, D: Float64Array | undefined): Corrector {
  const { rows, cols, apply, partition } = run.A;
  return (R, reduction) => {
    const A = { rows, cols, apply: scaledProduct(D, apply, undefined), partition };
    const [B, X] = [clone(R), allocate(R.rows, R.cols, R.dtype)];
    let { precondition } = plan;
    if (D) {
      scaleRows(B, B, D);
      precondition &&= forScaledRows(precondition, D);
    }
    precondition ??= columnScaling(run, D);
    const cycles = new Cycles(
      { A, B, X },
      reduction,
      { ...plan, precondition },
      { startsAtZero: true },
    );
    cycles.solve(correctionOf(run, cycles.residualNorm));
    return X;
  };
}

function solveAsPosed(run: Run, plan: Plan): Outcome {
  const cycles = new Cycles(run, run.tolerance, plan, run);
  run.begin(cycles.residualNorm);
  return { reason: cycles.solve(run), residualNorm: cycles.residualNorm };
}

export function solveInAnyUnits(run: Run, plan: Plan): Outcome {
  const { A, B, tolerance, rightNorms } = run;
  const first = solveAsPosed(run, plan);
  if (!A.magnitudes || (run.remaining === 0 && first.reason !== 'converged')) return first;
  const scalings = rowScalings(A.magnitudes, B.dtype, A.partition);
  if (scalings.length === 0) return first;

  const withPosed = [...scalings, undefined];
  const correctors = withPosed.map((D) => corrector(run, plan, D));
  const passes = refine(run, run, relativeResidual(B, withPosed, A.partition), correctors);
  const { hasConverged, residualNorm } = new Cycles(run, tolerance, plan, { rightNorms });
  return { reason: passes && hasConverged ? 'converged' : run.failure(first.reason), residualNorm };
}
