/**
 * Modified Gram-Schmidt (Björck 1967). Its Q is not orthogonal, yet the solution is backward stable
 * if b is swept like a column and never multiplied by Qᴴ (Leon, Björck and Gander 2013, section 6.2).
 */
import { denseTriangle } from '../../factor/triangular/dense';
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { solved } from '../../kernels/operations';
import { adjoint, column, columnRange, rowRange, type View } from '../../kernels/view';
import { type Coefficients, Orthogonalizer } from '../../orthogonal/orthogonalizer';
import { sweep } from '../../orthogonal/sweep';
import type { Selector, Solver } from './solver';

function sweptFactors(A: View, pivoting?: 'column'): Coefficients & { Q: View } {
  const Q = allocate(A.rows, A.cols, A.dtype);
  return { ...new Orthogonalizer({ method: 'mgs', pivoting }).step(Q, A, columnRange(Q, 0, 0)), Q };
}

export function gramSchmidtSolver(A: View): Solver {
  const { Q, R } = sweptFactors(A);
  return {
    root: { R: denseTriangle(R) },
    stability: 'columnwise',
    errorFactor: 1,
    solve(f, g) {
      const h = solved(adjoint(R), 'lower', g);
      const c = sweep(f, Q);
      kernels().add(c, h, -1, 1);
      for (let j = Q.cols - 1; j >= 0; j--) {
        sweep(f, column(Q, j));
        kernels().multiply(f, column(Q, j), rowRange(h, j, 1), 1, 1);
      }
      return { x: solved(R, 'upper', c), y: f };
    },
  };
}

/** Sweeps with column pivoting, cut at the rank (Peters and Wilkinson 1970, section 7). Needs m ≥ n. */
export const selectBySweeps: Selector = (A, rank) => {
  if (A.rows < A.cols) return undefined;
  const { R, permutation } = sweptFactors(A, 'column');
  return permutation && { top: rowRange(R, 0, rank), order: permutation };
};
