/**
 * The triangle of an accumulator, by substitution: for a band in O(nw²), and O(np² + nwp) more for p
 * constraints. A dense triangle is the widest band, and is taken where its fit is a plain one.
 */
import { OrthantError } from '../../errors';
import { isClearlyFullRank, rankCut } from '../../factor/rank';
import { isModerate } from '../../factor/scaling';
import { denseFactor } from '../../factor/triangular/banded';
import { denseTriangle } from '../../factor/triangular/dense';
import { divideBy, multiplyBy, type Triangular } from '../../factor/triangular/triangular';
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { rounded } from '../../kernels/doubled';
import { clone, columnNorms, identityPermutation } from '../../kernels/operations';
import type { View } from '../../kernels/view';
import { checkNoOverflow } from '../../matrix/checks';
import { boundError } from '../certify/error-bound';
import { sensitivityOfRoot } from '../certify/sensitivity';
import {
  type Band,
  type Compression,
  type Constraints,
  type FoldedBand,
  type GivenProblem,
  isDense,
  type Problem,
} from '../problem';
import { degreesOfFreedom, totalWeight, wholeNorms } from '../solution';
import { rangeSpace } from '../system/range-space';
import type { Route } from './route';

/** The largest band that is solved as a dense triangle when it must be: a few seconds, and 32 MiB. */
export const MOST_DENSE_COLUMNS = 2048;

/** A band as a dense problem: for the `option` that needs that, or else for its dependent columns. */
export function denseBand(problem: GivenProblem, option?: string): Problem {
  const { R } = problem.A as Band;
  if (R.cols <= MOST_DENSE_COLUMNS) return { ...problem, A: { high: denseFactor(R) } };
  const band = `a band of more than ${MOST_DENSE_COLUMNS} unknowns, and this has ${R.cols}`;
  if (option) throw new OrthantError('ERR_TOO_LARGE', `${option} cannot be used on ${band}`);
  throw new OrthantError('ERR_SINGULAR', `dependent columns need a ridge or more rows in ${band}`);
}

/** Minimizes ‖c − Rx‖ with Cx = d. A second move onto the constraints takes up the rounding of the first. */
function constrainedFit(R: Triangular, c: View, { C, d }: Constraints) {
  const { constrain, fixed, errorFactor } = rangeSpace(R, C.high);
  const x = clone(c);
  const multipliers = constrain(x, d.high);
  divideBy(R, x);
  const [move, miss] = [allocate(x.rows, x.cols, x.dtype), clone(d.high)];
  kernels().multiply(miss, C.high, x, -1, 1);
  kernels().add(multipliers, constrain(move, miss), 1, 1);
  kernels().add(x, divideBy(R, move), 1, 1);
  return { x, multipliers, fixed, errorFactor };
}

/** A square triangle with no ridge, no constraints, and no column that is zero or extreme. */
function plainTriangle(
  { A, b, ridge, constraints }: Problem,
  { residualNorms }: Compression,
): FoldedBand | undefined {
  if (ridge || constraints || A.high.rows !== A.high.cols) return undefined;
  // Some of the columns of a triangle, or some directions of it, are none.
  if (kernels().lowerBandwidth(A.high) > 0) return undefined;
  const norms = columnNorms(A.high);
  if (!norms.every((norm) => isModerate(norm, 'float64'))) return undefined;
  return { R: denseTriangle(A.high), c: b.high, norms, residualNorms };
}

/** ‖c − Rx‖ for each right-hand side. */
const misfits = (R: Triangular, x: View, c: View) => columnNorms(rounded(c, multiplyBy(R, x), -1));

export const banded: Route<GivenProblem> = {
  name: 'banded',
  attempt(problem, { rcond }) {
    const { b, dtype, ridge, constraints, compression } = problem;
    if (!compression) return { reason: 'A is not a triangle' };
    if (rcond !== undefined) return { reason: 'rcond needs singular values' };
    const band = problem.A as Band;
    const folded = isDense(problem) ? plainTriangle(problem, compression) : band.withRidge(ridge);
    if (folded === undefined) return { reason: 'a dense triangle can afford the copying routes' };
    const { R, c, norms, residualNorms } = folded;

    // An unknown that nothing mentions is 0.
    const unused = norms.includes(0)
      ? identityPermutation(norms.length).filter((j) => !norms[j])
      : undefined;
    if (unused && constraints) {
      const mentions = columnNorms(constraints.C.high);
      if (unused.some((j) => mentions[j] > 0))
        return { reason: 'only constraints mention some unknown' };
    }
    const cut = rankCut(norms.length, dtype, compression.noise);
    const isHeld = ridge && !ridge.includes(0);
    if (!isHeld && !isClearlyFullRank(R, unused ? norms.map((norm) => norm || 1) : norms, cut)) {
      return { reason: 'columns may be dependent' };
    }

    const held = constraints && constrainedFit(R, c, constraints);
    const x = held?.x ?? divideBy(R, clone(c));
    checkNoOverflow(x, 'x');
    const root = { R, units: unused && norms.map(Math.sign), fixed: held?.fixed };
    const minimized = held
      ? misfits(R, x, c).map((norm, j) => Math.hypot(norm, residualNorms[j]))
      : residualNorms;
    const backwardError = compression.backwardError * (held?.errorFactor ?? 1);
    const response = sensitivityOfRoot(root, norms, x, minimized);
    const isZero = columnNorms(x).some((size, j) => size === 0 && minimized[j] > 0);
    const rank = norms.length - (unused?.length ?? 0);
    return {
      x: { high: x },
      error: isZero ? Infinity : boundError(x, response, { change: 0, backwardError }),
      rank,
      degreesOfFreedom: degreesOfFreedom(problem, rank),
      method: 'qr',
      residual: allocate(0, x.cols, x.dtype),
      residualNorms:
        ridge || held ? wholeNorms(problem, misfits(band.R, x, b.high)) : compression.residualNorms,
      multipliers: held?.multipliers,
      root,
      dependence: unused && {
        kept: new Int32Array(0),
        dropped: unused,
        N: allocate(0, unused.length, x.dtype),
      },
      columns: { norms, weight: totalWeight(problem) },
    };
  },
};
