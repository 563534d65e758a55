import type { DType } from '../kernels/dtype';
import type { Arnoldi } from '../krylov/arnoldi';
import type { GmresOptions } from '../krylov/gmres/gmres';
import type { LstsqIterativeOptions } from '../krylov/least-squares/lstsq-iterative';
import type { Preconditioner, SsorOptions } from '../krylov/preconditioners';
import type { ArnoldiOptions, IterativeResult, OperatorInput } from '../krylov/types';
import type { Matrix } from '../matrix/matrix';
import type { Common, DTypeOf, Like, MatrixInput, VectorInput } from '../matrix/types';
import { run } from './run';
import type { CallOptions, EagerOptions } from './types';

/**
 * The Arnoldi process in a worker, with the guarantee, cost and errors of the synchronous
 * `arnoldi`. An operator runs on the caller's thread.
 */
export function arnoldi<A extends OperatorInput, Start extends VectorInput | MatrixInput>(
  A: A,
  start: Start,
  steps: number,
  options?: Omit<ArnoldiOptions, 'group'> & EagerOptions<'ritz'>,
): Promise<Arnoldi<Common<A, Start>>> {
  return run('arnoldi', [A, start, steps], options);
}

/**
 * Restarted GMRES in a worker, with the guarantee, cost and errors of the synchronous `gmres`.
 * Operators and `onIteration` run on the caller's thread while the worker waits; `onProgress`
 * reports the steps without that wait.
 */
export function gmres<A extends OperatorInput, B extends VectorInput | MatrixInput>(
  A: A,
  b: B,
  options?: Omit<GmresOptions<NoInfer<Common<A, B>>>, 'group'> & CallOptions,
): Promise<IterativeResult<Like<B, Common<A, B>>>> {
  return run('gmres', [A, b], options);
}

/**
 * Iterative least squares in a worker, with the guarantee, cost and errors of the synchronous
 * `lstsqIterative`. Operators and `onIteration` run on the caller's thread while the worker waits;
 * `onProgress` reports the steps without that wait.
 */
export function lstsqIterative<A extends OperatorInput, B extends VectorInput | Matrix<DType>>(
  A: A,
  b: B,
  options?: LstsqIterativeOptions & CallOptions,
): Promise<IterativeResult<Like<B, Common<A, B>>>> {
  return run('lstsqIterative', [A, b], options);
}

/**
 * The diagonal of A, taken in a worker, with the guarantee, cost and errors of the synchronous
 * `jacobi`.
 */
export function jacobi<A extends MatrixInput>(
  A: A,
  options?: CallOptions,
): Promise<Preconditioner<DTypeOf<A>>> {
  return run('jacobi', [A], options);
}

/**
 * The SSOR preconditioner, built in a worker, with the guarantee, cost and errors of the
 * synchronous `ssor`.
 */
export function ssor<A extends MatrixInput>(
  A: A,
  options?: SsorOptions & CallOptions,
): Promise<Preconditioner<DTypeOf<A>>> {
  return run('ssor', [A], options);
}

/** Incomplete LU in a worker, with the guarantee, cost and errors of the synchronous `ilu0`. */
export function ilu0<A extends MatrixInput>(
  A: A,
  options?: CallOptions,
): Promise<Preconditioner<DTypeOf<A>>> {
  return run('ilu0', [A], options);
}
