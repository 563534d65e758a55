/** The arithmetic of a sparse QR, for a pattern that has been analysed. */
import { reserve } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { selectRows } from '../../kernels/operations';
import type { View } from '../../kernels/view';
import type { Analysis } from './analysis';
import { type Dependence, dropDependentColumns } from './dependent-columns';
import type { FrontalQ } from './frontal-q';
import type { SparseTriangle } from './frontal-r';
import { mapped } from './pattern';

/** A[:, kept] = Q·[R; 0], and the other columns of A depend on those. */
export interface SparseFactors {
  readonly Q: FrontalQ;
  readonly R: SparseTriangle;
  readonly kept: Int32Array;
}

/** The independent columns; and the rows of QᴴA, with theirs first and without the padding. */
function echelonOrder({ fronts, rows }: Analysis, { isDependent, isPadding }: Dependence) {
  const { pivotPointers, rowPointers } = fronts;
  const independent = new Int32Array(isDependent.length);
  const order = new Int32Array(rows);
  const isListed = isPadding.slice();
  let rank = 0;
  for (let f = 0; f + 1 < pivotPointers.length; f++) {
    for (let j = pivotPointers[f], k = rowPointers[f]; j < pivotPointers[f + 1]; j++, k++) {
      if (isDependent[j]) continue;
      independent[rank] = j;
      isListed[(order[rank++] = fronts.rows[k])] = 1;
    }
  }
  for (let i = 0, next = rank; i < isListed.length; i++) if (!isListed[i]) order[next++] = i;
  return { independent: independent.subarray(0, rank), order };
}

/**
 * `entries` are those of A, by rows. A column is dependent if it is within its tolerance of the span
 * of those eliminated before it. Tolerances are in the order of the fronts.
 */
export function factorFronts(
  analysis: Analysis,
  entries: View,
  tolerances: Float64Array,
): SparseFactors {
  const { fronts, cost, paddedRows } = analysis;
  const { dtype } = entries;
  const values = reserve(cost.triangle, 1, dtype);
  const reflectors = reserve(cost.reflectors, 1, dtype);
  kernels().frontalFactor(values, reflectors, fronts, selectRows(entries, analysis.entryOrder));

  const dependence = dropDependentColumns(analysis, values, tolerances);
  const { independent, order } = echelonOrder(analysis, dependence);
  return {
    Q: { kind: 'fronts', dtype, fronts, reflectors, folds: dependence.folds, paddedRows, order },
    R: { kind: 'sparse', analysis, values, independent },
    kept: mapped(independent, analysis.order),
  };
}
