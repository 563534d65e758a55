/**
 * Peters and Wilkinson (1970), section 5. Complete pivoting leaves the ill condition of A in U, so
 * the normal equations of L lose little.
 */
import { gramFactor } from '../../factor/cholesky-qr';
import { eliminate } from '../../factor/elimination';
import { denseTriangle } from '../../factor/triangular/dense';
import { multiplyBy, type Triangular } from '../../factor/triangular/triangular';
import { gram, product, solved } from '../../kernels/operations';
import { adjoint, columnRange, rowRange, type View } from '../../kernels/view';
import { choleskySolver, inBasis, permutationMatrix, type Selector, type Solver } from './solver';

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

/** Elimination that stops at the rank, where LU is the factorization of their equation 5.7. */
export const selectByElimination: Selector = (A, rank) => {
  const { L, U, order } = eliminate(A);
  const R = L.cols < rank ? undefined : gramFactor(gram(columnRange(L, 0, rank)));
  return R && { top: product(R, rowRange(U, 0, rank)), order };
};
