/**
 * Modified Gram-Schmidt (Björck 1967). Its Q is not orthogonal, yet the solution is backward stable
 * if b is swept like a column and never multiplied by Qᴴ (Leon, Björck and Gander 2013, section 6.2).
 */
import { denseTriangle } from '../../factor/triangular/dense';
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { solved } from '../../kernels/operations';
import { adjoint, column, columnRange, rowRange, type View } from '../../kernels/view';
import { Orthogonalizer } from '../../orthogonal/orthogonalizer';
import { sweep } from '../../orthogonal/sweep';
import type { Solver } from './solver';

export function gramSchmidtSolver(A: View): Solver {
  const Q = allocate(A.rows, A.cols, A.dtype);
  const { R } = new Orthogonalizer({ method: 'mgs' }).step(Q, A, columnRange(Q, 0, 0));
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
