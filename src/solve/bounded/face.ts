/** The fit on one face of the box, where some unknowns are held at their bounds and the rest are free. */
import { termSums } from '../../factor/dependencies';
import { rankTolerance } from '../../factor/rank';
import { type Doubled, doubledResidual, mapParts } from '../../kernels/doubled';
import { precision } from '../../kernels/dtype';
import {
  entryNorm,
  identityPermutation,
  pick,
  selectColumns,
  termSizes,
} from '../../kernels/operations';
import { realAt, vectorView } from '../../kernels/view';
import { checkNoOverflow } from '../../matrix/checks';
import type { Box } from '../bounds-option';
import type { Problem, Settings } from '../problem';
import { onColumns } from '../routes/basic';
import { leastSquares } from '../routes/index';
import type { Solution } from '../solution';
import type { Columns } from '../system/analysis';
import { SLACK } from '../system/constraints';

/** A real problem with one right-hand side, and how its faces are to be fitted. */
export interface Search {
  readonly problem: Problem;
  readonly box: Box;
  readonly settings: Settings;
  /** Of the columns of A, without weights. */
  readonly norms: Float64Array;
}

/** A point of the box. An unknown that is not free is at a bound; a free one may be too. */
export interface Point {
  readonly x: Float64Array;
  readonly isFree: Uint8Array;
}

/** The best x on a face, which may lie outside the box. The kept columns are the free ones. */
export interface Face extends Point, Columns {
  /** Of the free unknowns alone. */
  readonly fit: Solution;
  /** 1 where x was moved from that fit onto a bound, and the norm of those moves. */
  readonly isSnapped: Uint8Array;
  readonly shift: number;
}

const { unitRoundoff: u } = precision('float64');

/** An unknown this near a bound is on it: far above the noise of a refined fit, and below its last bit. */
const SNAP = u / 256;

/** The accuracy asked of a refined fit, so that its noise is as far below that again. */
export const FACE_GOAL = SNAP / 256;

/** B − M·x, for an x that is zero but in the held unknowns. */
function lessHeld(B: Doubled, M: Doubled, held: Int32Array, x: Float64Array): Doubled {
  const moved = held.filter((j) => x[j] !== 0);
  if (moved.length === 0) return B;
  const columns = mapParts(M, (part) => selectColumns(part, moved));
  const rest = doubledResidual(B, columns, { high: vectorView(pick(x, moved)) });
  checkNoOverflow(rest.high, 'the residual at the bounds');
  return rest;
}

/** How far each constraint may miss through rounding, at x. */
export function constraintSlack({ constraints, dtype }: Problem, x: Float64Array): Float64Array {
  if (!constraints) return new Float64Array(0);
  const { C, d } = constraints;
  const tolerance = SLACK * rankTolerance(x.length, dtype);
  const terms = termSizes(C.high, x.map(Math.abs));
  return terms.map((size, i) => tolerance * (size + Math.abs(realAt(d.high, i))));
}

/** Whether the constraints mention unknown j, and would not notice a move of this size in it. */
function isWithinSlack(
  { constraints }: Problem,
  slack: Float64Array,
  j: number,
  move: number,
): boolean {
  const misses = slack.map((_, i) =>
    constraints ? Math.abs(realAt(constraints.C.high, i, j)) * move : 0,
  );
  return misses.some((miss) => miss > 0) && misses.every((miss, i) => miss <= slack[i]);
}

export function fitFace(
  { problem, box, settings, norms }: Search,
  { x: start, isFree }: Point,
): Face {
  const all = identityPermutation(isFree.length);
  const [kept, dropped] = [all.filter((j) => isFree[j]), all.filter((j) => !isFree[j])];
  const { A, b, constraints } = problem;
  const free = dropped.length > 0 ? onColumns(problem, kept) : problem;
  const fit = leastSquares(
    {
      ...free,
      b: lessHeld(b, A, dropped, start),
      constraints: constraints &&
        free.constraints && {
          ...free.constraints,
          d: lessHeld(constraints.d, constraints.C, dropped, start),
        },
    },
    settings,
  );

  const x = start.slice();
  kept.forEach((j, k) => (x[j] = realAt(fit.x.high, k)));
  const [size, terms] = [
    entryNorm(vectorView(x)),
    termSums(norms, vectorView(x))[0] + entryNorm(b.high),
  ];
  const slack = constraintSlack(problem, x);
  const isSnapped = new Uint8Array(x.length);
  let shift = 0;
  for (const j of kept) {
    const bound = x[j] - box.lower[j] < box.upper[j] - x[j] ? box.lower[j] : box.upper[j];
    const move = Math.abs(x[j] - bound);
    const isNoise =
      move <= SNAP * (size || Infinity) && move * norms[j] <= SNAP * terms && move < Infinity;
    // Constraints may pin an unknown just outside, as ten bounds of 0.1 and a sum of 1 do.
    const isOutside = x[j] < box.lower[j] || x[j] > box.upper[j];
    if (move === 0 || !(isNoise || (isOutside && isWithinSlack(problem, slack, j, move)))) continue;
    [x[j], isSnapped[j], shift] = [bound, 1, Math.hypot(shift, move)];
  }
  return { x, isFree, kept, dropped, fit, isSnapped, shift };
}
