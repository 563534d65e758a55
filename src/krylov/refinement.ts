/**
 * A solver stops by norms of b − Ax and of A, which a few heavy rows or columns can fill: the rest
 * of x may then be wrong in every digit. So its answer is tested again on the equilibrated problem,
 * and improved by iterative refinement until it passes there too.
 */
import { kernels } from '../kernels/backend';
import { precision } from '../kernels/dtype';
import { clone, entryNorm } from '../kernels/operations';
import { vectorView, type View } from '../kernels/view';
import { WELL_SCALED } from './equilibration';
import type { Run } from './iteration';
import { formResidual, type LinearMap, partitionOf } from './linear-map';

/** AX ≈ B, with the iterate X. */
export interface Equations {
  readonly A: LinearMap;
  readonly B: View;
  readonly X: View;
}

/** The backward error of an iterate with the residual R, whatever the units of the problem. */
export type BackwardError = (R: View) => number;

/** Solves A·dX ≈ R for dX, far enough to multiply the backward error by `reduction`. */
export type Corrector = (R: View, reduction: number) => View;

/**
 * Corrects X until its backward error is within the tolerance, by each corrector for as long as it
 * halves that error or the residual. Returns whether X passes.
 *
 * The residual is updated, and not formed again. Rounding X leaves u|A||X| in a fresh one, which in
 * a heavy row can outweigh all the light ones. So the test is of the sum of X and its corrections
 * before rounding, for a B that differs by the rounding of the first residual.
 */
export function refine(
  run: Run,
  { A, B, X }: Equations,
  backwardError: BackwardError,
  correctors: readonly Corrector[],
): boolean {
  let R = clone(B);
  formResidual(R, A, X, B);
  const norm = (X: View) => entryNorm(vectorView(partitionOf(A).norms(X)));
  let error = backwardError(R);
  const tolerance = Math.max(run.tolerance, precision(B.dtype).unitRoundoff);
  const passes = () => error <= WELL_SCALED * tolerance;

  for (const correct of correctors) {
    for (let hasHalved = true; hasHalved && !passes() && run.remaining > 0;) {
      const dX = correct(R, tolerance / error);
      const next = clone(R);
      A.apply(next, dX, -1, 1);
      const [nextError, growth] = [backwardError(next), norm(next) / norm(R)];
      hasHalved = nextError < error / 2 || growth < 1 / 2;
      if (!(hasHalved || growth <= 1)) break;
      kernels().add(X, dX, 1, 1);
      [R, error] = [next, nextError];
    }
  }
  return passes();
}
