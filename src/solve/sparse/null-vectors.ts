/** The null space of a sparse system in doubled precision, and the part of a vector orthogonal to it. */
import { normalizers } from '../../factor/scaling';
import { complement } from '../../factor/sparse/border';
import {
  clearNoise,
  factorNullSpace,
  type NullSpace,
  nullVectors,
  separateLevels,
  subtreeLevels,
} from '../../factor/sparse/null-space';
import { divideBy } from '../../factor/triangular/triangular';
import { project } from '../../factor/unitary';
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { rowIndices } from '../../kernels/csr';
import {
  sparseColumnNorms,
  sparseScaledColumns,
  sparseScaledRows,
} from '../../kernels/csr-transforms';
import { cloneParts, corrected, type Doubled, scaleAllColumns } from '../../kernels/doubled';
import { type DType, precision } from '../../kernels/dtype';
import {
  columnNorms,
  entryNorm,
  magnitudes,
  pick,
  placeRows,
  reals,
} from '../../kernels/operations';
import { vectorView, type View } from '../../kernels/view';
import { checkNoOverflow } from '../../matrix/checks';
import { certifiedSolve } from '../certify/certified';
import { DOUBLED_ERROR } from '../certify/error-bound';
import { iterate, relativeSize } from '../certify/refine';
import {
  describeCoefficients,
  type DoubledCsr,
  mapCsrParts,
  sparseCoefficients,
  sparseResidual,
} from '../system/coefficients';
import { type SparseSystem, sparseSolver, whitenRows } from './system';

/** A·N = 0 for the user's columns, where vector k is 1 in column `dependent[k]`, before any scaling. */
export interface SparseRelation {
  readonly dependent: Int32Array;
  readonly nullSpace: NullSpace;
  /** What doubled precision adds to the N of that. */
  readonly N: DoubledCsr;
  /** Bounds the norm of the error in N. Infinity if the columns only nearly depend. */
  readonly error: number;
  /** Whether they do so at least to rounding in every row, and not only beside some heavy rows. */
  readonly holdsByRows: boolean;
}

const { unitRoundoff: u } = precision('float64');

/** A remainder below this share of its terms is no rounding of the data, which leaves about u. */
const EXACT_SHARE = u ** 1.5;

/** The error that is left, over a last correction that was itself mostly rounding. */
const LEFT_BY_CORRECTION = 4;

/** The largest share of the terms in any row of AX that does not cancel. */
function worstRemainder({ A }: SparseSystem, X: Doubled): number {
  const zero = { high: allocate(A.rows, X.high.cols, X.high.dtype) };
  const misses = magnitudes(sparseResidual(zero, { high: A }, X).high);
  const terms = allocate(misses.rows, misses.cols, 'float64');
  kernels().fill(terms, Number.MIN_VALUE / u, Number.MIN_VALUE / u);
  kernels().sparseMultiply(terms, { ...A, values: magnitudes(A.values) }, magnitudes(X.high), 1, 1);
  kernels().scale(misses, misses, terms, 'divide');
  return entryNorm(misses, 'max');
}

/** Fits the kept columns to the dependent ones, with the noise that this leaves in each level. */
function refinedVectors({ A, factors, system }: SparseSystem, ones: View) {
  const zero = { high: allocate(A.rows, ones.cols, ones.dtype) };
  let X: Doubled = { high: ones };
  let step = ones;
  iterate(() => {
    const remainder = whitenRows(system.metric, sparseResidual(zero, { high: A }, X).high);
    step = divideBy(factors.R, project(factors.Q, remainder, factors.kept.length));
    X = corrected(X, placeRows(step, factors.kept, A.cols));
    return { change: relativeSize(step, X.high), size: entryNorm(step) };
  }, EXACT_SHARE);
  const sizes = columnNorms(X.high);
  const noise = columnNorms(step).map(
    (size, k) => LEFT_BY_CORRECTION * size + DOUBLED_ERROR * u * u * sizes[k],
  );
  return { X, noise };
}

/** For a system with dependent columns. `dtype` is that in which its data came. */
export function sparseRelation(found: SparseSystem, dtype: DType): SparseRelation {
  const { A, factors, units } = found;
  const { inner, kept } = factors;
  // A column that the border has revived joins the subtrees.
  const levels =
    kept.length === inner.kept.length
      ? subtreeLevels(inner.R)
      : separateLevels(complement(kept, A.cols), sparseColumnNorms(A));
  const unitNorms = reals(A.cols).fill(1);
  let [scaledError, holdsByRows] = [0, true];

  const vectors = nullVectors(
    { ...describeCoefficients(found.system.A), cols: A.cols },
    levels,
    (ones) => {
      const { X, noise } = refinedVectors(found, ones);
      if (worstRemainder(found, clearNoise(X, ones, unitNorms, noise)) <= EXACT_SHARE) {
        scaledError = Math.hypot(scaledError, entryNorm(vectorView(noise)));
        return X;
      }
      scaledError = Infinity;
      clearNoise(
        X,
        ones,
        unitNorms,
        columnNorms(X.high, 'max').map((size) => inner.cut * size),
      );
      holdsByRows &&= worstRemainder(found, X) <= Math.sqrt(precision(dtype).unitRoundoff);
      return X;
    },
  );

  const { dependent } = levels;
  const divisors = pick(units, dependent).map((unit) => 1 / unit);
  const N = mapCsrParts(vectors, (part) =>
    sparseScaledColumns(sparseScaledRows(part, units), divisors),
  );
  checkNoOverflow(N.high.values, 'the ratio of two dependent columns');
  const { pointers, indices } = N.high;
  const magnification = rowIndices(pointers).reduce(
    (most, j, k) => Math.max(most, units[j] * divisors[indices[k]]),
    1,
  );
  const nullSpace = factorNullSpace(N.high);
  const low = N.low && sparseScaledColumns(N.low, nullSpace.scales);
  return {
    dependent,
    nullSpace,
    N: { high: nullSpace.N, low },
    error: magnification * scaledError,
    holdsByRows,
  };
}

/** The part of z orthogonal to the null space, which is the residual of its fit by N, and a bound. */
export function withoutNullPart(
  { N, nullSpace, error }: SparseRelation,
  z: Doubled,
): { x: Doubled; error: number } {
  const { kept } = nullSpace.factors;
  const { cols, dtype } = z.high;
  const factors = normalizers(columnNorms(z.high, 'max'), dtype);
  const system = {
    A: sparseCoefficients(N, kept),
    b: scaleAllColumns(cloneParts(z), factors),
    constraints: 0,
    units: reals(kept.length).fill(1),
    dual: { g: { high: allocate(kept.length, cols, dtype) } },
  };
  const found = certifiedSolve(system, sparseSolver(nullSpace.factors), true);
  const x = scaleAllColumns(
    found.y,
    factors.map((factor) => 1 / factor),
  );
  return { x, error: found.error + 2 * error };
}
