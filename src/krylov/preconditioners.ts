import { checkPrivate, invalid, OrthantError, PRIVATE } from '../errors';
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { compact } from '../kernels/compact';
import { sparseConverted, sparseDiagonal } from '../kernels/csr-transforms';
import { type DType, promote } from '../kernels/dtype';
import type { Csr } from '../kernels/kernels';
import { clone, converted, entryNorm } from '../kernels/operations';
import { broadcast, magnitudeAt, type View } from '../kernels/view';
import { checkFinite, checkNoOverflow, checkRows, checkSquare, shapeOf } from '../matrix/checks';
import { readOperand } from '../matrix/input';
import { toLike } from '../matrix/output';
import type { DTypeOf, Like, MatrixInput, Promote, VectorInput } from '../matrix/types';
import { readOptions, real, refuseOptions } from '../options';
import type { Partition } from '../orthogonal/group/partition';
import { readMapSource } from './linear-map';

/** M = (D + L)D⁻¹(D + U), the form of all three. @internal */
export interface PreconditionerState {
  /** The diagonal of D⁻¹. */
  readonly weights: View;
  /** L and U are its strict triangles; without it they are zero. */
  readonly triangles?: Csr;
}

/** Y ← M⁻¹X. @internal */
export type Inverse = (Y: View, X: View) => void;

/** An approximation M of a matrix that is cheap to solve with. It is immutable, and can be reused. */
export class Preconditioner<D extends DType = 'float64'> {
  /** The number of rows. */
  readonly rows: number;
  /** The number of columns, which is the same. */
  readonly cols: number;
  /** The type of the entries. */
  readonly dtype: D;
  readonly #state: PreconditionerState;

  private constructor(key: symbol, state: unknown) {
    checkPrivate(key, 'Preconditioner', 'jacobi, ssor or ilu0');
    this.#state = compact(state as PreconditionerState);
    this.rows = this.cols = this.#state.weights.rows;
    this.dtype = this.#state.weights.dtype as D;
  }

  /** @internal */
  static adopt<D extends DType>(state: PreconditionerState): Preconditioner<D> {
    return new Preconditioner<D>(PRIVATE, state);
  }

  /** @internal */
  static stateOf(M: Preconditioner<DType>): PreconditionerState {
    return M.#state;
  }

