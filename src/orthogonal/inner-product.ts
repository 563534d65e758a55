/** The inner product xᴴBy, for each form that a user can give B in. */
import { OrthantError } from '../errors';
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { type DType, precision } from '../kernels/dtype';
import { clone, columnNorms, converted, product } from '../kernels/operations';
import { DEFAULT_SEED, Random } from '../kernels/random';
import { adjoint, broadcast, complexAt, complexPart, vectorView, type View } from '../kernels/view';
import { checkFinite, checkSquare } from '../matrix/checks';
import { readOperand, readReals } from '../matrix/input';
import { columnwise, isOperator, type Operator, readOperator } from '../matrix/operator';
import { SparseMatrix } from '../matrix/sparse-matrix';

export interface InnerProduct {
  /** Y ← BX. */
  apply(Y: View, X: View): void;
  /** Whether B is known to be positive definite, or known not to be. Of a matrix, neither is. */
  readonly isDefinite: boolean;
  readonly isIndefinite: boolean;
}

const NAME = 'innerProduct';

function checkOrder(B: { rows: number; cols: number; dtype: DType }, rows: number, dtype: DType) {
  checkSquare(B, NAME);
  if (B.rows !== rows) {
    throw new OrthantError(
      'ERR_SHAPE',
      `${NAME} has ${B.rows} rows, but needs ${rows} to match the vectors`,
    );
  }
  if (B.dtype === 'complex128' && dtype !== 'complex128') {
    throw new OrthantError(
      'ERR_INVALID_ARGUMENT',
      `${NAME} is complex, but the vectors are ${dtype}; convert them to complex128`,
    );
  }
}

/** Compares xᴴBy with the conjugate of yᴴBx for random x and y, which serves for every form of B. */
function checkHermitian(apply: InnerProduct['apply'], rows: number, dtype: DType, given: DType) {
  const probes = new Random(DEFAULT_SEED).gaussian(rows, 2, dtype);
  const images = allocate(rows, 2, dtype);
  apply(images, probes);
  const size = Math.max(...columnNorms(images));
  if (!Number.isFinite(size)) {
    throw new OrthantError('ERR_NOT_FINITE', `${NAME} gave a product that is not finite`);
  }
  const G = product(adjoint(probes), images);
  const [upper, lower] = [complexAt(G, 0, 1), complexAt(G, 1, 0)];
  const u = Math.max(precision(dtype).unitRoundoff, precision(given).unitRoundoff);
  if (Math.hypot(upper.re - lower.re, upper.im + lower.im) > Math.sqrt(u) * size) {
    const wanted = dtype === 'complex128' ? 'Hermitian' : 'symmetric';
    throw new OrthantError('ERR_INVALID_ARGUMENT', `${NAME} must be ${wanted}, but is not`);
  }
}

/** A real operator takes a complex vector as its two parts. */
function applyOperator(B: Operator<DType>, rows: number, own: DType): InnerProduct['apply'] {
  const apply = columnwise((x, out) => B.apply(x, out), rows, rows, own, `${NAME}.apply`);
  return (Y, X) => {
    if (X.dtype !== 'complex128' || own === 'complex128') return apply(Y, X);
    const plain = X.conjugate ? clone(X) : X;
    for (const part of [0, 1] as const) apply(complexPart(Y, part), complexPart(plain, part));
  };
}

/**
 * Checks B for vectors of this length and dtype, to which it is converted. A dense B is read in
 * place, unless it `isKept` beyond the call.
 */
export function readInnerProduct(
  input: unknown,
  rows: number,
  dtype: DType,
  isKept = false,
): InnerProduct {
  const general = (B: { dtype: DType }, apply: InnerProduct['apply']) => {
    checkHermitian(apply, rows, dtype, B.dtype);
    return { apply, isDefinite: false, isIndefinite: false };
  };
  if (input instanceof SparseMatrix) {
    checkOrder(input, rows, dtype);
    const csr = SparseMatrix.csrOf(input);
    const B = { ...csr, values: converted(csr.values, dtype) };
    return general(input, (Y, X) => kernels().sparseMultiply(Y, B, X, 1, 0));
  }
  if (isOperator(input)) {
    const shape = readOperator(input, NAME);
    checkOrder(shape, rows, dtype);
    return general(shape, applyOperator(input, rows, shape.dtype));
  }

  const operand = readOperand(input, NAME);
  if (operand.isVector) {
    const weights = readReals(input, NAME, rows, 'the vectors');
    const diagonal = converted(vectorView(weights), dtype);
    return {
      apply: (Y, X) => kernels().scale(Y, X, broadcast(diagonal, rows, X.cols), 'multiply'),
      isDefinite: weights.every((weight) => weight > 0),
      isIndefinite: weights.some((weight) => weight < 0),
    };
  }
  checkOrder(operand.view, rows, dtype);
  checkFinite(operand);
  const B = isKept && !operand.isCopy ? clone(operand.view, dtype) : converted(operand.view, dtype);
  return general(operand.view, (Y, X) => kernels().multiply(Y, B, X, 1, 0));
}
