/** The ways to hold an orthonormal basis for one range of rows (Dreier and Engwer, sections 2 and 3). */
import { factorize } from '../../factor/factorize';
import { applyUnitary, type Unitary } from '../../factor/unitary';
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import type { DType } from '../../kernels/dtype';
import { clone, stack } from '../../kernels/operations';
import { block, columnRange, rowRange, type View } from '../../kernels/view';

/** An orthonormal basis, held in any form. Rows may be added below it, where it is zero. */
export interface ImplicitBasis {
  /** Forgets all but k columns, takes in X after them, and returns the coordinates of X. */
  extend(X: View, k: number): View;
  /** Y ← the vectors with coordinates C. */
  combine(Y: View, C: View): void;
}

/** Takes the step in place on W, against V, and returns [S; R]. */
export type Solver = (W: View, V: View) => View;

/** The columns themselves, with room for rows×width. */
export function asColumns(rows: number, width: number, dtype: DType, solve: Solver): ImplicitBasis {
  const storage = allocate(rows, width, dtype);
  return {
    extend(X, k) {
      const W = block(storage, 0, k, X.rows, X.cols);
      kernels().copy(W, X, 'all');
      kernels().fill(rowRange(columnRange(storage, k, X.cols), X.rows), 0, 0);
      return solve(W, block(storage, 0, 0, X.rows, k));
    },
    combine: (Y, C) => kernels().multiply(Y, block(storage, 0, 0, Y.rows, C.rows), C, 1, 0),
  };
}

/** Algorithm 2.6: a product of Householder reflectors. */
export function asReflectors(): ImplicitBasis {
  let factors: { Q: Unitary; first: number; rows: number }[] = [];
  return {
    extend(X, k) {
      factors = factors.filter(({ first }) => first < k);
      const A = clone(X);
      for (const { Q, first, rows } of factors) applyUnitary(Q, rowRange(A, first, rows), true);
      const options = { method: 'householder', overwrite: true, name: 'X' } as const;
      const { Q, R } = factorize(rowRange(A, k), options);
      factors.push({ Q, first: k, rows: A.rows - k });
      return stack([rowRange(A, 0, k), R]);
    },
    combine(Y, C) {
      kernels().copy(rowRange(Y, 0, C.rows), C, 'all');
      kernels().fill(rowRange(Y, C.rows), 0, 0);
      for (const { Q, first, rows } of factors.toReversed()) {
        applyUnitary(Q, rowRange(Y, first, rows), false);
      }
    },
  };
}

/** For a range with too few rows to be worth reducing: they are their own coordinates. */
export const asIdentity: ImplicitBasis = {
  extend: (X) => X,
  combine: (Y, C) => kernels().copy(Y, C, 'all'),
};
