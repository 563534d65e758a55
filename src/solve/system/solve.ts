/** Which factorizations to try on a system of full rank, and the way back to the user's units. */
import { gramFactor } from '../../factor/cholesky-qr';
import { factorize } from '../../factor/factorize';
import type { Factors } from '../../factor/unitary';
import { type Doubled, scaleAllColumns, scaleLeadingRows } from '../../kernels/doubled';
import { precision } from '../../kernels/dtype';
import { clone, columnNorms, extent, gram, reals } from '../../kernels/operations';
import { rowRange, type View } from '../../kernels/view';
import { type Certified, certifiedSolve } from '../certify/certified';
import { decorrelated, paige, solverFor } from '../methods/forms';
import { methods, rowwise } from '../methods/index';
import { type Method, normalSolver, orthogonalSolver } from '../methods/solver';
import type { GivenProblem, LstsqMethod, Problem, Settings } from '../problem';
import type { Root } from '../result/root';
import { type Findings, wholeNorms } from '../solution';
import { standardized } from './metric';
import { constraintPart, scaledOf, type Scaling, systemOf } from './scale';
import { STIFF, type System } from './system';
import { separateTiers } from './tiers';

/** A refined bound of a few u cannot be bettered, since the rounding of x adds 2u. */
const BEST_ERROR = 4;

/** Inner products keep the exact zeros between tiers, which reflections would fill with rounding. */
const entrywise: Method = (A) => ({
  ...normalSolver(A, gramFactor(gram(A)) ?? factorize(A).R),
  stability: 'entrywise',
});

/** A system to solve, and the method for it. */
type Attempt = () => [System, Method];

/**
 * A named method gets one attempt. QR goes on to more careful forms of itself while weights or a
 * ridge keep the error above rounding level: stable by columns, then by rows, then by entries.
 */
function attemptsFor(system: System, name: LstsqMethod, isStiff: boolean): Attempt[] {
  const U = system.metric?.correlation?.U;
  const independent = (method: Method) => (U ? decorrelated(method, U) : method);
  // Tiers rest on exact dependences, which a computed triangle does not have.
  const isExact = !system.backwardError;
  if (name !== 'qr' && name !== 'cod') {
    return [
      () => [isStiff && isExact ? separateTiers(system) : system, independent(methods[name])],
    ];
  }

  const byColumns: Attempt = () => [system, U ? paige(U, false) : methods[name]];
  if (!system.metric || !isExact) return [byColumns];
  const byRows: Attempt = () => [system, U ? paige(U, true) : rowwise];
  const byEntries: Attempt = () => [separateTiers(system), independent(entrywise)];
  return isStiff ? [byRows, byEntries] : [byColumns, byRows, byEntries];
}

function bestOf([first, ...others]: Attempt[], refine: boolean): Certified {
  const [system, method] = first();
  const found = certifiedSolve(system, solverFor(system, method), refine);
  const u = precision(system.A.high.dtype).unitRoundoff;
  if (others.length === 0 || found.error <= (refine ? BEST_ERROR * u : Math.sqrt(u))) return found;
  const next = bestOf(others, refine);
  return found.error < next.error ? found : next;
}

/** λ = −S·ỹ·P⁻¹ / rowScale², on the rows of the constraints. */
function multipliersOf(scaled: Scaling, y: View): View {
  const { rowScale, rhsFactors } = scaled;
  const lambda = constraintPart(scaled, { high: clone(y) });
  scaleAllColumns(
    lambda,
    rhsFactors.map((factor) => -1 / rowScale / factor),
  );
  return clone(
    scaleAllColumns(
      lambda,
      rhsFactors.map(() => 1 / rowScale),
    ).high,
  );
}

/** How a problem of full rank is to be fitted, beyond its settings. */
export interface Shortcuts {
  /** Its columns span the x that are allowed. */
  readonly subspace?: Doubled;
  /** A QR of the scaled A, where the rank decision left one. */
  readonly factors?: Factors;
}

/** Scales the problem, solves and refines its system, and undoes the scaling. */
export function fitSystem(
  problem: Problem,
  { method = 'auto', refine = true }: Settings,
  { subspace, factors }: Shortcuts = {},
): Omit<Findings, 'rank'> {
  const scaled = scaledOf(problem);
  const { rowFactors = reals(0) } = scaled;
  const system = systemOf(scaled, subspace);
  const { metric, constraints } = system;
  const name = method === 'auto' ? 'qr' : method;
  const [lightest, heaviest] = extent(rowFactors);
  const attempts: Attempt[] =
    factors && name === 'qr' && !metric && !constraints
      ? [() => [system, () => orthogonalSolver(factors)]]
      : attemptsFor(system, name, heaviest > STIFF * lightest);
  const certified = bestOf(attempts, refine);
  const found = { ...inUserTerms(problem, scaled, system, certified), method: name };
  if (name !== 'mgs' || refine || metric || constraints > 0) return found;

  // Its swept b is orthogonal to A to within u, however small it is, and b − Ax is not.
  const unscaled = scaled.rhsFactors.map((factor) => 1 / scaled.rowScale / factor);
  return { ...found, residual: scaleAllColumns(certified.y, unscaled).high };
}

/** Undoes the scaling of what was found for a system. Overwrites its x. */
export function inUserTerms(
  problem: GivenProblem,
  scaled: Scaling,
  { metric, constraints, units }: System<unknown>,
  { x, y, root, error }: Certified,
): Omit<Findings, 'rank' | 'method'> & { readonly root: Root } {
  const { rhsFactors, columnScale, rowScale } = scaled;
  scaleAllColumns(
    scaleLeadingRows(x, units),
    rhsFactors.map((factor) => columnScale / factor),
  );
  const found = {
    x,
    error,
    root: { ...root, units, scale: rowScale * columnScale },
    multipliers: constraints > 0 ? multipliersOf(scaled, y.high) : undefined,
  };
  if (!metric || !(problem.weights || problem.covariance)) return found;

  // In b − Ax, a heavy row would show the rounding of x.
  const whitened = standardized(metric, rowRange(y.high, 0, y.high.rows - constraints));
  const norms = columnNorms(rowRange(whitened, 0, problem.b.high.rows));
  const residualNorms = norms.map((norm, j) => norm / rowScale / rhsFactors[j]);
  return { ...found, residualNorms: wholeNorms(problem, residualNorms) };
}
