/**
 * Heath's (1982) treatment of dependent columns, as a pass over R. A column whose pivot is negligible
 * is dependent: the pivot is dropped, and the rest of its row is rotated into the rows below, front
 * by front up the tree. That stays within the pattern of R, so the fronts never change shape.
 */
import { allocate, reserve } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { partsOf } from '../../kernels/dtype';
import { frontBlock } from '../../kernels/fronts';
import type { Reflectors, Sweep } from '../../kernels/kernels';
import { beside, clone, columnNorms } from '../../kernels/operations';
import {
  columnRange,
  magnitudeAt,
  realAt,
  rowRange,
  transposed,
  type View,
} from '../../kernels/view';
import { reflect } from '../householder-qr';
import type { Analysis } from './analysis';

/** What was done in one front to some `rows` of QᴴA: first those of its pivots, then loose ones. */
export interface Fold {
  readonly rows: Int32Array;
  readonly pivots: number;
  /** Applied first, to the loose rows, if there were more of those than columns. */
  readonly reflectors?: Reflectors;
  /** The places of the rows that were eliminated, each against the pivot rows that it reaches. */
  readonly eliminated: Int32Array;
  /** A sweep for each of those, side by side. */
  readonly rotations: View;
}

/** Rows on their way to a parent: where Q keeps them, their entries, and those columns' places. */
interface LooseRows {
  readonly rows: Int32Array;
  readonly entries: View;
  readonly places: Int32Array;
}

/** A pivot row is eliminated against the later ones, and a loose row against all. */
function firstPivotFor(place: number, pivots: number): number {
  return place < pivots ? place + 1 : 0;
}

function sweepFor(place: number, pivots: number, rotations: View, used: number): Sweep {
  const keep = firstPivotFor(place, pivots);
  const own = columnRange(rotations, used, pivots - keep);
  return { rotations: own, keep, keepStep: 1, zero: place, zeroStep: 0 };
}

function sweepsOf({ pivots, eliminated, rotations }: Fold): Sweep[] {
  let used = 0;
  return Array.from(eliminated, (place) => {
    const sweep = sweepFor(place, pivots, rotations, used);
    used += sweep.rotations.cols;
    return sweep;
  });
}

/** C ← FC or FᴴC for the unitary F of one fold, where C has the rows of the fold. */
export function applyFold(C: View, fold: Fold, isAdjoint: boolean): void {
  const { reflectors, pivots } = fold;
  const sweeps = sweepsOf(fold);
  if (reflectors && isAdjoint) kernels().householderApply(rowRange(C, pivots), reflectors, true);
  for (const sweep of isAdjoint ? sweeps : sweeps.reverse()) kernels().rotate(C, sweep, !isAdjoint);
  if (reflectors && !isAdjoint) kernels().householderApply(rowRange(C, pivots), reflectors, false);
}

/** The rows of R in a front above the loose rows, row-major, and where Q keeps them all. */
function stackRows(own: View, ownRows: Int32Array, arrivals: readonly LooseRows[]) {
  const height = arrivals.reduce((total, { rows }) => total + rows.length, own.rows);
  const W = transposed(allocate(own.cols, height, own.dtype));
  const rows = new Int32Array(height);
  kernels().copy(rowRange(W, 0, own.rows), own, 'all');
  rows.set(ownRows);
  let first = own.rows;
  for (const loose of arrivals) {
    // The gather of a zero column, one past the entries, leaves the other columns zero.
    const sources = new Int32Array(own.cols).fill(loose.places.length);
    loose.places.forEach((place, j) => (sources[place] = j));
    const target = transposed(rowRange(W, first, loose.rows.length));
    kernels().gather(target, transposed(loose.entries), sources);
    rows.set(loose.rows, first);
    first += loose.rows.length;
  }
  return { W, rows };
}

/** The rows of W at these places that are not zero past the pivots, with a column of zeros added. */
function leaving(W: View, rows: Int32Array, eliminated: Int32Array, pivots: number) {
  const rest = columnRange(W, pivots);
  const sizes = columnNorms(transposed(rest), 'max');
  const places = eliminated.filter((place) => sizes[place] > 0);
  const entries = allocate(places.length, rest.cols + 1, W.dtype);
  kernels().gather(columnRange(entries, 0, rest.cols), rest, places);
  return { rows: places.map((place) => rows[place]), entries };
}

export interface Dependence {
  /** 1 for each column that depends on those before it. */
  readonly isDependent: Uint8Array;
  /** In the order that they follow the reflectors of the fronts. */
  readonly folds: readonly Fold[];
  /** 1 for each row of QᴴA that is zero for any A, because it is or was swapped with a padding row. */
  readonly isPadding: Uint8Array;
}

