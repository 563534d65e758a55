/** From the unknowns of a sparse triangle to the user's: a basis that is too large to be a matrix. */
import { type NullSpace, removeNullPart } from '../../factor/sparse/null-space';
import { divideBy } from '../../factor/triangular/triangular';
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { conjugated, partsFor, realAt, setEntry, type View } from '../../kernels/view';
import { clone, placeRows, scaledRows, scaleRows, selectRows } from '../../kernels/operations';

/** The n×k matrix that scales by `units`, fills in zeros, and takes out the null space. */
export interface Embedding {
  readonly kept: Int32Array;
  readonly cols: number;
  readonly units: Float64Array;
  readonly dependence?: {
    readonly nullSpace: NullSpace;
    /** The column in which each null vector is 1, before it is scaled. */
    readonly dependent: Int32Array;
    /** The vectors of one probe lie in parts of A that are not connected, and so can share a solve. */
    readonly probes: Int32Array;
  };
}

const PROBES_TOGETHER = 16;

function projected({ dependence }: Embedding, X: View): View {
  return dependence ? removeNullPart(dependence.nullSpace, X) : X;
}

/** EX, in a new matrix. */
export function embedded(E: Embedding, X: View): View {
  return projected(E, placeRows(scaledRows(X, E.units), E.kept, E.cols));
}

/** EᴴX, in a new matrix. */
export function embeddedAdjoint(E: Embedding, X: View): View {
  return scaledRows(selectRows(projected(E, clone(X)), E.kept), E.units);
}

/**
 * The z with A·Ez = A·x, for a vector x, or the adjoint of that map. It hands the share of each
 * dependent column to the kept ones.
 */
export function gathered(
  { kept, cols, units, dependence }: Embedding,
  x: View,
  isAdjoint: boolean,
): View {
  const inverseUnits = units.map((unit) => 1 / unit);
  const whole = isAdjoint ? placeRows(scaledRows(x, inverseUnits), kept, cols) : clone(x);
  if (dependence) {
    const { nullSpace, dependent } = dependence;
    const shares = selectRows(whole, dependent);
    if (isAdjoint) kernels().sparseMultiplyAdjoint(shares, nullSpace.N, whole, -1, 0);
    scaleRows(shares, shares, nullSpace.scales, 'divide');
    if (isAdjoint) kernels().scatter(whole, shares, dependent);
    else kernels().sparseMultiply(whole, nullSpace.N, shares, -1, 1);
  }
  return isAdjoint ? whole : scaledRows(selectRows(whole, kept), inverseUnits);
}

/** Re Σₖ conj(uⱼₖ)·wⱼₖ for each row j, added to `sums`. Overwrites W. */
function addRowProducts(sums: View, U: View, W: View): void {
  kernels().scale(W, W, conjugated(U), 'multiply');
  const ones = allocate(W.cols, 1, 'float64');
  kernels().fill(ones, 1, 1);
  kernels().multiply(sums, partsFor(W, 'float64')[0], ones, 1, 1);
}

/**
 * The row norms of E·K, given those of K and `covariance`, which overwrites X by KKᴴX. With Z the
 * covariance of the basic solution and P = UUᴴ the projector on the null space, the diagonal of
 * (I − P)Z(I − P) is that of Z less that of PZ and of (I − P)ZP: two solves for each column of U.
 */
export function embeddedRowNorms(
  E: Embedding,
  norms: Float64Array,
  covariance: (X: View) => View,
): Float64Array {
  const { kept, cols, units, dependence } = E;
  const basic = new Float64Array(cols);
  kept.forEach((j, k) => (basic[j] = units[k] * norms[k]));
  if (dependence === undefined) return basic;

  const { nullSpace, probes } = dependence;
  const { N, factors } = nullSpace;
  const { dtype } = N.values;
  const count = probes.reduce((most, probe) => Math.max(most, probe + 1), 0);
  const taken = allocate(cols, 1, 'float64');
  for (let first = 0; first < count; first += PROBES_TOGETHER) {
    const chosen = allocate(N.cols, Math.min(PROBES_TOGETHER, count - first), dtype);
    factors.kept.forEach((vector, k) => {
      const probe = probes[vector] - first;
      if (probe >= 0 && probe < chosen.cols) setEntry(chosen, k, probe, 1);
    });
    const U = allocate(cols, chosen.cols, dtype);
    kernels().sparseMultiply(
      U,
      N,
      placeRows(divideBy(factors.R, chosen), factors.kept, N.cols),
      1,
      0,
    );
    const W = placeRows(
      scaledRows(covariance(scaledRows(selectRows(U, kept), units)), units),
      kept,
      cols,
    );
    addRowProducts(taken, U, projected(E, clone(W)));
    addRowProducts(taken, U, W);
  }
  return basic.map((norm, j) => Math.sqrt(Math.max(0, norm * norm - realAt(taken, j))));
}
