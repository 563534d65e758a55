/** The layout of a multifrontal QR, which the analysis writes and the `frontal` kernels follow. */
import { type View, view } from './view';

/**
 * A tree of fronts, children before parents. A front is a dense matrix: some rows of A, and the
 * rows that its children hand on, in the columns where any of them has an entry. Its QR is a
 * trapezoid. The first rows of that, one for each pivot, are rows of R; the rest, without the pivot
 * columns, is the contribution block that goes to the parent.
 *
 * Front f owns the items from `pointers[f]` up to `pointers[f + 1]` of the lists that follow each
 * array of pointers. A place is a row or column number within a front.
 */
export interface Fronts {
  /** The pivots of a front are consecutive columns of R. It may have none. */
  readonly pivotPointers: Int32Array;
  /** Into the values of R: pivots×columns, column-major. */
  readonly blockPointers: Int32Array;
  /**
   * Into the reflectors, of which a front has as many as its trapezoid has rows. First come their
   * signs, as in `Reflectors`, and then each v down to its stair, with τ in place of its leading 1.
   */
  readonly reflectorPointers: Int32Array;

  readonly columnPointers: Int32Array;
  /** The columns of R, rising, and so with the pivots first. */
  readonly columns: Int32Array;
  /** The staircase: the row of the front from which each column is zero. It never falls. */
  readonly stairs: Int32Array;
  /** The place in the parent of each column of the contribution block. */
  readonly columnPlaces: Int32Array;

  readonly rowPointers: Int32Array;
  /** Where each row is kept in a matrix that Q multiplies. There are no fewer rows than pivots. */
  readonly rows: Int32Array;
  /** The place in the parent of each row of the contribution block. */
  readonly rowPlaces: Int32Array;

  /** Into the entries of A, which are grouped by front. */
  readonly entryPointers: Int32Array;
  readonly entryRows: Int32Array;
  readonly entryColumns: Int32Array;

  readonly childPointers: Int32Array;
  readonly children: Int32Array;

  /** The first and the end of ranges of fronts, rising. Each holds whole subtrees, and is one task. */
  readonly subtrees: Int32Array;
}

export function frontCount({ pivotPointers }: Fronts): number {
  return pivotPointers.length - 1;
}

/** The columns of front f. */
export function frontColumns({ columnPointers, columns }: Fronts, f: number): Int32Array {
  return columns.subarray(columnPointers[f], columnPointers[f + 1]);
}

/** The rows of R that front f gives, as a dense trapezoid in the columns of the front. */
export function frontBlock(fronts: Fronts, R: View, f: number): View {
  const { pivotPointers, columnPointers, blockPointers } = fronts;
  const pivots = pivotPointers[f + 1] - pivotPointers[f];
  const cols = columnPointers[f + 1] - columnPointers[f];
  return view(R.data, R.dtype, R.offset + blockPointers[f], pivots, cols, 1, pivots);
}

/** The entries of reflector j of a front, given the stair of its column. */
export function reflectorLength(stair: number, j: number): number {
  return Math.max(stair - j, 1);
}