/**
 * Overwrites R. A column is dependent if its pivot, once the earlier ones have been dealt with, is at
 * most its tolerance. Its row of R is then made a row of the identity, which keeps R regular.
 */
export function dropDependentColumns(
  analysis: Analysis,
  R: View,
  tolerances: Float64Array,
): Dependence {
  const { fronts, parents, paddedRows } = analysis;
  const { pivotPointers, blockPointers, rowPointers, columnPointers } = fronts;
  const isDependent = new Uint8Array(tolerances.length);
  const isPadding = new Uint8Array(paddedRows).fill(1, analysis.rows);
  const folds: Fold[] = [];
  const waiting = new Map<number, LooseRows[]>();

  /** Where the pivot of column j, in front f, is in the array of R. */
  function pivotIndex(f: number, j: number): number {
    const step = pivotPointers[f + 1] - pivotPointers[f] + 1;
    return partsOf(R.dtype) * (R.offset + blockPointers[f] + (j - pivotPointers[f]) * step);
  }

  /** A padding row, or the last of a root, has nothing to rotate away. */
  function hasRowToFold(f: number): boolean {
    for (let j = pivotPointers[f], t = 0; j < pivotPointers[f + 1]; j++, t++) {
      if (R.data[pivotIndex(f, j)] > tolerances[j]) continue;
      const isLast = columnPointers[f] + t + 1 === columnPointers[f + 1];
      if (!isLast && !isPadding[fronts.rows[rowPointers[f] + t]]) return true;
    }
    return false;
  }

  /** A padding row is zero, so a rotation with it is a swap or does nothing. */
  function followPadding(rows: Int32Array, { rotations, keep, zero }: Sweep): void {
    for (let t = 0; t < rotations.cols && !isPadding[rows[zero]]; t++) {
      if (!isPadding[rows[keep + t]] || magnitudeAt(rotations, 1, t) === 0) continue;
      isPadding[rows[keep + t]] = 0;
      isPadding[rows[zero]] = 1;
    }
  }

  function foldFront(f: number, arrivals: readonly LooseRows[]): void {
    const own = frontBlock(fronts, R, f);
    const { rows: pivots, cols, dtype } = own;
    const ownRows = fronts.rows.subarray(rowPointers[f], rowPointers[f] + pivots);
    const { W, rows } = stackRows(own, ownRows, arrivals);

    let reflectors: Reflectors | undefined;
    if (W.rows - pivots > cols) {
      const loose = clone(rowRange(W, pivots));
      ({ reflectors } = reflect(loose, cols, 1, rowRange(W, pivots, cols)));
    }
    const looseCount = Math.min(W.rows - pivots, cols);

    const places: number[] = [];
    const sweeps: View[] = [];
    function eliminate(place: number): void {
      const first = firstPivotFor(place, pivots);
      const sweep = sweepFor(place, pivots, reserve(2, pivots - first, dtype), 0);
      kernels().eliminate(W, sweep, first, 1);
      if (paddedRows > analysis.rows) followPadding(rows, sweep);
      places.push(place);
      sweeps.push(sweep.rotations);
    }

    for (let place = pivots; place < pivots + looseCount; place++) eliminate(place);
    for (let t = 0; t < pivots; t++) {
      if (realAt(W, t, t) <= tolerances[pivotPointers[f] + t] && !isPadding[rows[t]]) eliminate(t);
    }

    const eliminated = Int32Array.from(places);
    folds.push({ rows, pivots, reflectors, eliminated, rotations: beside(sweeps) });
    const loose = leaving(W, rows, eliminated, pivots);
    if (loose.rows.length > 0) {
      const columns = fronts.columnPlaces.subarray(
        columnPointers[f] + pivots,
        columnPointers[f + 1],
      );
      if (!waiting.has(parents[f])) waiting.set(parents[f], []);
      waiting.get(parents[f])!.push({ ...loose, places: columns });
    }
    for (const place of eliminated) kernels().fill(rowRange(W, place, 1), 0, 0);
    kernels().copy(own, rowRange(W, 0, pivots), 'all');
  }

  for (let f = 0; f < parents.length; f++) {
    if (waiting.has(f) || hasRowToFold(f)) foldFront(f, waiting.get(f) ?? []);
    waiting.delete(f);
    for (let j = pivotPointers[f]; j < pivotPointers[f + 1]; j++) {
      if (R.data[pivotIndex(f, j)] > tolerances[j]) continue;
      isDependent[j] = 1;
      R.data[pivotIndex(f, j)] = 1;
    }
  }
  return { isDependent, folds, isPadding };
}
