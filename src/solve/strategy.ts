/** Which factorizations to try on a system of full rank, and in what order. */
import { gramFactor } from '../factor/cholesky-qr';
import { factorize } from '../factor/factorize';
import { precision } from '../kernels/dtype';
import { gram } from '../kernels/operations';
import { type Outcome, solveFullRank, solverFor } from './full-rank';
import { decorrelated, paige } from './methods/forms';
import { type Method, methods, rowwise } from './methods/index';
import { normalSolver } from './methods/solver';
import type { LstsqMethod } from './problem';
import { separateTiers } from './stiff';
import type { System } from './system';

/** Inner products keep the exact zeros between tiers, which reflections would fill with rounding. */
const entrywise: Method = (A) => ({
  ...normalSolver(A, gramFactor(gram(A)) ?? factorize(A).R),
  grain: 'entries',
});

/**
 * Solves by the named method. QR goes on to more careful forms of itself while weights or a ridge
 * keep the error above rounding level. `isStiff` says that the plain form is not worth trying.
 */
export function solveSystem(
  system: System,
  name: LstsqMethod,
  refine: boolean,
  isStiff: boolean,
): Outcome {
  const U = system.metric?.correlation?.U;
  const attempt = (on: System, method: Method) => solveFullRank(on, solverFor(on, method), refine);
  const independent = (method: Method) => (U ? decorrelated(method, U) : method);
  const maySeparate = !system.basis && !system.backwardError;

  if (name !== 'qr' && name !== 'cod') {
    const prepared = isStiff && maySeparate ? separateTiers(system) : system;
    return attempt(prepared, independent(methods[name]));
  }

  const u = precision(system.A.high.dtype).unitRoundoff;
  const isGood = ({ error }: Outcome) => error <= (refine ? 4 * u : Math.sqrt(u));
  const plain = isStiff ? undefined : attempt(system, U ? paige(U, false) : methods[name]);
  if (plain && (isGood(plain) || !system.metric || system.backwardError)) return plain;

  const better = (a: Outcome, b?: Outcome) => (b && b.error < a.error ? b : a);
  const sorted = better(attempt(system, U ? paige(U, true) : rowwise), plain);
  if (isGood(sorted) || !maySeparate) return sorted;
  return better(sorted, attempt(separateTiers(system), independent(entrywise)));
}
