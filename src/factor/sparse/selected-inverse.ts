/**
 * The norms of the rows of R⁻¹, which are the standard errors of a fit, at about the cost of R.
 *
 * Like selected inversion (Erisman and Tinney 1975), it goes down the tree and needs (RᴴR)⁻¹ only on
 * the columns of each front. But it carries a square root G of that block: the rows of R⁻¹ in a short
 * basis of their own. A norm is then a sum of squares, and its error grows as κ and not as κ².
 */
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { frontBlock } from '../../kernels/fronts';
import { columnNorms, identityPermutation, selectColumns } from '../../kernels/operations';
import { block, columnRange, setEntry, transposed, type View } from '../../kernels/view';
import { householderQR } from '../householder-qr';
import { measureRows, MOST_MEASURED } from '../triangular/row-norms';
import { analyze } from './analysis';
import { NO_PARENT } from './elimination-tree';
import { compressedRows, solveSparse, type SparseTriangle } from './frontal-r';
import { factorFronts } from './numeric';
import { patternOf } from './pattern';

/** For the fronts from `first` on, whose columns must all be in their parents. */
function descend({ analysis, values, independent }: SparseTriangle, first: number): Float64Array {
  const { fronts, parents } = analysis;
  const { pivotPointers, columnPointers, childPointers } = fronts;
  const norms = new Float64Array(independent.length);
  /** Gᵀ, with a column for each column of the front, while it has children to come. */
  const roots = new Map<number, View>();

  for (let f = parents.length - 1, i = independent.length; f >= first; f--) {
    const rows = frontBlock(fronts, values, f);
    const pivots = rows.rows;
    const parent = parents[f];
    const hasChildren = childPointers[f] < childPointers[f + 1];
    let above = allocate(0, 0, values.dtype);
    if (parent !== NO_PARENT) {
      const places = fronts.columnPlaces.subarray(
        columnPointers[f] + pivots,
        columnPointers[f + 1],
      );
      above = selectColumns(roots.get(parent)!, places);
      if (f === fronts.children[childPointers[parent]]) roots.delete(parent);
      // A QR shortens the basis, which pays once it would halve it.
      if (hasChildren && above.rows > 2 * above.cols) above = householderQR(above).R;
    }

    // The rows of the pivots are R₁₁⁻¹·[I, −R₁₂·G], where a dependent column has no 1 in I.
    const root = allocate(pivots + above.rows, hasChildren ? rows.cols : pivots, values.dtype);
    const own = transposed(columnRange(root, 0, pivots));
    const end = i;
    for (; independent[i - 1] >= pivotPointers[f]; i--) {
      const t = independent[i - 1] - pivotPointers[f];
      setEntry(own, t, t, 1);
    }
    kernels().multiply(
      columnRange(own, pivots),
      columnRange(rows, pivots),
      transposed(above),
      -1,
      0,
    );
    kernels().solveTriangular(own, columnRange(rows, 0, pivots), 'upper');
    const found = columnNorms(transposed(own));
    for (let k = i; k < end; k++) norms[k] = found[independent[k] - pivotPointers[f]];
    if (!hasChildren) continue;
    kernels().copy(block(root, pivots, pivots), above, 'all');
    roots.set(f, root);
  }
  return norms;
}

/** The QR of R itself has the same norms, and no singletons. */
function withoutSingletons(R: SparseTriangle): Float64Array {
  const order = R.independent.length;
  const rows = compressedRows(R, order);
  const analysis = analyze(patternOf(rows), R.values.dtype);
  const again = factorFronts(analysis, rows.values, new Float64Array(order));
  const norms = new Float64Array(order).fill(Infinity);
  descend(again.R, 0).forEach((norm, k) => (norms[again.kept[k]] = norm));
  return norms;
}

export function sparseInverseRowNorms(R: SparseTriangle): Float64Array {
  // The columns of a singleton's row are together in no front, so no G covers them.
  const singletons = R.analysis.singletons.rows.length;
  if (singletons > MOST_MEASURED) return withoutSingletons(R);
  const rows = identityPermutation(singletons);
  return measureRows(
    descend(R, singletons),
    rows,
    R.values.dtype,
    (E) => (solveSparse(R, E, true), E),
  );
}
