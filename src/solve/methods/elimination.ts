/**
 * Peters and Wilkinson (1970), section 5. Complete pivoting leaves the ill condition of A in U, so
 * the normal equations of L lose little.
 */
import { eliminate } from '../../factor/elimination';
import { denseTriangle } from '../../factor/triangular/dense';
import { multiplyBy, type Triangular } from '../../factor/triangular/triangular';
import { solved } from '../../kernels/operations';
import { adjoint, type View } from '../../kernels/view';
import { choleskySolver, inBasis, permutationMatrix, type Solver } from './solver';

export function eliminationSolver(A: View): Solver {
  const { L, U, order } = eliminate(A);
  const lower = choleskySolver(L);
  const solver: Solver = {
    root: { R: denseTriangle(multiplyBy(lower.root.R as Triangular, U)) },
    stability: 'columnwise',
    errorFactor: lower.errorFactor ** 2,
    solve(f, g) {
      const { x, y } = lower.solve(f, solved(adjoint(U), 'lower', g));
      return { x: solved(U, 'upper', x), y };
    },
  };
  return inBasis(solver, permutationMatrix(order, A.dtype));
}
