import { checkPrivate, invalid, OrthantError, PRIVATE } from '../../errors';
import { compact } from '../../kernels/compact';
import { sparseConverted, sparseScaledColumns, sparsify } from '../../kernels/csr-transforms';
import { type DType, promote } from '../../kernels/dtype';
import type { Csr } from '../../kernels/kernels';
import {
  clone,
  identityPermutation,
  inversePermutation,
  pick,
  scaleColumns,
} from '../../kernels/operations';
import {
  checkFinite,
  checkNoOverflow,
  checkRows,
  type Operand,
  shapeOf,
} from '../../matrix/checks';
import { readMatrix, readOperand, readReals, readVector, withDType } from '../../matrix/input';
import type { Matrix } from '../../matrix/matrix';
import { toLike } from '../../matrix/output';
import { SparseMatrix } from '../../matrix/sparse-matrix';
import type {
  DTypeOf,
  Like,
  MatrixInput,
  Promote,
  RealVectorInput,
  VectorInput,
} from '../../matrix/types';
import { deferred, oneOf, readOptions } from '../../options';
import { rescued } from '../scaling';
import { project, widened } from '../unitary';
import type { ColumnOrder } from './analysis';
import { compressedRows, echelonPlaces } from './frontal-r';
import { mapped } from './pattern';
import { factorAnyScale, shortestSolution, type SparseQRState } from './state';

/** The options of `sparseQR`. */
export interface SparseQROptions {
  /**
   * The order of the columns, which decides how sparse R is: `'minimum-degree'` by default,
   * `'natural'`, or your own permutation. Columns that do not affect each other may still change
   * places, and dependent ones go last.
   */
  ordering?: 'minimum-degree' | 'natural' | RealVectorInput | undefined;
}

/**
 * A QR factorization of a sparse m×n matrix A, from `sparseQR`: the columns `permutation` of A equal
 * Q·[R; 0]. Q is far denser than R, and is never formed. It never changes.
 *
 * Methods throw `ERR_SHAPE` for a wrong size, and `ERR_NOT_FINITE` for an entry that is not finite
 * or a result that overflows.
 */
export class SparseQR<D extends DType = 'float64'> {
  readonly #state: SparseQRState;
  #R?: SparseMatrix<D>;
  #permutation?: Int32Array;

  private constructor(key: symbol, state: unknown) {
    checkPrivate(key, 'SparseQR', 'sparseQR');
    this.#state = compact(state as SparseQRState);
  }

  /** @internal */
  static adopt<D extends DType>(state: SparseQRState): SparseQR<D> {
    return new SparseQR<D>(PRIVATE, state);
  }

  /** @internal */
  static stateOf(factorization: SparseQR<DType>): SparseQRState {
    return factorization.#state;
  }

