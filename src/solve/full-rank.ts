/** The refined solution of a system whose columns are independent. */
import { precision } from '../kernels/dtype';
import type { View } from '../kernels/view';
import { type Doubled, doubledProduct } from '../kernels/doubled';
import { boundError, sensitivity } from './error-bound';
import { constrained, weighted } from './methods/forms';
import type { Method } from './methods/index';
import type { Solver } from './methods/solver';
import { solveAugmented } from './refine';
import { mapRoot, type Root } from './root';
import { inUserUnits, type System } from './system';

/** x and its root are in the unknowns that the system had before any change of basis. */
export interface Outcome {
  readonly x: Doubled;
  readonly y: View;
  readonly root: Root;
  /** Bounds the relative error of x in the user's units. */
  readonly error: number;
}

/** Factors a system. If its rows are correlated, `method` must allow for that itself. */
export function solverFor({ A, metric, constraints }: System, method: Method): Solver {
  const fitting = metric ? weighted(method, metric.deviations) : method;
  return (constraints > 0 ? constrained(fitting, constraints) : fitting)(A.high);
}

export function solveFullRank(system: System, solver: Solver, refine: boolean): Outcome {
  const { basis } = system;
  const watch = ({ x }: { x: View }) => [x, inUserUnits(system, x)];
  const attempt = (isFiner: boolean) => {
    const refined = solveAugmented(system, solver, { watch, isFiner }, refine);
    const response = sensitivity(system, solver, refined);
    return { ...refined, response, error: boundError(system, response, refined.change, isFiner) };
  };

  // With a large residual, κ² magnifies even the rounding of doubled precision.
  const first = attempt(false);
  const { toF, toG } = first.response;
  const u = precision(system.A.high.dtype).unitRoundoff;
  const isExact = !system.A.low && !system.backwardError;
  const needsFiner =
    refine && isExact && solver.grain === 'columns' && toG > Math.max(toF, 1 / (8 * u));
  const refined = needsFiner ? attempt(true) : first;
  return {
    x: basis ? doubledProduct(basis, refined.x) : refined.x,
    y: refined.y.high,
    root: basis ? mapRoot(solver.root, basis.high) : solver.root,
    error: refined.error,
  };
}
