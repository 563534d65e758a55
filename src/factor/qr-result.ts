import { checkPrivate, PRIVATE } from '../errors';
import { checkSize } from '../kernels/allocate';
import { compact } from '../kernels/compact';
import { type DType, promote } from '../kernels/dtype';
import { identityPermutation, scaleColumns } from '../kernels/operations';
import type { View } from '../kernels/view';
import {
  checkFinite,
  checkNoOverflow,
  checkRows,
  checkSquare,
  type Operand,
  shapeOf,
} from '../matrix/checks';
import { readOperand, withDType } from '../matrix/input';
import type { Matrix } from '../matrix/matrix';
import { toLike, toScalar, toSharedMatrix } from '../matrix/output';
import type {
  Common,
  DTypeOf,
  Like,
  MatrixInput,
  Promote,
  Scalar,
  VectorInput,
} from '../matrix/types';
import { refuseOptions } from '../options';
import { solveComplete } from './cod';
import { determinantOf, logDeterminantOf } from './determinant';
import type { QRMethod } from './factorize';
import { completed, condOf, type QRState, rankOf, thinQ, unabridged } from './qr-state';
import { rescued } from './scaling';
import { describe, expand, leadingColumns, project, type Unitary, widened } from './unitary';
import * as updating from './updating/index';

/**
 * A QR factorization of an m×n matrix A, from `qr`. With k = min(m, n), the columns `permutation`
 * of A equal QR. It never changes: an update returns a new one. If `qr` stopped early, k is the number
 * of steps that it took, and A stands for the approximation that they give.
 *
 * Methods that take vectors or matrices throw `ERR_SHAPE` for a wrong size, and `ERR_NOT_FINITE`
 * for an entry that is not finite or a result that overflows. An argument of a wider dtype widens
 * the result, which is still only as accurate as the factorization.
 */
export class QR<D extends DType = 'float64'> {
  readonly #state: QRState;
  #Q?: Matrix<D>;
  #R?: Matrix<D>;
  #permutation?: Int32Array;

  private constructor(key: symbol, state: unknown) {
    checkPrivate(key, 'QR', 'qr');
    this.#state = compact(state as QRState);
  }

  /** @internal */
  static adopt<D extends DType>(state: QRState): QR<D> {
    return new QR<D>(PRIVATE, state);
  }

  /** @internal */
  static stateOf(factorization: QR<DType>): QRState {
    return factorization.#state;
  }