  /** rank×n and upper triangular, with a real positive diagonal. Copied out on first use. */
  get R(): SparseMatrix<D> {
    if (this.#R !== undefined) return this.#R;
    const { A, factors, scales } = this.#state;
    let R = compressedRows(factors.R, A.cols);
    if (scales !== undefined) {
      R = sparseScaledColumns(
        R,
        pick(scales, this.#order()).map((scale) => 1 / scale),
      );
      checkNoOverflow(R.values, 'the triangular factor');
    }
    return (this.#R = SparseMatrix.adopt(R));
  }

  /** Column j of QR is column `permutation[j]` of A. The first `rank` are independent. */
  get permutation(): Int32Array {
    return (this.#permutation ??= this.#order());
  }

  /** The numerical rank, with the columns scaled to unit length as `rank` does. */
  get rank(): number {
    return this.#state.factors.kept.length;
  }

  /**
   * The x of least norm among those that minimize ‖b − Ax‖. Backward stable, and not refined as that
   * of `lstsq` is. Below full column rank, the first call also finds the null space.
   */
  solve<Input extends MatrixInput | VectorInput>(
    b: Input,
  ): Like<Input, Promote<D, DTypeOf<Input>>> {
    const operand = this.#read(b, 'b');
    const X = shortestSolution(this.#state, operand.view);
    checkNoOverflow(X, 'the solution');
    return toLike(X, operand);
  }

  /** QᴴB: all m rows, of which the first `rank` go with R, and the rest have the norm of the residual. */
  applyQAdjoint<Input extends MatrixInput | VectorInput>(
    B: Input,
  ): Like<Input, Promote<D, DTypeOf<Input>>> {
    const operand = this.#read(B, 'B');
    const { scaled, factors } = rescued(operand.view);
    const C = project(widened(this.#state.factors.Q, scaled.dtype), scaled, scaled.rows);
    if (factors !== undefined) {
      scaleColumns(C, C, factors, 'divide');
      checkNoOverflow(C, 'the product');
    }
    return toLike(C, operand);
  }

  /**
   * The factorization of a matrix with the same stored entries and new `values`, listed as `toCSR`
   * lists them. The ordering and the analysis are used again.
   */
  refactor<Values extends VectorInput | Matrix<DType>>(
    values: Values,
  ): SparseQR<Promote<DTypeOf<Values>, 'float64'>> {
    const { A, options, factors } = this.#state;
    const operand = readVector(values, 'values');
    checkRows(operand, A.indices.length, 'the stored entries of A');
    checkFinite(operand);
    const { dtype } = operand.view;
    const changed = { ...A, values: clone(operand.view, promote(dtype, 'float64')) };
    return SparseQR.adopt(
      factorAnyScale(changed, { ...options, dtype, analysis: factors.R.analysis }),
    );
  }

  /** The shape, dtype and rank of A. `console.log` shows the same. */
  toString(): string {
    const { A } = this.#state;
    return `SparseQR of a ${shapeOf(A)} ${A.values.dtype} matrix of rank ${this.rank}`;
  }

  /** @internal */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return this.toString();
  }

  #order(): Int32Array {
    const { R } = this.#state.factors;
    return mapped(inversePermutation(echelonPlaces(R)), R.analysis.order);
  }

  #read(input: unknown, name: string): Operand {
    const { A } = this.#state;
    const operand = readOperand(input, name);
    checkRows(operand, A.rows, 'the rows of A');
    checkFinite(operand);
    return withDType(operand, promote(A.values.dtype, operand.view.dtype));
  }
}

function readOrdering(ordering: unknown, cols: number): ColumnOrder {
  if (typeof ordering !== 'object') {
    const name = oneOf(['minimum-degree', 'natural'])(ordering, 'ordering');
    return name === 'natural' ? identityPermutation(cols) : name;
  }
  const isListed = new Uint8Array(cols);
  return Int32Array.from(readReals(ordering, 'ordering', cols, 'the columns of A'), (j, k) => {
    if (isListed[j] === undefined)
      throw invalid(`ordering[${k}]`, `an integer from 0 to ${cols - 1}`, j);
    if (isListed[j]++ === 0) return j;
    throw new OrthantError('ERR_INVALID_ARGUMENT', `ordering lists column ${j} twice`);
  });
}

function readSparse(A: unknown): Csr {
  if (A instanceof SparseMatrix) return SparseMatrix.csrOf(A);
  const operand = readMatrix(A, 'A');
  checkFinite(operand);
  return sparsify(operand.view);
}

/**
 * The QR factorization of a sparse matrix of any shape and rank, by multifrontal Householder
 * reflections. Backward stable for each column. A dense matrix is taken by its nonzero entries, and
 * float32 is widened to float64.
 *
 * Time and memory follow the entries of R: about n·log n for a network in a plane, and n² if a row is
 * dense. They are known before any arithmetic.
 *
 * @throws `ERR_TOO_LARGE` if the factors would not fit in memory; `ERR_NO_CONVERGENCE` if the rank
 * cannot be settled.
 */
export function sparseQR<Input extends MatrixInput>(
  A: Input,
  options?: SparseQROptions,
): SparseQR<Promote<DTypeOf<Input>, 'float64'>> {
  const { ordering = 'minimum-degree' } = readOptions(options, { ordering: deferred });
  const S = readSparse(A);
  const { dtype } = S.values;
  const settings = { ordering: readOrdering(ordering, S.cols), dtype };
  return SparseQR.adopt(factorAnyScale(sparseConverted(S, promote(dtype, 'float64')), settings));
}
