import { kernels } from '../kernels/backend';
import type { Reflectors } from '../kernels/kernels';
import { clone, product } from '../kernels/operations';
import { adjoint, columnRange, type View } from '../kernels/view';
import { convertReflectors, reflect } from './householder-qr';
import type { Operations } from './unitary-operations';

/** Orthonormal columns stored as they are, which stand for any unitary matrix that starts with them. */
export interface Explicit {
  readonly kind: 'explicit';
  readonly columns: View;
  /**
   * The rest of that matrix, found on first need. The R of orthonormal columns is the identity, so
   * their reflectors reproduce them.
   */
  completion?: Reflectors;
}

function complete(Q: Explicit): Reflectors {
  return (Q.completion ??= reflect(clone(Q.columns), Q.columns.cols).reflectors);
}

export const explicitOperations: Operations<Explicit> = {
  describe: ({ columns }) => columns,
  // Completed first: another precision could choose other signs, and so another matrix.
  convert: (Q, dtype) => ({
    kind: 'explicit',
    columns: clone(Q.columns, dtype),
    completion: convertReflectors(complete(Q), dtype),
  }),
  apply: (Q, C, isAdjoint) => kernels().householderApply(C, complete(Q), isAdjoint),
  expand({ columns }, cols, top) {
    const needed = top?.rows ?? cols;
    if (needed > columns.cols) return undefined;
    const leading = columnRange(columns, 0, needed);
    return top === undefined ? leading : product(leading, top);
  },
  project({ columns }, C, rows) {
    return rows > columns.cols ? undefined : product(adjoint(columnRange(columns, 0, rows)), C);
  },
};
