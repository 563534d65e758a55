/** The refined solution of a system whose columns are independent, with a bound on its error. */
import { type Doubled, doubledProduct } from '../../kernels/doubled';
import { precision } from '../../kernels/dtype';
import type { Solver } from '../methods/solver';
import { mapRoot, type Root } from '../result/root';
import { type Coefficients, describeCoefficients } from '../system/coefficients';
import type { System, Unknowns } from '../system/system';
import { boundError, DOUBLED_ERROR } from './error-bound';
import { solveAugmented } from './refine';
import { sensitivity } from './sensitivity';

/** x and its root are in the unknowns that the system had before any change of basis. */
export interface Certified extends Unknowns<Doubled> {
  readonly root: Root;
  /** Bounds the relative error of the user's unknowns. */
  readonly error: number;
}

export function certifiedSolve(
  system: System<Coefficients>,
  solver: Solver,
  refine: boolean,
): Certified {
  const { A, basis, backwardError = 0 } = system;
  const shape = describeCoefficients(A);
  const attempt = (isFiner: boolean) => {
    const refined = solveAugmented(system, solver, refine, isFiner);
    const response = sensitivity(system, solver, refined);
    const error = boundError(shape, response, { change: refined.change, backwardError, isFiner });
    return { ...refined, response, error };
  };

  // With a large residual, κ² magnifies even the rounding of doubled precision past u.
  const first = attempt(false);
  const { toF, toG } = first.response;
  const u = precision(shape.dtype).unitRoundoff;
  const isLimitedByG = toG > Math.max(toF, 1 / (DOUBLED_ERROR * u));
  const isPlain =
    'high' in A && !A.low && !backwardError && !system.dual && solver.stability === 'columnwise';
  const { x, y, error } = refine && isPlain && isLimitedByG ? attempt(true) : first;
  if (!basis) return { x, y, root: solver.root, error };
  return { x: doubledProduct(basis, x), y, root: mapRoot(solver.root, basis.high), error };
}
