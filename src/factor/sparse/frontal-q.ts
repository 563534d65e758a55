/** The Q of a sparse QR, as a kind of `Unitary`: the reflectors of the fronts, and then the folds. */
import { kernels } from '../../kernels/backend';
import type { DType } from '../../kernels/dtype';
import type { Fronts } from '../../kernels/fronts';
import { placeRows, selectRows, stack } from '../../kernels/operations';
import { partsFor, rowRange, type View } from '../../kernels/view';
import type { Operations } from '../unitary-operations';
import { applyFold, type Fold } from './dependent-columns';

export interface FrontalQ {
  readonly kind: 'fronts';
  /** Complex also when the reflectors are real, and act on each part in turn. */
  readonly dtype: DType;
  readonly fronts: Fronts;
  readonly reflectors: View;
  readonly folds: readonly Fold[];
  /** Those that the reflectors and folds act on: the rows of A, and then zero rows. */
  readonly paddedRows: number;
  /** Row i of QᴴC is row `order[i]` of what they leave. The rows of R come first. */
  readonly order: Int32Array;
}

function transform({ fronts, reflectors, folds }: FrontalQ, C: View, isAdjoint: boolean): void {
  if (isAdjoint) kernels().frontalApply(C, fronts, reflectors, true);
  for (const fold of isAdjoint ? folds : folds.toReversed()) {
    const rows = selectRows(C, fold.rows);
    applyFold(rows, fold, isAdjoint);
    kernels().scatter(C, rows, fold.rows);
  }
  if (!isAdjoint) kernels().frontalApply(C, fronts, reflectors, false);
}

export const frontalOperations: Operations<FrontalQ> = {
  describe: ({ order, dtype }) => ({ rows: order.length, dtype }),
  convert: (Q, dtype) => ({ ...Q, dtype }),
  apply(Q, C, isAdjoint) {
    const padded = isAdjoint ? stack([C], Q.paddedRows) : placeRows(C, Q.order, Q.paddedRows);
    for (const part of partsFor(padded, Q.reflectors.dtype)) transform(Q, part, isAdjoint);
    if (isAdjoint) kernels().gather(C, padded, Q.order);
    else kernels().copy(C, rowRange(padded, 0, C.rows), 'all');
  },
};
