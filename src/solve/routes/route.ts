import type { Problem, Settings } from '../problem';
import type { Solution } from '../solution';

/** Why a route gives no certified answer, and any answer that it has all the same. */
export interface Declined {
  readonly reason: string;
  readonly uncertified?: Solution;
}

export interface Route<Taken = Problem> {
  readonly name: string;
  attempt(problem: Taken, settings: Settings): Solution | Declined;
}

export function isDeclined(result: Solution | Declined): result is Declined {
  return 'reason' in result;
}

/** Of two solutions, the one with the smaller bound, or else the first. */
export function better(first: Solution, second: Solution | undefined): Solution {
  return second && second.error < first.error ? second : first;
}

/** The answer of the first route that accepts, unless one that declined had a better; or why none did. */
export function firstAccepted<Taken>(
  routes: readonly Route<Taken>[],
  problem: Taken,
  settings: Settings,
): Solution | Declined {
  let uncertified: Solution | undefined;
  const reasons: string[] = [];
  for (const route of routes) {
    const result = route.attempt(problem, settings);
    if (!isDeclined(result)) return better(result, uncertified);
    if (result.uncertified) uncertified = better(result.uncertified, uncertified);
    reasons.push(`${route.name}: ${result.reason}`);
  }
  return { reason: reasons.join('; '), uncertified };
}

/** For a list of routes that covers every problem that it is given. */
export function accepted(result: Solution | Declined): Solution {
  if (isDeclined(result)) throw new Error(`no route took the problem (${result.reason})`);
  return result;
}
