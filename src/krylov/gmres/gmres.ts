import { type DType, precision } from '../../kernels/dtype';
import { checkSquare } from '../../matrix/checks';
import { readOperand } from '../../matrix/input';
import type { Common, Like, MatrixInput, Storage, VectorInput } from '../../matrix/types';
import { deferred, integer, oneOf, readOptions } from '../../options';
import { agree, termsOf } from '../../orthogonal/group/agreement';
import { ORTHOGONALIZATION_METHODS } from '../../orthogonal/methods';
import { Orthogonalizer, type Settings } from '../../orthogonal/orthogonalizer';
import type { OrthogonalizationMethod } from '../../orthogonal/types';
import { checkProblem, ITERATIVE_READERS, Run } from '../iteration';
import { readMapSource } from '../linear-map';
import { ARNOLDI_READERS, readOrthogonalization } from '../orthogonalization';
import { type Preconditioner, readPreconditioner } from '../preconditioners';
import type { ArnoldiOptions, IterativeOptions, IterativeResult, OperatorInput } from '../types';
import { solveInAnyUnits } from './equilibrated';
import { RecentFirst } from './recent-first';
import type { KrylovBasis } from './s-step';
import { Sketched } from './sketched';

/** The options of `gmres`. */
export interface GmresOptions<D extends DType = 'float64'>
  extends IterativeOptions, Omit<ArnoldiOptions, 'orthogonalization'> {
  /**
   * As for `arnoldi`; or `'sketched'`, which makes only a sketch of the basis orthonormal, and so
   * minimizes the sketch of the residual, for as long as each cycle divides the residual by 4.
   */
  orthogonalization?: OrthogonalizationMethod | 'sketched' | undefined;
  /** The steps between restarts, by default 30. Above n it means none. */
  restart?: number | undefined;
  /**
   * Applied on the right, so that the residual minimized is that of Ax = b. Either from `jacobi`,
   * `ssor` or `ilu0`, or a fixed linear map near A⁻¹: a matrix, an operator, or a function that
   * writes its product with x into `out`.
   */
  preconditioner?:
    Preconditioner<DType> | OperatorInput | ((x: Storage<D>, out: Storage<D>) => void) | undefined;
  /**
   * How many products share one orthogonalization, by default 1. About 5 is much faster on a large
   * problem. A step too long for the precision is shortened.
   */
  sStep?: number | undefined;
  /** The polynomials of `sStep`. By default `'newton'`, which allows longer steps. */
  basis?: KrylovBasis | undefined;
  /**
   * The columns in a big panel of a two-stage `orthogonalization`, by default 64. A whole cycle takes
   * the fewest messages, but convergence within a panel is seen only at its end.
   */
  panelSize?: number | undefined;
}

const READERS = {
  ...ITERATIVE_READERS,
  restart: integer(1),
  preconditioner: deferred,
  sStep: integer(1),
  basis: oneOf<KrylovBasis>(['newton', 'monomial']),
  panelSize: integer(1),
  ...ARNOLDI_READERS,
  orthogonalization: oneOf([...ORTHOGONALIZATION_METHODS, 'sketched']),
};

function readArguments(A: unknown, b: unknown, given: unknown) {
  const options = readOptions(given, READERS);
  const source = readMapSource(A, 'A');
  checkSquare(source, 'A');
  const operand = readOperand(b, 'b');
  const { rows, cols, dtype } = checkProblem(source, operand, options).B;
  const { orthogonalization: name, preconditioner } = options;
  // The sketched basis has the options of the method whose first stage it is.
  const orthogonalization = name === 'sketched' ? 'randomized-cholqr' : name;
  const { settings, terms: stepTerms } = readOrthogonalization(
    { ...options, orthogonalization },
    dtype,
  );
  const inverseOver =
    preconditioner === undefined ? undefined : readPreconditioner(preconditioner, rows, dtype);
  const terms = () => ({
    'the columns of b': cols,
    'the form of A': `a ${source.dtype} ${source.isStored ? 'matrix' : 'operator'}`,
    'whether x0 is given': options.x0 !== undefined,
    dtype,
    ...termsOf(options, [
      'tolerance',
      'maxIterations',
      'restart',
      'sStep',
      'basis',
      'orthogonalization',
    ]),
    ...stepTerms,
  });
  return { options, source, operand, settings, inverseOver, rows, terms };
}

/** For cycles of `restart` steps from a block like B. */
function orthogonalizerFor(name: string, settings: Settings, { B }: Run, restart: number) {
  if (name !== 'auto' && name !== 'sketched') return new Orthogonalizer(settings);
  // The residual that GMRES minimizes is off only by the loss of orthogonality, as a share of itself.
  const loose = { ...settings, tolerance: Math.sqrt(precision(B.dtype).unitRoundoff) };
  if (name === 'auto') return new RecentFirst(B.cols, loose);
  return new Sketched(Math.min((restart + 1) * B.cols, settings.partition?.total ?? B.rows), loose);
}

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
  const read = agree('gmres', options, () => readArguments(A, b, options));
  const { partition } = read;
  const { restart = 30, sStep = 1, basis = 'newton', orthogonalization = 'auto' } = read.options;
  const run = new Run(read.source, read.operand, read.options, partition);
  const settings = { ...read.settings, partition };
  const longestCycle = Math.min(restart, read.options.maxIterations ?? restart);
  const orthogonalizer = orthogonalizerFor(orthogonalization, settings, run, longestCycle);
  const precondition = read.inverseOver?.(partition);
  const plan = { restart, sStep, basis, orthogonalizer, precondition };
  const { reason, residualNorm } = solveInAnyUnits(run, plan);
  return run.result(reason, residualNorm);
}
