import { type DType, precision } from '../../kernels/dtype';
import { checkSquare } from '../../matrix/checks';
import { readOperand } from '../../matrix/input';
import type { Common, Like, MatrixInput, Storage, VectorInput } from '../../matrix/types';
import { deferred, integer, oneOf, readOptions } from '../../options';
import { ARNOLDI_READERS, orthogonalizerOf } from '../arnoldi';
import { ITERATIVE_READERS, Run } from '../iteration';
import { readMapSource } from '../linear-map';
import { type Preconditioner, readPreconditioner } from '../preconditioners';
import type { ArnoldiOptions, IterativeOptions, IterativeResult, OperatorInput } from '../types';
import { solveInAnyUnits } from './equilibrated';
import { RecentFirst } from './recent-first';
import type { KrylovBasis } from './s-step';

/** The options of `gmres`. */
export interface GmresOptions<D extends DType = 'float64'>
  extends IterativeOptions, ArnoldiOptions {
  /** The steps between restarts, by default 30. Above n it means none. */
  restart?: number;
  /**
   * Applied on the right, so that the residual minimized is that of Ax = b. Either from `jacobi`,
   * `ssor` or `ilu0`, or a fixed linear map near A⁻¹: a matrix, an operator, or a function that
   * writes its product with x into `out`.
   */
  preconditioner?:
    Preconditioner<DType> | OperatorInput | ((x: Storage<D>, out: Storage<D>) => void);
  /**
   * How many products share one orthogonalization, by default 1. About 5 is much faster on a large
   * problem. A step too long for the precision is shortened.
   */
  sStep?: number;
  /** The polynomials of `sStep`. By default `'newton'`, which allows longer steps. */
  basis?: KrylovBasis;
}

const READERS = {
  ...ITERATIVE_READERS,
  restart: integer(1),
  preconditioner: deferred,
  sStep: integer(1),
  basis: oneOf<KrylovBasis>(['newton', 'monomial']),
  ...ARNOLDI_READERS,
};

/**
 * Solves Ax = b for a square A by restarted GMRES. A matrix b is solved as one block, whose columns
 * may be dependent. x has converged if ‖b − Ax‖ ≤ tolerance·‖b‖ in every column, by a residual
 * computed afresh. If A is stored, that must also hold, within a factor of 10, with the equations
 * scaled to one size. Not converging is a result, not an error.
 *
 * A step costs a product with A and O(n·restart) for each column of b, and memory is `restart` + 5
 * vectors for each.
 *
 * @throws `ERR_SHAPE`; `ERR_NOT_FINITE`, also for what an operator writes; `ERR_INVALID_ARGUMENT`,
 * also for an operator that throws; `ERR_TOO_LARGE`.
 */
export function gmres<A extends OperatorInput, B extends VectorInput | MatrixInput>(
  A: A,
  b: B,
  options?: GmresOptions<NoInfer<Common<A, B>>>,
): IterativeResult<Like<B, Common<A, B>>> {
  const settings = readOptions(options, READERS);
  const { restart = 30, sStep = 1, basis = 'newton', preconditioner } = settings;
  const source = readMapSource(A, 'A');
  checkSquare(source, 'A');
  const run = new Run(source, readOperand(b, 'b'), settings);
  const { rows, cols, dtype } = run.X;
  // The residual that GMRES minimizes is off only by the loss of orthogonality, as a share of itself.
  const named = orthogonalizerOf(settings);
  const orthogonalizer =
    named.method === 'auto'
      ? new RecentFirst(cols, Math.sqrt(precision(dtype).unitRoundoff))
      : named;
  const precondition =
    preconditioner === undefined ? undefined : readPreconditioner(preconditioner, rows, dtype);
  const plan = { restart, sStep, basis, orthogonalizer, precondition };
  const { reason, residualNorm } = solveInAnyUnits(run, plan);
  return run.result(reason, residualNorm);
}
