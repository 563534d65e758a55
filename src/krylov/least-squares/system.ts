/** Plain least-squares problems that stand for one with weights or a ridge, so that no method knows of them. */
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import {
  sparseAdjoint,
  sparseScaledColumns,
  sparseScaledRows,
  withIdentity,
} from '../../kernels/csr-transforms';
import type { Csr } from '../../kernels/kernels';
import { rowRange, type View } from '../../kernels/view';
import { type LinearMap, type Magnitudes, scaledProduct, sparseMap } from '../linear-map';
import type { TwoWayMap } from './recurrence';

/** min ‖Az − b‖, with the iterate z, whose leading entries are x. */
export interface System {
  readonly A: TwoWayMap & LinearMap;
  readonly b: View;
  readonly z: View;
}

type Factors = Float64Array | undefined;

function times(x: Float64Array, factors: Factors): Float64Array {
  return factors ? x.map((entry, i) => entry * factors[i]) : x;
}

function sparseScaled(S: Csr, left: Factors, right: Factors): Csr {
  const byRows = left ? sparseScaledRows(S, left) : S;
  return right ? sparseScaledColumns(byRows, right) : byRows;
}

/** diag(left)·A·diag(right). Absent factors are ones. */
export function scaledMap(A: System['A'], left: Factors, right: Factors): System['A'] {
  const { rows, cols, entries, magnitudes } = A;
  return {
    rows,
    cols,
    apply: scaledProduct(left, A.apply, right),
    applyAdjoint: scaledProduct(right, A.applyAdjoint, left),
    entries: entries && (() => sparseScaled(entries(), left, right)),
    magnitudes: magnitudes && {
      rowSums: (weights) =>
        times(magnitudes.rowSums(weights ? times(weights, right) : right), left),
      columnSums: (weights) =>
        times(magnitudes.columnSums(weights ? times(weights, left) : left), right),
    },
  };
}

/**
 * Of [A; δI]. A row of the ridge counts as no lighter than the lightest of A: a slight ridge is meant
 * to be slight, and equilibration would make it as strong as the data.
 */
function stackedMagnitudes({ rowSums, columnSums }: Magnitudes, A: TwoWayMap, delta: number) {
  return {
    rowSums(weights?: Float64Array) {
      const data = rowSums(weights);
      const lightest = data.reduce(
        (least, sum) => (sum > 0 && sum < least ? sum : least),
        Infinity,
      );
      const sums = new Float64Array(A.rows + A.cols);
      sums.set(data);
      for (let j = 0; j < A.cols; j++)
        sums[A.rows + j] = Math.max(delta * (weights?.[j] ?? 1), lightest);
      return sums;
    },
    columnSums: (weights?: Float64Array) =>
      columnSums(weights?.subarray(0, A.rows)).map(
        (sum, j) => sum + delta * (weights?.[A.rows + j] ?? 1),
      ),
  };
}

/** [A; δI]·x ≈ [b; 0]. */
export function stacked({ A, b, z }: System, delta: number): System {
  const { rows, cols, entries, magnitudes } = A;
  const padded = allocate(rows + cols, 1, b.dtype);
  kernels().copy(rowRange(padded, 0, rows), b, 'all');
  const tall: System['A'] = {
    rows: rows + cols,
    cols,
    apply(y, x, alpha, beta) {
      A.apply(rowRange(y, 0, rows), x, alpha, beta);
      kernels().add(rowRange(y, rows), x, alpha * delta, beta);
    },
    applyAdjoint(x, y, alpha, beta) {
      A.applyAdjoint(x, rowRange(y, 0, rows), alpha, beta);
      kernels().add(x, rowRange(y, rows), alpha * delta, 1);
    },
    entries: entries && (() => sparseAdjoint(withIdentity(sparseAdjoint(entries()), delta))),
    magnitudes: magnitudes && stackedMagnitudes(magnitudes, A, delta),
  };
  return { A: tall, b: padded, z };
}

/**
 * [A δI]·[x; y] = b, which is consistent, as the row methods need. Its shortest solution holds the
 * x of `stacked`, and only a start in the row space leads there: hence zero.
 */
export function widened(S: Csr, b: View, delta: number): System {
  const A = sparseMap(withIdentity(S, delta));
  return { A, b, z: allocate(A.cols, 1, b.dtype) };
}
