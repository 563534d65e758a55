import { checkPrivate, OrthantError, PRIVATE } from '../errors';
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { compact } from '../kernels/compact';
import { type Complex, type DType, precision, promote } from '../kernels/dtype';
import { clone, columnNorms, converted, product } from '../kernels/operations';
import {
  block,
  broadcast,
  columnRange,
  complexPart,
  rowRange,
  setEntry,
  type View,
} from '../kernels/view';
import { checkFinite, checkRows, checkSquare } from '../matrix/checks';
import { readOperand } from '../matrix/input';
import type { Matrix } from '../matrix/matrix';
import { toResult, toSharedMatrix } from '../matrix/output';
import type { Common, MatrixInput, VectorInput } from '../matrix/types';
import { integer, readOptions, refuseOptions } from '../options';
import { agree } from '../orthogonal/group/agreement';
import { Orthogonalizer } from '../orthogonal/orthogonalizer';
import { ArnoldiProcess } from './arnoldi-process';
import { type Eigenpairs, eigenpairs } from './eigenpairs';
import { readMapSource } from './linear-map';
import { ARNOLDI_READERS, readOrthogonalization } from './orthogonalization';
import type { ArnoldiOptions, OperatorInput } from './types';

/** Approximate eigenpairs (θ, y) of A. They are complex whatever the dtype of A. */
export interface RitzPairs {
  /** By falling magnitude. For a real A, each is exactly real or next to its exact conjugate. */
  readonly values: Complex[];
  /** Column j is the unit vector y of value j. */
  readonly vectors: Matrix<'complex128'>;
  /** ‖Ay − θy‖ for each pair, from H alone: right as far as V is orthonormal. */
  readonly residuals: Float64Array;
}

/** @internal */
interface Ritz extends Eigenpairs {
  readonly residuals: Float64Array;
}

/** @internal */
export interface ArnoldiState {
  readonly V: View;
  readonly H: View;
  readonly steps: number;
  ritz?: Ritz;
}

/**
 * A product of which no more than so many u is new lies in an invariant subspace, since rounding grows
 * with each step. Leon, Björck and Gander 2013 (section 7.1) test at 100u·‖A‖, and ‖Av‖ is less.
 */
const INVARIANCE_TOLERANCE = 256;

/** The relation A·V[:, :k] = V·H, where k is `H.cols`. */
export class Arnoldi<D extends DType = 'float64'> {
  /** An orthonormal basis of the Krylov space, whose first columns span the start. */
  readonly V: Matrix<D>;
  /** Upper Hessenberg, by blocks for a block. It is square if the space is invariant. */
  readonly H: Matrix<D>;
  /** The steps taken, which are fewer than asked only if the space is invariant. */
  readonly steps: number;
  /** Whether A maps the space into itself, to rounding. The Ritz pairs are then eigenpairs. */
  readonly invariant: boolean;
  readonly #state: ArnoldiState;

  private constructor(key: symbol, state: unknown) {
    checkPrivate(key, 'Arnoldi', 'arnoldi');
    const { V, H, steps } = (this.#state = compact(state as ArnoldiState));
    this.V = toSharedMatrix(V);
    this.H = toSharedMatrix(H);
    this.steps = steps;
    this.invariant = H.rows === H.cols;
  }

  /** @internal */
  static adopt<D extends DType>(state: ArnoldiState): Arnoldi<D> {
    return new Arnoldi<D>(PRIVATE, state);
  }

  /** @internal */
  static stateOf(result: Arnoldi<DType>): ArnoldiState {
    return result.#state;
  }

  /**
   * The k Ritz pairs. O(k³ + nk²) the first time.
   *
   * @throws `ERR_NO_CONVERGENCE`, `ERR_TOO_LARGE`.
   */
  ritz(): RitzPairs;
  ritz(options?: unknown): RitzPairs {
    refuseOptions(options, 'Arnoldi.ritz');
    const { values, vectors, residuals } = (this.#state.ritz ??= compact(ritzPairs(this.#state)));
    return toResult({
      values: values.map((value) => ({ ...value })),
      vectors: toSharedMatrix(vectors),
      residuals: residuals.slice(),
    });
  }
}

function ritzPairs({ V, H }: ArnoldiState): Ritz {
  const k = H.cols;
  const { values, vectors: Y } = eigenpairs(rowRange(H, 0, k));
  const thetas = allocate(1, k, Y.dtype);
  values.forEach(({ re, im }, j) => setEntry(thetas, 0, j, re, im));
  const misfit = allocate(H.rows, k, Y.dtype);
  kernels().scale(rowRange(misfit, 0, k), Y, broadcast(thetas, k, k), 'multiply');
  kernels().multiply(misfit, converted(H, Y.dtype), Y, 1, -1);
  return { values, vectors: combine(columnRange(V, 0, k), Y), residuals: columnNorms(misfit) };
}

/** VY for a complex Y, without making a real V complex. */
function combine(V: View, Y: View): View {
  if (V.dtype === 'complex128') return product(V, Y);
  const result = allocate(V.rows, Y.cols, Y.dtype);
  const image = allocate(V.rows, Y.cols, V.dtype);
  for (const part of [0, 1] as const) {
    kernels().multiply(image, V, clone(complexPart(Y, part), V.dtype), 1, 0);
    kernels().copy(complexPart(result, part), image, 'all');
  }
  return result;
}

/**
 * Takes up to `steps` steps of the Arnoldi process from a vector, or from the columns of a matrix
 * at once. It stops at an invariant subspace, and a block narrows when a column adds nothing new.
 * For k basis vectors it costs k products with A and O(nk²).
 *
 * @throws `ERR_SHAPE`; `ERR_NOT_FINITE`, also for what an operator writes; `ERR_INVALID_ARGUMENT`,
 * also for a zero start or an operator that throws; `ERR_BREAKDOWN`, if a named `orthogonalization`
 * lets V lose its orthogonality; `ERR_TOO_LARGE`.
 */
export function arnoldi<A extends OperatorInput, Start extends VectorInput | MatrixInput>(
  A: A,
  start: Start,
  steps: number,
  options?: ArnoldiOptions,
): Arnoldi<Common<A, Start>> {
  const { source, X, settings, partition } = agree('arnoldi', options, () => {
    const source = readMapSource(A, 'A');
    checkSquare(source, 'A');
    const operand = readOperand(start, 'start');
    checkRows(operand, source.rows, 'the rows of A');
    integer()(steps, 'steps');
    const dtype = promote(source.dtype, operand.view.dtype);
    const { settings, terms } = readOrthogonalization(readOptions(options, ARNOLDI_READERS), dtype);
    checkFinite(operand);
    const X = converted(operand.view, dtype);
    const own = { 'the columns of start': X.cols, 'the dtype of A': source.dtype, dtype, steps };
    return { source, X, settings, rows: X.rows, terms: () => ({ ...own, ...terms }) };
  });

  const process = new ArnoldiProcess(
    source.mapFor(X.dtype, partition).apply,
    new Orthogonalizer({ ...settings, partition }),
    partition,
    X,
    steps,
    INVARIANCE_TOLERANCE * precision(X.dtype).unitRoundoff,
  );
  if (process.start(X).rows === 0) {
    throw new OrthantError('ERR_INVALID_ARGUMENT', 'start is zero, and spans no Krylov space');
  }
  let taken = 0;
  for (; taken < steps && process.width > 0; taken++) process.step();

  const { size, expanded } = process;
  const V = columnRange(process.V, 0, size);
  const H = clone(block(process.H, 0, 0, size, expanded));
  return Arnoldi.adopt({ V, H, steps: taken });
}
