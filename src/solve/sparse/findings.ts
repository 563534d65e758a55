/** What a factored sparse system says of its columns: the root of the fit, and which depend on which. */
import { factorize } from '../../factor/factorize';
import { connectedParts } from '../../factor/sparse/rank';
import { leadingColumns } from '../../factor/unitary';
import { groupBy, rowIndices } from '../../kernels/csr';
import { sparseColumnNorms } from '../../kernels/csr-transforms';
import { mapped } from '../../factor/sparse/pattern';
import { adjoint } from '../../kernels/view';
import type { Constraints } from '../problem';
import type { ListedDependence } from '../result/dependence';
import type { Root } from '../result/root';
import type { SparseRelation } from './null-vectors';
import type { SparseSystem } from './system';

/** Numbers the null vectors within each connected part of A. A border joins all but empty columns. */
function probesOf({ A, factors }: SparseSystem, { dependent }: SparseRelation): Int32Array {
  const parts = connectedParts(factors.inner.R.analysis);
  const norms = factors.rowErrors && sparseColumnNorms(A);
  const counts = new Int32Array(A.cols);
  return dependent.map((j) => {
    if (!norms) return counts[parts[j]]++;
    return norms[j] > 0 ? counts[0]++ : 0;
  });
}

/** The root in the user's unknowns: of the shortest solution if given a `relation`, or else the basic one. */
export function embeddedRoot(
  found: SparseSystem,
  { R, fixed, scale }: Root,
  relation?: SparseRelation,
  constraints?: Constraints,
): Root {
  const { A, factors, system } = found;
  const C = constraints?.C.high;
  return {
    R,
    scale,
    fixed: fixed && C && { ...fixed, inX: leadingColumns(factorize(adjoint(C)).Q, C.rows) },
    embedding: {
      kept: factors.kept,
      cols: A.cols,
      units: system.units,
      dependence: relation && {
        nullSpace: relation.nullSpace,
        dependent: relation.dependent,
        probes: probesOf(found, relation),
      },
    },
  };
}

/** The columns in which each null vector has entries. */
export function listedDependence({ N: { high }, dependent }: SparseRelation): ListedDependence {
  const { pointers, items } = groupBy(high.indices, high.cols);
  return {
    dropped: dependent,
    members: { pointers, items: mapped(items, rowIndices(high.pointers)) },
  };
}
