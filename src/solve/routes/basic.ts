/** The fit by some independent columns, with zeros for the others. */
import { OrthantError } from '../../errors';
import { type Doubled, mapParts } from '../../kernels/doubled';
import { pick, selectColumns } from '../../kernels/operations';
import { FULL_RANK_METHODS } from '../methods/index';
import type { Problem, Settings } from '../problem';
import { formRoot } from '../result/root';
import type { Findings, Solution } from '../solution';
import { type Columns, inColumnOrder } from '../system/analysis';
import { dense } from './dense';
import { gram } from './gram';
import { accepted, firstAccepted } from './route';
import { rowSpace } from './row-space';
import { wide } from './wide';

const FULL_RANK_ROUTES = [gram, wide, rowSpace, dense];

/** Throws if a method that cannot choose among solutions was asked to. `most` is min(m, n). */
export function checkMethod(
  { method = 'auto', solution }: Settings,
  rank: number,
  most: number,
): void {
  if (rank === most || !FULL_RANK_METHODS.includes(method)) return;
  if (method === 'qr' && solution === 'basic') return;
  throw new OrthantError(
    'ERR_SINGULAR',
    `method '${method}' needs full rank, but A has rank ${rank} of ${most}; use 'auto', 'cod' or 'svd'`,
  );
}

/** The problem in these unknowns alone. */
export function onColumns(problem: Problem, columns: Int32Array): Problem {
  const { A, ridge, constraints } = problem;
  const select = (X: Doubled) => mapParts(X, (part) => selectColumns(part, columns));
  const kept = ridge && pick(ridge, columns);
  return {
    ...problem,
    A: select(A),
    ridge: kept?.some((value) => value > 0) ? kept : undefined,
    constraints: constraints && { ...constraints, C: select(constraints.C) },
  };
}

/** The fit by columns that are known to be independent, with an x for those alone. */
export function fitColumns(problem: Problem, kept: Int32Array, settings: Settings): Solution {
  const { method, refine, goal } = settings;
  const decided = { method, refine, goal, isFullRank: true };
  return accepted(firstAccepted(FULL_RANK_ROUTES, onColumns(problem, kept), decided));
}

/** A fit by the kept columns, as one of all the columns. */
export function padded(fit: Solution, columns: Columns): Findings {
  const { x, root } = fit;
  return {
    ...fit,
    x: mapParts(x, (part) => inColumnOrder(columns, part)),
    root: root && { basis: inColumnOrder(columns, formRoot(root)), scale: root.scale },
    columns: undefined,
  };
}
