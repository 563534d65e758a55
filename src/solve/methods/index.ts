/** The methods by name. */
import { factorize } from '../../factor/factorize';
import { pivotedQR } from '../../factor/pivoted-qr';
import { decomposeSingular } from '../../factor/svd/svd';
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { converted } from '../../kernels/operations';
import { diagonal, vectorView, type View } from '../../kernels/view';
import type { LstsqMethod } from '../problem';
import { eliminationSolver, selectByElimination } from './elimination';
import { gramSchmidtSolver, selectBySweeps } from './gram-schmidt';
import { rileySolver } from './riley';
import {
  choleskySolver,
  inBasis,
  type Method,
  normalSolver,
  orthogonalSolver,
  permutationMatrix,
  rowwiseSolver,
  type Selector,
  type Solver,
} from './solver';

function pivotedSolver(A: View, sortRows: boolean): Solver {
  const factors = pivotedQR(A, { sortRows });
  const solver = sortRows ? rowwiseSolver(factors) : orthogonalSolver(factors);
  return inBasis(solver, permutationMatrix(factors.permutation, A.dtype));
}

function singularSolver(A: View): Solver {
  const { U, s, V } = decomposeSingular(A);
  const R = allocate(s.length, s.length, A.dtype);
  kernels().copy(diagonal(R), converted(vectorView(s), A.dtype), 'all');
  return inBasis(orthogonalSolver({ Q: { kind: 'explicit', columns: U }, R }), V);
}

/** Sorted rows and pivoted columns: the QR for rows of very different weight. */
export const rowwise: Method = (A) => pivotedSolver(A, true);

export const methods: Record<LstsqMethod, Method> = {
  qr: (A) => orthogonalSolver(factorize(A)),
  cod: (A) => pivotedSolver(A, false),
  svd: singularSolver,
  mgs: gramSchmidtSolver,
  lu: eliminationSolver,
  normal: choleskySolver,
  seminormal: (A) => ({ ...normalSolver(A, factorize(A).R), contractionFactor: 1 }),
  riley: rileySolver,
};

export const LSTSQ_METHODS = Object.keys(methods) as LstsqMethod[];

/** These have no way to choose among many solutions. */
export const FULL_RANK_METHODS: readonly string[] = ['qr', 'normal', 'seminormal'];

/** These choose among dependent columns by their own pivoting, and the others by that of QR. */
export const selectors: Partial<Record<LstsqMethod | 'auto', Selector>> = {
  mgs: selectBySweeps,
  lu: selectByElimination,
};