  /** M⁻¹b, at about the cost of a product with the matrix. @throws `ERR_SHAPE`, `ERR_NOT_FINITE`. */
  solve<Input extends MatrixInput | VectorInput>(b: Input): Like<Input, Promote<D, DTypeOf<Input>>>;
  solve<Input extends MatrixInput | VectorInput>(
    b: Input,
    options?: unknown,
  ): Like<Input, Promote<D, DTypeOf<Input>>> {
    refuseOptions(options, 'Preconditioner.solve');
    const operand = readOperand(b, 'b');
    checkRows(operand, this.rows, 'the preconditioner');
    checkFinite(operand);
    const X = clone(operand.view, promote(this.dtype, operand.view.dtype));
    inverseOf(this.#state, X.dtype)(X, X);
    checkNoOverflow(X, 'the solution');
    return toLike(X, operand);
  }
}

/** X may be Y. */
function inverseOf(state: PreconditionerState, dtype: DType): Inverse {
  const weights = converted(state.weights, dtype);
  const S = state.triangles && sparseConverted(state.triangles, dtype);
  if (S !== undefined) return (Y, X) => kernels().sweepTriangles(Y, S, weights, X);
  return (Y, X) => kernels().scale(Y, X, broadcast(weights, X.rows, X.cols), 'multiply');
}

/** The option of `gmres`, for a member's n unknowns of this dtype. @internal */
export function readPreconditioner(
  input: unknown,
  n: number,
  dtype: DType,
): (partition: Partition) => Inverse {
  const name = 'preconditioner';
  const check = (M: { rows: number; cols: number; dtype: DType }) => {
    if (M.rows !== n || M.cols !== n) {
      throw new OrthantError(
        'ERR_SHAPE',
        `${name} is ${shapeOf(M)}, but needs to be ${n}×${n} like A`,
      );
    }
    if (M.dtype === 'complex128' && dtype !== M.dtype) {
      throw new OrthantError('ERR_INVALID_ARGUMENT', `${name} is complex, but A and b are real`);
    }
  };
  if (input instanceof Preconditioner) {
    check(input);
    return () => inverseOf(Preconditioner.stateOf(input), dtype);
  }
  if (Object(input) !== input)
    throw invalid(
      name,
      'the result of jacobi, ssor or ilu0, a function, an operator or a matrix',
      input,
    );
  const given = typeof input === 'function' ? { rows: n, cols: n, dtype, apply: input } : input;
  const source = readMapSource(given, name);
  check(source);
  return (partition) => {
    const { apply } = source.mapFor(dtype, partition);
    return (Y, X) => apply(Y, X, 1, 0);
  };
}

function readEntries(A: unknown): Csr {
  const source = readMapSource(A, 'A');
  checkSquare(source, 'A');
  const { entries } = source.mapFor(source.dtype);
  if (entries !== undefined) return entries();
  throw new OrthantError(
    'ERR_INVALID_ARGUMENT',
    'A is an operator, but a preconditioner is built from entries; of a distributed matrix, pass its block',
  );
}

/** ω/aᵢᵢ. */
function diagonalWeights(S: Csr, omega: number, caller: string): View {
  const d = sparseDiagonal(S);
  const weights = allocate(d.rows, 1, d.dtype);
  kernels().fill(weights, omega, omega);
  kernels().scale(weights, weights, d, 'divide');
  if (Number.isFinite(entryNorm(weights, 'max'))) return weights;
  let i = 0;
  while (Number.isFinite(magnitudeAt(weights, i))) i++;
  const size = magnitudeAt(d, i) === 0 ? 'zero' : 'too small';
  throw new OrthantError(
    'ERR_SINGULAR',
    `A[${i}][${i}] is ${size}, and ${caller} divides by the diagonal`,
  );
}

/**
 * The diagonal of a square A, as a preconditioner. Linear time.
 *
 * @throws `ERR_SINGULAR`, naming a zero on the diagonal; `ERR_SHAPE`.
 */
export function jacobi<A extends MatrixInput>(A: A): Preconditioner<DTypeOf<A>>;
export function jacobi<A extends MatrixInput>(A: A, options?: unknown): Preconditioner<DTypeOf<A>> {
  refuseOptions(options, 'jacobi');
  return Preconditioner.adopt({ weights: diagonalWeights(readEntries(A), 1, 'jacobi') });
}

/** The options of `ssor`. */
export interface SsorOptions {
  /** The relaxation: above 0 and below 2, by default 1, which is symmetric Gauss-Seidel. */
  omega?: number | undefined;
}

const relaxation = real('a number above 0 and below 2', (value) => value > 0 && value < 2);

/**
 * Symmetric successive over-relaxation: M = (D/ω + L)(D/ω)⁻¹(D/ω + U) for A = L + D + U. It takes
 * linear time, and shares the entries of a `SparseMatrix`.
 *
 * @throws `ERR_SINGULAR`, naming a zero on the diagonal; `ERR_SHAPE`.
 */
export function ssor<A extends MatrixInput>(
  A: A,
  options?: SsorOptions,
): Preconditioner<DTypeOf<A>> {
  const { omega = 1 } = readOptions(options, { omega: relaxation });
  const triangles = readEntries(A);
  return Preconditioner.adopt({ weights: diagonalWeights(triangles, omega, 'ssor'), triangles });
}

/**
 * Incomplete LU without fill or pivoting: M equals A wherever A stores an entry, explicit zeros
 * included. It copies the values, and takes time linear in them if rows are short.
 *
 * @throws `ERR_BREAKDOWN`, naming the row of a zero pivot; `ERR_SHAPE`.
 */
export function ilu0<A extends MatrixInput>(A: A): Preconditioner<DTypeOf<A>>;
export function ilu0<A extends MatrixInput>(A: A, options?: unknown): Preconditioner<DTypeOf<A>> {
  refuseOptions(options, 'ilu0');
  const S = readEntries(A);
  const triangles = { ...S, values: clone(S.values) };
  const weights = allocate(S.rows, 1, S.values.dtype);
  const i = kernels().incompleteLU(triangles, weights);
  if (i === S.rows) {
    checkNoOverflow(triangles.values, 'the incomplete factorization');
    return Preconditioner.adopt({ weights, triangles });
  }
  const kind =
    magnitudeAt(sparseDiagonal(triangles), i) === 0 ? 'a zero pivot' : 'a pivot out of range';
  throw new OrthantError(
    'ERR_BREAKDOWN',
    `ilu0 met ${kind} in row ${i}, at A[${i}][${i}]; it does not pivot, so reorder the rows to put large entries on the diagonal`,
  );
}
