/** Which columns of a fit depend on which. */
import { levelUnits, selectIndependent, significantCoefficients } from '../../factor/dependencies';
import { factorize } from '../../factor/factorize';
import { factorNoise, rankCut } from '../../factor/rank';
import { moderated } from '../../factor/scaling';
import type { Groups } from '../../kernels/csr';
import type { DType } from '../../kernels/dtype';
import { entryNorm, reals } from '../../kernels/operations';
import { magnitudeAt, type View } from '../../kernels/view';

/** Column `dropped[l]` depends on column `kept[k]` where N[k][l] is not zero. */
export interface KnownDependence {
  readonly kept: Int32Array;
  readonly dropped: Int32Array;
  readonly N: View;
}

/** The same, not yet worked out: the columns of `matrix` depend on each other as those of the fit do. */
export interface UnexaminedDependence {
  readonly matrix: View;
  readonly rank: number;
  /** Which columns of the fit they are, if not all. */
  readonly columns?: Int32Array;
  /** How the rank was judged. */
  readonly dtype: DType;
  readonly cut?: number;
  readonly rcond?: number;
}

/** Group l lists the columns that `dropped[l]` depends on, rising, and perhaps that column too. */
export interface ListedDependence {
  readonly dropped: Int32Array;
  readonly members: Groups;
}

export type Dependence = KnownDependence | UnexaminedDependence | ListedDependence;

/** A dropped column, and the kept columns that it is a combination of. */
export interface Combination {
  readonly column: number;
  readonly of: readonly number[];
}

function examined({
  matrix,
  rank,
  columns,
  dtype,
  cut,
  rcond,
}: UnexaminedDependence): KnownDependence {
  const { R } = factorize(moderated(matrix).scaled);
  const asGiven = () => reals(R.cols).fill(entryNorm(R, 'max') || 1);
  const selection = selectIndependent(R, rank, rcond === undefined ? levelUnits(R) : asGiven());
  const noise = rankCut(R.cols, dtype, Math.max(cut ?? 0, factorNoise(R.rows, R.dtype)));
  const order = columns ? selection.order.map((j) => columns[j]) : selection.order;
  return {
    kept: order.subarray(0, rank),
    dropped: order.subarray(rank),
    N: significantCoefficients(selection, rcond ?? noise),
  };
}

/** In the order of the dropped columns. O(nk²) if they have not been examined. */
export function combinationsOf(dependence: Dependence): Combination[] {
  const known = 'matrix' in dependence ? examined(dependence) : dependence;
  const membersOf = (l: number) =>
    'members' in known
      ? known.members.items.subarray(known.members.pointers[l], known.members.pointers[l + 1])
      : known.kept.filter((_, k) => magnitudeAt(known.N, k, l) !== 0).sort();
  const combinations = Array.from(known.dropped, (column, l) => ({
    column,
    of: Array.from(membersOf(l).filter((j) => j !== column)),
  }));
  return combinations.sort((a, b) => a.column - b.column);
}

/** An unknown is determined alone unless it takes part in a combination. */
export function estimableAmong(count: number, combinations: readonly Combination[]): Uint8Array {
  const estimable = new Uint8Array(count).fill(1);
  for (const { column, of } of combinations) for (const j of [column, ...of]) estimable[j] = 0;
  return estimable;
}

/** The dependence of a fit of some unknowns, as one among all. Its unknown k is `unknowns[k]`. */
export function onUnknowns(dependence: Dependence, unknowns: Int32Array): Dependence {
  const renamed = (columns: Int32Array) => columns.map((k) => unknowns[k]);
  if ('members' in dependence) {
    const members = { ...dependence.members, items: renamed(dependence.members.items) };
    return { dropped: renamed(dependence.dropped), members };
  }
  if (!('matrix' in dependence)) {
    return { ...dependence, kept: renamed(dependence.kept), dropped: renamed(dependence.dropped) };
  }
  return { ...dependence, columns: dependence.columns ? renamed(dependence.columns) : unknowns };
}
