/**
 * Peters and Wilkinson (1970), section 5. Complete pivoting leaves the ill condition of A in U, so
 * the normal equations of L lose little.
 */
import { denseTriangle } from '../../factor/triangular/dense';
import { multiplyBy, type Triangular } from '../../factor/triangular/triangular';
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { clone, columnNorms, identityPermutation, solved } from '../../kernels/operations';
import {
  adjoint,
  block,
  broadcast,
  column,
  columnRange,
  setEntry,
  transposed,
  type View,
} from '../../kernels/view';
import { choleskySolver, inBasis, permutationMatrix, type Solver } from './solver';

function largestColumn(A: View): number {
  const sizes = columnNorms(A, 'max');
  return sizes.reduce((best, size, j) => (size > sizes[best] ? j : best), 0);
}

function swapColumns(A: View, j: number, l: number): void {
  if (j === l) return;
  const saved = clone(column(A, j));
  kernels().copy(column(A, j), column(A, l), 'all');
  kernels().copy(column(A, l), saved, 'all');
}

/** A[:, order] = LU. Rows stay in place, so L is a unit lower trapezoid with its rows permuted. */
function eliminate(A: View): { L: View; U: View; order: Int32Array } {
  const L = clone(A);
  const U = allocate(A.cols, A.cols, A.dtype);
  const order = identityPermutation(A.cols);
  for (let j = 0; j < A.cols; j++) {
    const chosen = j + largestColumn(columnRange(L, j));
    swapColumns(L, j, chosen);
    swapColumns(U, j, chosen);
    [order[j], order[chosen]] = [order[chosen], order[j]];

    const multipliers = column(L, j);
    const i = largestColumn(transposed(multipliers));
    kernels().copy(block(U, j, j, 1), block(L, i, j, 1), 'all');
    kernels().scale(multipliers, multipliers, broadcast(block(U, j, j, 1, 1), A.rows, 1), 'divide');
    setEntry(L, i, j, 1);
    kernels().multiply(columnRange(L, j + 1), multipliers, block(U, j, j + 1, 1), -1, 1);
  }
  return { L, U, order };
}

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
