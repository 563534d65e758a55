/** The R of a sparse QR, stored as a dense trapezoid for each front. */
import { allocateAlone, reserve } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { partsOf } from '../../kernels/dtype';
import { frontBlock, frontColumns, type Fronts } from '../../kernels/fronts';
import type { Csr } from '../../kernels/kernels';
import { placeRows, selectRows } from '../../kernels/operations';
import { indexOf, partsFor, rowRange, type View } from '../../kernels/view';
import type { Analysis } from './analysis';

/**
 * R₁₁: the triangle of the independent columns. The fronts hold an n×n triangle, which has R₁₂ as
 * well, and a row of the identity for each dependent column.
 */
export interface SparseTriangle {
  readonly kind: 'sparse';
  readonly analysis: Analysis;
  readonly values: View;
  /** The independent columns of the fronts, rising. */
  readonly independent: Int32Array;
}

/** X with a row for every column of the fronts: X itself, unless some are dependent. */
function withAllRows({ analysis: { order }, independent }: SparseTriangle, X: View): View {
  return independent.length === order.length ? X : placeRows(X, independent, order.length);
}

export function solveSparse(R: SparseTriangle, X: View, isAdjoint: boolean): void {
  const whole = withAllRows(R, X);
  for (const part of partsFor(whole, R.values.dtype)) {
    kernels().frontalSolve(part, R.analysis.fronts, R.values, isAdjoint);
  }
  if (whole !== X) kernels().gather(X, whole, R.independent);
}

export function multiplySparse(R: SparseTriangle, X: View, isAdjoint: boolean): View {
  const whole = withAllRows(R, X);
  const Y = reserve(whole.rows, X.cols, X.dtype);
  const targets = partsFor(Y, R.values.dtype);
  partsFor(whole, R.values.dtype).forEach((part, k) => {
    kernels().frontalMultiply(targets[k], R.analysis.fronts, R.values, part, isAdjoint);
  });
  return whole === X ? Y : selectRows(Y, R.independent);
}

/** For each column of the fronts, its place when the independent ones come first. */
export function echelonPlaces({ analysis, independent }: SparseTriangle): Int32Array {
  const places = new Int32Array(analysis.order.length);
  for (let j = 0, before = 0; j < places.length; j++) {
    places[j] = independent[before] === j ? before++ : independent.length + j - before;
  }
  return places;
}

/** Calls `visit` for each independent row, with its entries and their columns from the diagonal on. */
function forEachRow(
  fronts: Fronts,
  { values, independent }: SparseTriangle,
  visit: (block: View, t: number, columns: Int32Array) => void,
): void {
  for (let f = 0, i = 0; i < independent.length; f++) {
    const [block, columns] = [frontBlock(fronts, values, f), frontColumns(fronts, f)];
    for (; independent[i] < fronts.pivotPointers[f + 1]; i++) {
      visit(block, independent[i] - fronts.pivotPointers[f], columns);
    }
  }
}

/** The nonzero entries of [R₁₁ R₁₂], or of R₁₁ alone, as compressed rows. */
export function compressedRows(R: SparseTriangle, cols: number): Csr {
  const { data, dtype } = R.values;
  const rank = R.independent.length;
  const parts = partsOf(dtype);
  const places = echelonPlaces(R);
  const pointers = new Int32Array(rank + 1);
  const indices = new Int32Array(R.values.rows);
  const values = allocateAlone(R.values.rows, 1, dtype);
  const ranges =
    cols === rank
      ? [[0, rank]]
      : [
          [0, rank],
          [rank, cols],
        ];
  let [row, count] = [0, 0];
  forEachRow(R.analysis.fronts, R, (block, t, columns) => {
    for (const [first, end] of ranges) {
      for (let k = t; k < columns.length; k++) {
        const place = places[columns[k]];
        const at = indexOf(block, t, k);
        if (place < first || place >= end || (data[at] === 0 && data[at + parts - 1] === 0))
          continue;
        for (let part = 0; part < parts; part++)
          values.data[parts * count + part] = data[at + part];
        indices[count++] = place;
      }
    }
    pointers[++row] = count;
  });
  return {
    rows: rank,
    cols,
    pointers,
    indices: indices.slice(0, count),
    values: rowRange(values, 0, count),
  };
}
