/** How far an iterate is from a least-squares solution, whatever the units of rows and columns. */
import { multiple, normalizer } from '../../factor/scaling';
import { allocate } from '../../kernels/allocate';
import { clone, columnNorms, entryNorm, scaleRows } from '../../kernels/operations';
import { transposed, vectorView, type View } from '../../kernels/view';
import { equilibrators, isUniform, relativeResidual, WELL_SCALED } from '../equilibration';
import type { Magnitudes } from '../linear-map';
import type { BackwardError } from '../refinement';
import { PLAIN_LSQR } from './methods';
import { Minimization } from './minimize';
import { finestTolerance } from './stopping-test';
import { scaledMap, type System } from './system';

/** With rounding, LSQR takes two or three steps for each singular value that stands apart: a dozen here. */
const LOOK_AHEAD = 32;

export const absolute = (x: View): Float64Array => columnNorms(transposed(x), 'max');
const norm = (x: Float64Array) => entryNorm(vectorView(x));
const ratio = (a: number, b: number) => a && a / b;

/**
 * r ↦ a mean over the columns of |aⱼᴴr| / |aⱼ|ᵀ|r|: the relative change in the entries of column j
 * that makes it orthogonal to r (Oettli and Prager 1964). Unlike ‖Aᴴr‖/‖A‖‖r‖ it does not depend on
 * the units of the columns, and a heavy row counts only as much as it pulls on x.
 *
 * That ratio stays near 1 for a column whose rows can all be met exactly. So each column counts in
 * proportion to the mean residual of its rows, taken both as posed and with the rows scaled by D.
 */
function componentwiseGradient(
  { A, b }: System,
  { columnSums }: Magnitudes,
  D: Float64Array,
): BackwardError {
  const gradient = allocate(A.cols, 1, b.dtype);
  return (residual) => {
    const r = multiple(residual, normalizer(entryNorm(residual), b.dtype));
    A.applyAdjoint(gradient, r, 1, 0);
    const asPosed = absolute(r);
    const scaled = asPosed.map((entry, i) => entry * D[i]);
    const [posedNorm, scaledNorm] = [norm(asPosed), norm(scaled)];
    const shares = D.map(
      (factor, i) => factor * (ratio(asPosed[i], posedNorm) + ratio(scaled[i], scaledNorm)),
    );
    const [totals, bounds] = [columnSums(D), columnSums(asPosed)];
    const weights = columnSums(shares).map((sum, j) => ratio(sum, totals[j]));
    const errors = absolute(gradient).map((entry, j) => weights[j] * ratio(entry, bounds[j]));
    return ratio(norm(errors), norm(weights));
  };
}

/**
 * r ↦ the share of ‖r‖² that a few more steps would remove, with the columns equilibrated (Hestenes
 * and Stiefel 1952). Columns in the units of data are often nearly parallel, as timestamps are to an
 * intercept. What they still have to explain shows here, when it is too faint in any gradient.
 *
 * Heavy rows would hide it again. But Aᴴr = (DA)ᴴ(D⁻¹r), so DA and D⁻¹r can be asked in their place.
 */
function attainableDecrease(
  { A, b }: System,
  { columnSums }: Magnitudes,
  D: Float64Array | undefined,
): BackwardError {
  return (residual) => {
    const sums = columnSums(D);
    if (isUniform(sums)) return 0;
    const scaled = scaledMap(A, D, equilibrators(sums, b.dtype));
    const [r, z] = [clone(residual), allocate(A.cols, 1, b.dtype)];
    if (D)
      scaleRows(
        r,
        r,
        D.map((factor) => factor && 1 / factor),
      );
    const progress = {
      iterations: 0,
      remaining: LOOK_AHEAD,
      interruption: 'limit' as const,
      record() {
        this.iterations++;
        this.remaining--;
      },
    };
    new Minimization({ A: scaled, b: r, z }, PLAIN_LSQR).solve(progress, finestTolerance(b.dtype));
    const image = allocate(A.rows, 1, b.dtype);
    scaled.apply(image, z, 1, 0);
    return ratio(entryNorm(image), entryNorm(r)) ** 2;
  };
}

/**
 * The lesser of the errors as a consistent system and as an inconsistent one. The first is also
 * taken of the rows as posed, less the empty ones, which no x can change. The costlier measures are
 * left out where they could not change whether the error is `acceptable`.
 */
export function backwardError(
  system: System,
  magnitudes: Magnitudes,
  rowScalings: readonly Float64Array[],
  acceptable: number,
): BackwardError {
  const [D] = rowScalings;
  const asPosed = relativeResidual(system.b, [D.map(Math.sign)]);
  const scaled = relativeResidual(system.b, rowScalings);
  const gradient = componentwiseGradient(system, magnitudes, D);
  const decreases = (isUniform(D) ? [undefined] : [undefined, D]).map((rows) =>
    attainableDecrease(system, magnitudes, rows),
  );
  return (r) => {
    const asConsistent = Math.max(WELL_SCALED * asPosed(r), scaled(r));
    if (asConsistent <= acceptable) return asConsistent;
    let error = gradient(r);
    for (const decrease of decreases) if (error <= acceptable) error = Math.max(error, decrease(r));
    return Math.min(asConsistent, error);
  };
}
