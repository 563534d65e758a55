/**
 * The QR of a sparse matrix with a few rows set aside: dense ones, which would fill R, and heavy ones,
 * which need a pivoting that the sparse order forbids (Heath 1982).
 *
 * Let the other rows be S = Q·R, and the border D. In the unknowns y = Rx the matrix is [I; K], with
 * K = D·R⁻¹. A QR of Kᴴ turns y so that D meets only its first few entries, and leaves a small dense
 * problem. Where S is deficient, R has rows of the identity, whose y only D can determine.
 */
import { kernels } from '../../kernels/backend';
import { densify } from '../../kernels/csr';
import { joined, sparseRows } from '../../kernels/csr-transforms';
import type { Csr } from '../../kernels/kernels';
import {
  beside,
  columnNorms,
  identity,
  identityPermutation,
  pick,
  scaleColumns,
  scaleRows,
  selectRows,
  stack,
} from '../../kernels/operations';
import { DEFAULT_SEED, Random } from '../../kernels/random';
import { adjoint, realAt, transposed, type View } from '../../kernels/view';
import { householderQR } from '../householder-qr';
import { pivotedQR } from '../pivoted-qr';
import type { Triangular } from '../triangular/triangular';
import { compose, rowOrder, type Unitary } from '../unitary';
import { mapped } from './pattern';
import { factorSparse, type RankedFactors, type SparseOptions } from './rank';

/** A[:, kept] = Q·[R; 0], and the other columns of A depend on those. */
export interface BorderedFactors {
  readonly Q: Unitary;
  readonly R: Triangular;
  readonly kept: Int32Array;
  /** Of the rows that were not set aside. */
  readonly inner: RankedFactors;
  /** How many times the usual rounding error each row may have. Absent if there is no border. */
  readonly rowErrors?: Float64Array;
}

/** Random combinations that estimate the length of each null vector of S, seldom ten times short. */
const PROBES = 4;

/** The numbers from `first` up to `end`. */
const range = (first: number, end: number) =>
  identityPermutation(end - first).map((k) => first + k);

/** The numbers below `count` that are not listed. */
export function complement(listed: Int32Array, count: number): Int32Array {
  const isListed = new Uint8Array(count);
  for (let k = 0; k < listed.length; k++) isListed[listed[k]] = 1;
  const others = new Int32Array(count - listed.length);
  for (let j = 0, k = 0; j < count; j++) if (!isListed[j]) others[k++] = j;
  return others;
}

/**
 * The dependent columns of S that the border makes independent. Column j of K is D times the null
 * vector of column j, and is judged beside the rounding of that product.
 */
function revivedColumns({ R, allNorms, cut }: RankedFactors, adjointK: View): Int32Array {
  const { fronts, order, cols } = R.analysis;
  const dependent = complement(R.independent, cols);
  if (dependent.length === 0) return dependent;
  const probes = new Random(DEFAULT_SEED).gaussian(cols, PROBES, adjointK.dtype);
  scaleRows(probes, probes, pick(allNorms, order));
  kernels().frontalSolve(probes, fronts, R.values, true);
  const lengths = columnNorms(transposed(selectRows(probes, dependent)));

  const G = selectRows(adjointK, dependent);
  scaleColumns(
    G,
    G,
    columnNorms(adjointK).map((norm) => norm || 1),
    'divide',
  );
  const sizes = columnNorms(transposed(G)).map((size, k) => Math.max(size, lengths[k]) || 1);
  scaleRows(G, G, sizes, 'divide');
  const { R: pivots, permutation } = pivotedQR(adjoint(G));
  let rank = 0;
  while (rank < pivots.rows && realAt(pivots, rank, rank) > cut) rank++;
  return mapped(permutation.subarray(0, rank), dependent);
}

/** For an A whose columns have about unit length without the rows of `border`. */
export function factorBordered(
  A: Csr,
  border: Int32Array,
  options: SparseOptions,
): BorderedFactors {
  if (border.length === 0) {
    const inner = factorSparse(A, options);
    return { Q: inner.Q, R: inner.R, kept: inner.kept, inner };
  }
  const {
    rows: m,
    values: { dtype },
  } = A;
  const others = complement(border, m);
  const inner = factorSparse(sparseRows(A, others), options);
  const { analysis, values, independent } = inner.R;
  const adjointK = selectRows(adjoint(densify(sparseRows(A, border))), analysis.order);
  kernels().frontalSolve(adjointK, analysis.fronts, values, true);
  const revived = revivedColumns(inner, adjointK);

  // The small problem has the unknowns that Z turns to the front, and the revived ones.
  const { Q: Z, R: L } = householderQR(selectRows(adjointK, independent));
  const [rank, turned, width] = [independent.length, L.rows, L.rows + revived.length];
  const bottom = beside([adjoint(L), adjoint(selectRows(adjointK, revived))]);
  const small = pivotedQR(stack([identity(turned, width, dtype), bottom]), { sortRows: true });

  const columns = joined([independent, revived]);
  const sorted = columns.toSorted();
  const places = new Int32Array(analysis.cols);
  sorted.forEach((j, k) => (places[j] = k));
  const unknowns = mapped(
    small.permutation,
    joined([range(0, turned), range(rank, columns.length)]),
  );
  const order = (...lists: Int32Array[]) => rowOrder(joined(lists), dtype);
  // W, in the R of the result, puts the unknowns of the small problem first.
  const W = [Z, order(unknowns, range(turned, rank))].reduce(
    inTurn,
    order(mapped(columns, places)),
  );

  // The rows of the small problem go to the top, and then all but those of T go below the rest of R.
  const [height, end] = [turned + border.length, border.length + rank];
  const Q = [
    inner.Q,
    Z,
    order(range(0, turned), range(others.length, m), range(turned, others.length)),
    small.Q,
    order(range(0, width), range(height, end), range(width, height), range(end, m)),
  ].reduce(inTurn, order(others, border));

  const rowErrors = new Float64Array(m).fill(1);
  columnNorms(adjointK).forEach((norm, k) => (rowErrors[border[k]] = Math.max(1, norm)));
  const R = {
    kind: 'bordered',
    inner: { ...inner.R, independent: sorted },
    W,
    T: small.R,
  } as const;
  return { Q, R, kept: mapped(sorted, analysis.order), inner, rowErrors };
}

const inTurn = (outer: Unitary, inner: Unitary) => compose(outer, inner);
