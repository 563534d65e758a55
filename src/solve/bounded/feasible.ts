/** Where the search starts: a point of the box that meets the constraints. */
import { OrthantError } from '../../errors';
import { rowNormalizers } from '../../factor/scaling';
import { cloneParts, doubledResidual, mapParts, scaleLeadingRows } from '../../kernels/doubled';
import {
  columnNorms,
  identityPermutation,
  selectColumns,
  selectRows,
} from '../../kernels/operations';
import { adjoint, magnitudeAt, vectorView } from '../../kernels/view';
import { type Box, clamped } from '../bounds-option';
import type { Constraints, Problem } from '../problem';
import { analyse, type Columns, splitColumns } from '../system/analysis';
import { levelConstraints } from '../system/constraints';
import { minimize } from './active-set';
import { constraintSlack, FACE_GOAL, type Point } from './face';

/** The point nearest zero, with every unknown free that can move. */
export function openStart(box: Box): Point {
  const x = clamped(box, new Float64Array(box.lower.length));
  return { x, isFree: new Uint8Array(x.length).map((_, j) => +(box.lower[j] < box.upper[j])) };
}

/** The bounded fit of Cx ≈ d, which must be exact. */
function meeting(problem: Problem, { C, d, names }: Constraints, box: Box): Float64Array {
  const factors = rowNormalizers(C.high);
  const [A, b] = [C, d].map((X) => scaleLeadingRows(cloneParts(X), factors));
  const settings = { solution: 'basic' as const, goal: FACE_GOAL };
  const search = {
    problem: { A, b, dtype: problem.dtype },
    box,
    settings,
    norms: columnNorms(A.high),
  };
  const { x } = minimize(search, openStart(box)).face;

  const misses = doubledResidual(d, C, { high: vectorView(x) }).high;
  const i = constraintSlack(problem, x).findIndex(
    (slack, row) => !(magnitudeAt(misses, row) <= slack),
  );
  if (i < 0) return x;
  throw new OrthantError(
    'ERR_INFEASIBLE',
    `no x within the bounds meets the constraints: at the nearest, ${names?.[i] ?? `row ${i} of Cx = d`} misses by ${magnitudeAt(misses, i)}`,
  );
}

/**
 * A feasible point, and the constraints that are independent in the unknowns that can move. Those keep
 * their rank in the free unknowns, so that their multipliers are unique.
 */
export function feasibleStart(
  problem: Problem,
  box: Box,
): { problem: Problem; start: Point; rows?: Columns } {
  const { constraints } = problem;
  if (!constraints) return { problem, start: openStart(box) };
  const x = meeting(problem, constraints, box);
  const movable = identityPermutation(x.length).filter((j) => box.lower[j] < box.upper[j]);
  const { level } = levelConstraints(selectColumns(constraints.C.high, movable));
  const rows = splitColumns(analyse({ high: adjoint(level) }, problem));
  const isFree = new Uint8Array(x.length).map(
    (_, j) => +(box.lower[j] < x[j] && x[j] < box.upper[j]),
  );
  for (const k of splitColumns(analyse({ high: level }, problem)).kept) isFree[movable[k]] = 1;

  const [C, d] = [constraints.C, constraints.d].map((X) =>
    mapParts(X, (part) => selectRows(part, rows.kept)),
  );
  const independent = rows.kept.length > 0 ? { C, d } : undefined;
  return { problem: { ...problem, constraints: independent }, start: { x, isFree }, rows };
}
