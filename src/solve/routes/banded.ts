/** The banded triangle of an accumulator, in O(nw²), and O(np² + nwp) more for p constraints. */
import { OrthantError } from '../../errors';
import { isClearlyFullRank, rankCut } from '../../factor/rank';
import { denseFactor } from '../../factor/triangular/banded';
import { divideBy, multiplyBy, type Triangular } from '../../factor/triangular/triangular';
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { rounded } from '../../kernels/doubled';
import { clone, columnNorms, identityPermutation } from '../../kernels/operations';
import { setEntry, type View } from '../../kernels/view';
import { checkNoOverflow } from '../../matrix/checks';
import { boundError } from '../certify/error-bound';
import { sensitivityOfRoot } from '../certify/sensitivity';
import { type Band, type Constraints, type GivenProblem, isDense, type Problem } from '../problem';
import { degreesOfFreedom, totalWeight, wholeNorms } from '../solution';
import { rangeSpace } from '../system/range-space';
import type { Route } from './route';

/** The largest band that is solved as a dense triangle when it must be: a few seconds, and 32 MiB. */
const MOST_DENSE_COLUMNS = 2048;

/** A band that its route declined, as a dense problem. */
export function denseBand(problem: GivenProblem, hasRcond: boolean): Problem {
  const { R } = problem.A as Band;
  if (R.cols <= MOST_DENSE_COLUMNS) return { ...problem, A: { high: denseFactor(R) } };
  const band = `a band of more than ${MOST_DENSE_COLUMNS} unknowns, and this has ${R.cols}`;
  if (hasRcond) throw new OrthantError('ERR_TOO_LARGE', `rcond cannot be used on ${band}`);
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

/** ‖c − Rx‖ for each right-hand side. */
const misfits = (R: Triangular, x: View, c: View) => columnNorms(rounded(c, multiplyBy(R, x), -1));

export const banded: Route<GivenProblem> = {
  name: 'banded',
  attempt(problem, { rcond }) {
    const { b, dtype, ridge, constraints, compression } = problem;
    if (isDense(problem) || !compression) return { reason: 'A is not a band' };
    if (rcond !== undefined) return { reason: 'rcond needs singular values' };
    const band = problem.A as Band;
    const { R, c, norms, residualNorms } = band.withRidge(ridge);

    // An unknown that nothing mentions gets a row of the identity, and so the value 0.
    const used = norms.map(Math.sign);
    const unused = identityPermutation(R.cols).filter((j) => !used[j]);
    for (const j of unused) setEntry(R.entries, j, j % R.height, 1);
    if (constraints && columnNorms(constraints.C.high).some((norm, j) => norm > 0 && !used[j])) {
      return { reason: 'only constraints mention some unknown' };
    }
    const cut = rankCut(R.cols, dtype, compression.noise);
    const isHeld = ridge && !ridge.includes(0);
    if (
      !isHeld &&
      !isClearlyFullRank(
        R,
        norms.map((norm) => norm || 1),
        cut,
      )
    ) {
      return { reason: 'columns may be dependent' };
    }

    const held = constraints && constrainedFit(R, c, constraints);
    const x = held?.x ?? divideBy(R, clone(c));
    checkNoOverflow(x, 'x');
    const root = { R, units: used, fixed: held?.fixed };
    const minimized = misfits(R, x, c).map((norm, j) => Math.hypot(norm, residualNorms[j]));
    const backwardError = compression.backwardError * (held?.errorFactor ?? 1);
    const response = sensitivityOfRoot(root, norms, x, minimized);
    const isZero = columnNorms(x).some((size, j) => size === 0 && minimized[j] > 0);
    const rank = R.cols - unused.length;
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
      dependence: {
        kept: new Int32Array(0),
        dropped: unused,
        N: allocate(0, unused.length, x.dtype),
      },
      columns: { norms, weight: totalWeight(problem) },
    };
  },
};
