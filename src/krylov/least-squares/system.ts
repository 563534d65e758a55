/** Plain least-squares problems that stand for one with a ridge, so that no method knows of ridges. */
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { sparseAdjoint, withIdentity } from '../../kernels/csr-transforms';
import type { Csr } from '../../kernels/kernels';
import { rowRange, type View } from '../../kernels/view';
import { sparseMap } from '../linear-map';
import type { TwoWayMap } from './method';

/** min ‖Az − b‖, with the iterate z, whose leading entries are x. */
export interface System {
  readonly A: TwoWayMap & { readonly entries?: () => Csr };
  readonly b: View;
  readonly z: View;
}

/** [A; δI]·x ≈ [b; 0]. */
export function stacked({ A, b, z }: System, delta: number): System {
  const { rows, cols, entries } = A;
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