  /** m×k, with orthonormal columns at any rank. Formed on first use, in O(mk²). */
  get Q(): Matrix<D> {
    return (this.#Q ??= toSharedMatrix(thinQ(this.#state)));
  }

  /** k×n and upper triangular, with a real non-negative diagonal. */
  get R(): Matrix<D> {
    return (this.#R ??= toSharedMatrix(this.#state.R));
  }

  /** Column j of QR is column `permutation[j]` of A. */
  get permutation(): Int32Array {
    const { permutation, R } = this.#state;
    return (this.#permutation ??= permutation?.slice() ?? identityPermutation(R.cols));
  }

  /** The method that was used, which for `'auto'` is the one it chose. `'givens'` after an update. */
  get method(): QRMethod {
    return this.#state.method;
  }

  /**
   * The numerical rank, as `rank` judges it, with or without pivoting. Found on first use: in O(n²)
   * if A is tall and clearly of full rank, and otherwise in O(nk²).
   */
  get rank(): number {
    return rankOf(this.#state);
  }

  /** σ₁/σₖ: the condition number of A in the 2-norm, as from `cond`. O(nk²) on first use. */
  cond(): number;
  cond(options?: unknown): number {
    refuseOptions(options, 'QR.cond');
    return condOf(this.#state);
  }

  /**
   * The determinant of a square A. One too small for a double is 0: `logDeterminant` has no such limit.
   * O(n) after Householder's method, and otherwise O(n³).
   * @throws `ERR_SHAPE`; `ERR_NOT_FINITE` if it overflows a double.
   */
  determinant(): Scalar<D>;
  determinant(options?: unknown): Scalar<D> {
    refuseOptions(options, 'QR.determinant');
    checkSquare({ rows: this.#rows, cols: this.#state.R.cols }, 'a matrix that has a determinant');
    return toScalar(determinantOf(this.#state), 0);
  }

  /**
   * The natural logarithm of |det A|; −Infinity if that is 0. For other shapes it is half that of
   * det AᴴA, or of det AAᴴ if A is wide. O(n), unless A is wide.
   */
  logDeterminant(): number;
  logDeterminant(options?: unknown): number {
    refuseOptions(options, 'QR.logDeterminant');
    return logDeterminantOf(this.#state);
  }

  /** The whole m×m unitary matrix, which starts with Q. O(m²k). @throws `ERR_TOO_LARGE`. */
  fullQ(): Matrix<D>;
  fullQ(options?: unknown): Matrix<D> {
    refuseOptions(options, 'QR.fullQ');
    const { rows, dtype } = describe(this.#state.Q);
    checkSize(rows, rows, dtype, 'the full Q');
    return toSharedMatrix(leadingColumns(this.#state.Q, rows));
  }

  /** The full Q times B of m rows, or the thin Q times B of k rows. O(mk) a column; Q is not formed. */
  applyQ<Input extends MatrixInput | VectorInput>(
    B: Input,
  ): Like<Input, Promote<D, DTypeOf<Input>>>;
  applyQ<Input extends MatrixInput | VectorInput>(
    B: Input,
    options?: unknown,
  ): Like<Input, Promote<D, DTypeOf<Input>>> {
    refuseOptions(options, 'QR.applyQ');
    const operand = this.#read(B, 'B');
    const k = this.#state.R.rows;
    if (operand.view.rows !== k) {
      checkRows(operand, this.#rows, `the full Q, or ${k} to match the thin Q`);
    }
    return toLike(this.#transform(operand.view, expand), operand);
  }

  /**
   * The adjoint of the full Q times B: all m rows, of which the first k are the thin Q's, and the
   * rest have the norm of the residual. O(mk) a column; Q is not formed.
   */
  applyQAdjoint<Input extends MatrixInput | VectorInput>(
    B: Input,
  ): Like<Input, Promote<D, DTypeOf<Input>>>;
  applyQAdjoint<Input extends MatrixInput | VectorInput>(
    B: Input,
    options?: unknown,
  ): Like<Input, Promote<D, DTypeOf<Input>>> {
    refuseOptions(options, 'QR.applyQAdjoint');
    const operand = this.#read(B, 'B');
    checkRows(operand, this.#rows, 'the rows of Q');
    const rotated = this.#transform(operand.view, (Q, C) => project(Q, C, C.rows));
    return toLike(rotated, operand);
  }

  /**
   * The x of least norm among those that minimize ‖b − Ax‖, with A cut to `rank`. Backward stable,
   * and not refined as that of `lstsq` is. O(mn) a column, after O(nk²) once if the rank is below n.
   * Where the shortest x would no longer fit once rounded, it gives a basic one, as `lstsq` does.
   */
  solve<Input extends MatrixInput | VectorInput>(b: Input): Like<Input, Promote<D, DTypeOf<Input>>>;
  solve<Input extends MatrixInput | VectorInput>(
    b: Input,
    options?: unknown,
  ): Like<Input, Promote<D, DTypeOf<Input>>> {
    refuseOptions(options, 'QR.solve');
    const operand = this.#read(b, 'b');
    checkRows(operand, this.#rows, 'the rows of A');
    const X = solveComplete(completed(this.#state), operand.view);
    checkNoOverflow(X, 'the solution');
    return toLike(X, operand);
  }

  /**
   * The factorization of A + uvᴴ, for vectors or for matrices of p columns. O(mnp).
   *
   * Every update is backward stable at any rank, and forms Q if that has not been done. It keeps
   * the order of the columns, so the diagonal of a pivoted R may no longer fall.
   */
  update<U extends MatrixInput | VectorInput, V extends MatrixInput | VectorInput>(
    u: U,
    v: V,
  ): QR<Promote<D, Common<U, V>>>;
  update<U extends MatrixInput | VectorInput, V extends MatrixInput | VectorInput>(
    u: U,
    v: V,
    options?: unknown,
  ): QR<Promote<D, Common<U, V>>> {
    refuseOptions(options, 'QR.update');
    return QR.adopt(updating.update(unabridged(this.#state), u, v));
  }

  /**
   * The factorization of A with the rows of B, or one vector, put before row i. O(mn) a row.
   * @throws `ERR_INVALID_ARGUMENT` unless i is from 0 to m.
   */
  insertRows<Input extends MatrixInput | VectorInput>(
    i: number,
    B: Input,
  ): QR<Promote<D, DTypeOf<Input>>>;
  insertRows<Input extends MatrixInput | VectorInput>(
    i: number,
    B: Input,
    options?: unknown,
  ): QR<Promote<D, DTypeOf<Input>>> {
    refuseOptions(options, 'QR.insertRows');
    return QR.adopt(updating.insertRows(unabridged(this.#state), i, B));
  }

  /**
   * The factorization of A without `count` rows from row i on. O(mn) a row. Its errors are relative
   * to the columns as they were.
   * @throws `ERR_INVALID_ARGUMENT` for rows that A does not have.
   */
  deleteRows(i: number, count?: number): QR<D>;
  deleteRows(i: number, count = 1, options?: unknown): QR<D> {
    refuseOptions(options, 'QR.deleteRows');
    return QR.adopt(updating.deleteRows(unabridged(this.#state), i, count));
  }

  /**
   * The factorization of A with the columns of B, or one vector, put before column j. O(mn) a
   * column.
   * @throws `ERR_INVALID_ARGUMENT` unless j is from 0 to n.
   */
  insertColumns<Input extends MatrixInput | VectorInput>(
    j: number,
    B: Input,
  ): QR<Promote<D, DTypeOf<Input>>>;
  insertColumns<Input extends MatrixInput | VectorInput>(
    j: number,
    B: Input,
    options?: unknown,
  ): QR<Promote<D, DTypeOf<Input>>> {
    refuseOptions(options, 'QR.insertColumns');
    return QR.adopt(updating.insertColumns(unabridged(this.#state), j, B));
  }

  /**
   * The factorization of A without `count` columns from column j on. O(mn) a column.
   * @throws `ERR_INVALID_ARGUMENT` for columns that A does not have.
   */
  deleteColumns(j: number, count?: number): QR<D>;
  deleteColumns(j: number, count = 1, options?: unknown): QR<D> {
    refuseOptions(options, 'QR.deleteColumns');
    return QR.adopt(updating.deleteColumns(unabridged(this.#state), j, count));
  }

  /** The shape and dtype of A, and the method. `console.log` shows the same. */
  toString(): string {
    const { R, method } = this.#state;
    return `QR of a ${shapeOf({ rows: this.#rows, cols: R.cols })} ${R.dtype} matrix, by '${method}'`;
  }

  /** @internal */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return this.toString();
  }

  get #rows(): number {
    return describe(this.#state.Q).rows;
  }

  #read(input: unknown, name: string): Operand {
    const operand = readOperand(input, name);
    checkFinite(operand);
    return withDType(operand, promote(this.#state.R.dtype, operand.view.dtype));
  }

  #transform(B: View, multiply: (Q: Unitary, B: View) => View): View {
    const { scaled, factors } = rescued(B);
    const C = multiply(widened(this.#state.Q, B.dtype), scaled);
    if (factors !== undefined) {
      scaleColumns(C, C, factors, 'divide');
      checkNoOverflow(C, 'the product');
    }
    return C;
  }
}
