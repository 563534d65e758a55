/**
 * Which linear functions gᵀx of the unknowns a matrix of low rank determines: those whose g lies in
 * its row space, and so has entries that depend on each other as its columns do.
 */
import { selectIndependent } from '../../factor/dependencies';
import { denseTriangle } from '../../factor/triangular/dense';
import { kernels } from '../../kernels/backend';
import {
  columnNorms,
  pick,
  scaleColumns,
  scaledRows,
  scaleRows,
  selectRows,
  solved,
} from '../../kernels/operations';
import { adjoint, columnRange, type View } from '../../kernels/view';
import type { KnownDependence } from './dependence';
import { type Root, rootOfKept, whitened } from './root';

/** The dropped columns are the kept ones times N, to within `noise`. */
export interface RowSpace extends KnownDependence {
  /** Of the fit by the kept columns. */
  readonly root: Root;
  /** The norm of the error in each column, dropped or kept. */
  readonly noise: Float64Array;
}

/**
 * From the factor R of a matrix of known rank. Its columns are those of the unknowns `columns`, and
 * `noise` has an entry for every unknown. No coefficient of N is rounded to zero, since their errors
 * cancel in Nᴴg.
 */
export function rowSpaceOf(
  R: View,
  rank: number,
  columns: Int32Array,
  noise: Float64Array,
): RowSpace {
  // In proportion to their noise, and of size 1 at most.
  const [norms, errors] = [columnNorms(R), pick(noise, columns)];
  const clearest = norms.reduce((most, norm, j) => Math.max(most, norm && norm / errors[j]), 1);
  const { top, order, units } = selectIndependent(
    R,
    rank,
    errors.map((error) => clearest * error || 1),
  );
  scaleColumns(top, top, units);
  const ordered = order.map((j) => columns[j]);
  const [kept, R11] = [ordered.subarray(0, rank), columnRange(top, 0, rank)];
  return {
    kept,
    dropped: ordered.subarray(rank),
    N: solved(R11, 'upper', columnRange(top, rank)),
    root: rootOfKept(denseTriangle(R11), kept, noise.length),
    noise,
  };
}

/**
 * Sets to Infinity the standard error of each column g of G whose gᵀx is not estimable. An error δ in
 * a dependence moves Nᴴg by up to ‖δ‖·‖Kᴴg‖, and so much is allowed.
 */
export function withUndetermined(errors: Float64Array, G: View, rowSpace?: RowSpace): Float64Array {
  if (rowSpace === undefined) return errors;
  const { kept, dropped, N, root, noise } = rowSpace;
  const inherited = columnNorms(scaledRows(N, pick(noise, kept)), 'one');
  const slack = inherited.map((part, l) => part + noise[dropped[l]] || Number.MIN_VALUE);
  const misfit = selectRows(G, dropped);
  kernels().multiply(misfit, adjoint(N), selectRows(G, kept), -1, 1);
  scaleRows(misfit, misfit, slack, 'divide');
  const [misfits, allowed] = [columnNorms(misfit, 'max'), columnNorms(whitened(root, G))];
  return errors.map((error, i) => (misfits[i] <= allowed[i] ? error : Infinity));
}
