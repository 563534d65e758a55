/**
 * The active-set method (Lawson and Hanson 1974; Stark and Parker 1995), with many changes at a step.
 *
 * From the minimum of one face, it frees unknowns whose gradient points into the box, and moves toward
 * the best x of the larger face, holding those that reach a bound, until that x is inside. Some freed
 * unknown always moves inward, so each minimum is lower than the last and no face comes twice. Rounding
 * can break that, so the faces are remembered, and a step that leads back to one is not taken again.
 */
import { OrthantError } from '../../errors';
import { termSums } from '../../factor/dependencies';
import { rounded } from '../../kernels/doubled';
import { precision } from '../../kernels/dtype';
import { entryNorm, product, scaledRows } from '../../kernels/operations';
import { vectorView } from '../../kernels/view';
import { clamped } from '../bounds-option';
import { roundingGrowth } from '../certify/error-bound';
import { type Face, fitFace, type Point, type Search } from './face';
import { type Optimality, optimalityOf } from './optimality';

const { unitRoundoff: u } = precision('float64');

/** A projected step that is no better at 1/32 of its length gains little over the plain one. */
const MOST_HALVINGS = 5;

/** The usual count is a few for each free unknown. This is for rounding that leads on and on. */
const mostFaces = (n: number) => 100 + 30 * n;

/** The norm of what is minimized, for independent rows. */
function objective({ problem: { A, b, weights, ridge } }: Search, point: Float64Array): number {
  const x = vectorView(point);
  const r = rounded(b.high, product(A.high, x), -1);
  const misfit = entryNorm(weights ? scaledRows(r, weights.map(Math.sqrt)) : r);
  return ridge ? Math.hypot(misfit, entryNorm(scaledRows(x, ridge.map(Math.sqrt)))) : misfit;
}

/** The rounding in the fitted values at x. */
function roundingAt({ problem, norms }: Search, x: Float64Array): number {
  return roundingGrowth(problem.A.high) * u * termSums(norms, vectorView(x))[0];
}

/** Holds those of these unknowns that x has at a bound. */
function holding(
  { box }: Search,
  x: Float64Array,
  isFree: Uint8Array,
  unknowns: Iterable<number>,
): Point {
  const stillFree = isFree.slice();
  for (const j of unknowns) if (x[j] === box.lower[j] || x[j] === box.upper[j]) stillFree[j] = 0;
  return { x, isFree: stillFree };
}

/**
 * Moves from a point toward z, which is outside the box at the unknowns `outside`, and holds at least
 * one of them. Where it lowers the objective, the step goes on past the first bound, along the faces.
 */
function stepToward(
  search: Search,
  { x, isFree }: Point,
  z: Float64Array,
  outside: Int32Array,
  isCareful: boolean,
): Point {
  const { box, problem } = search;
  const boundOf = (j: number) => (z[j] < box.lower[j] ? box.lower[j] : box.upper[j]);
  const reach = (j: number) => (boundOf(j) - x[j]) / (z[j] - x[j]);
  const blocking = outside.reduce((first, j) => (reach(j) < reach(first) ? j : first));
  const along = (t: number) =>
    clamped(
      box,
      x.map((value, j) => value + t * (z[j] - value)),
    );

  // Constraints need the free columns of C to keep their rank, which holding one at a time ensures.
  if (!problem.constraints) {
    if (reach(blocking) === 0) {
      // The share of the step may have underflowed, with x not yet at the bound.
      const stuck = outside.filter((j) => reach(j) === 0);
      const there = x.slice();
      for (const j of stuck) there[j] = boundOf(j);
      return holding(search, there, isFree, stuck);
    }
    if (!isCareful && !problem.covariance) {
      const current = objective(search, x) + roundingAt(search, x);
      for (let t = 1; t > Math.max(reach(blocking), 2 ** -MOST_HALVINGS); t /= 2) {
        const projected = along(t);
        projected[blocking] = boundOf(blocking);
        if (objective(search, projected) <= current)
          return holding(search, projected, isFree, outside);
      }
    }
  }
  const reached = along(reach(blocking));
  reached[blocking] = boundOf(blocking);
  return holding(search, reached, isFree, [blocking]);
}

/** The first face, at or below that of `start`, whose best x is inside the box. */
function settle(search: Search, start: Point, isCareful: boolean): Face {
  const { lower, upper } = search.box;
  for (let point = start; ;) {
    const face = fitFace(search, point);
    const outside = face.kept.filter((j) => face.x[j] < lower[j] || face.x[j] > upper[j]);
    if (outside.length === 0) return face;
    point = stepToward(search, point, face.x, outside, isCareful);
  }
}

export function freeing({ x, isFree }: Point, unknowns: readonly number[]): Point {
  const nowFree = isFree.slice();
  for (const j of unknowns) nowFree[j] = 1;
  return { x, isFree: nowFree };
}

/** Whether the fitted values, which the minimum determines, differ beyond rounding. */
function hasMoved(search: Search, from: Point, to: Point): boolean {
  const move = vectorView(to.x.map((value, j) => value - from.x[j]));
  return entryNorm(product(search.problem.A.high, move)) > roundingAt(search, to.x);
}

/** Those to free next, of the unknowns that have not been tried in vain, and at most `most`. */
function entering(
  { violators, doubtful }: Optimality,
  tried: ReadonlySet<number>,
  most: number,
  byLeastIndex: boolean,
): number[] {
  const untried = violators.filter((j) => !tried.has(j));
  if (untried.length === 0) return doubtful.filter((j) => !tried.has(j)).slice(0, 1);
  return byLeastIndex ? [untried.reduce((least, j) => Math.min(least, j))] : untried.slice(0, most);
}

/** The minimum, and how well the conditions for one hold there. */
export function minimize(search: Search, start: Point): { face: Face; conditions: Optimality } {
  const { problem, box } = search;
  const nameOf = ({ x, isFree }: Point) =>
    isFree.map((free, j) => (free ? 2 : +(x[j] === box.lower[j]))).join('');
  const rows = problem.A.high.rows + (problem.ridge ? Infinity : 0);
  let face = settle(search, start, false);
  const seen = new Set([nameOf(face)]);
  let conditions = optimalityOf(search, face);
  const tried = new Set<number>();
  // With constraints each unknown that is freed in vain costs a fit, so the blocks start small.
  let block = problem.constraints ? 1 : start.x.length;
  let isCareful = false;

  while (seen.size <= mostFaces(start.x.length)) {
    const most = Math.max(1, Math.min(block, rows - face.kept.length));
    // At a degenerate corner of the constraints, the least index cannot cycle (Bland 1977).
    const freed = entering(conditions, tried, most, isCareful && problem.constraints !== undefined);
    if (freed.length === 0) return { face, conditions };
    const next = settle(search, freeing(face, freed), isCareful);

    const isDoubted = conditions.doubtful.includes(freed[0]);
    const isMoved = hasMoved(search, face, next);
    if (seen.has(nameOf(next)) || (isDoubted && !isMoved)) {
      if (isCareful || isDoubted) for (const j of freed) tried.add(j);
      isCareful = true;
      continue;
    }
    const staying = freed.filter((j) => next.isFree[j]).length;
    block = 2 * staying > freed.length ? 2 * freed.length : Math.max(1, staying);
    isCareful = !isMoved && (isCareful || problem.constraints !== undefined);
    face = next;
    seen.add(nameOf(face));
    conditions = optimalityOf(search, face);
    tried.clear();
  }
  throw new OrthantError(
    'ERR_NO_CONVERGENCE',
    `the search for the active bounds did not end in ${seen.size} steps; rescale the problem, or add a small ridge`,
  );
}
