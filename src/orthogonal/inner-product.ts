/** The inner product xᴴBy, for each form that a user can give B in. */
import { OrthantError } from '../errors';
import { kernels } from '../kernels/backend';
import { type DType, precision } from '../kernels/dtype';
import { clone, converted, product } from '../kernels/operations';
import { DEFAULT_SEED } from '../kernels/random';
import { adjoint, broadcast, complexAt, vectorView, type View } from '../kernels/view';
import { checkFinite, checkSquare } from '../matrix/checks';
import { readOperand, readReals } from '../matrix/input';
import { isOperator, readOperator } from '../matrix/operator';
import { SparseMatrix } from '../matrix/sparse-matrix';
import type { Partition } from './group/partition';
import { applyByColumns } from './user-operator';

export interface InnerProduct {
  /** Y ← BX. */
  apply(Y: View, X: View): void;
  /** Whether B is known to be positive definite, or known not to be. Of a matrix, neither is. */
  readonly isDefinite: boolean;
  readonly isIndefinite: boolean;
}

/** A member's own part of B, which has passed the checks that need no message. */
export interface GivenInnerProduct {
  /** What the members must agree on. */
  readonly form: string;
  /** Makes the other checks. Nothing stands for the standard inner product. */
  over(partition: Partition): InnerProduct | undefined;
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
function checkHermitian(
  apply: InnerProduct['apply'],
  partition: Partition,
  dtype: DType,
  given: DType,
) {
  const probes = partition.gaussian(DEFAULT_SEED, 2, dtype);
  const images = partition.allocate(2, dtype);
  apply(images, probes);
  const size = Math.max(...partition.norms(images));
  if (!Number.isFinite(size)) {
    throw new OrthantError('ERR_NOT_FINITE', `${NAME} gave a product that is not finite`);
  }
  const G = product(adjoint(probes), images);
  partition.sum(G);
  const [upper, lower] = [complexAt(G, 0, 1), complexAt(G, 1, 0)];
  const u = Math.max(precision(dtype).unitRoundoff, precision(given).unitRoundoff);
  if (Math.hypot(upper.re - lower.re, upper.im + lower.im) > Math.sqrt(u) * size) {
    const wanted = dtype === 'complex128' ? 'Hermitian' : 'symmetric';
    throw new OrthantError('ERR_INVALID_ARGUMENT', `${NAME} must be ${wanted}, but is not`);
  }
}

function byWeights(weights: Float64Array, dtype: DType): GivenInnerProduct {
  const diagonal = converted(vectorView(weights), dtype);
  const apply: InnerProduct['apply'] = (Y, X) =>
    kernels().scale(Y, X, broadcast(diagonal, X.rows, X.cols), 'multiply');
  return {
    form: 'weights',
    over(partition) {
      const found = Float64Array.of(+weights.includes(0), +weights.some((weight) => weight < 0));
      partition.sum(vectorView(found));
      const [hasZero, isIndefinite] = Array.from(found, (members) => members > 0);
      return { apply, isDefinite: !hasZero && !isIndefinite, isIndefinite };
    },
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
): GivenInnerProduct {
  const general = (given: DType, applyOver: (partition: Partition) => InnerProduct['apply']) => ({
    form: `a ${given} matrix or operator`,
    over(partition: Partition) {
      const apply = applyOver(partition);
      checkHermitian(apply, partition, dtype, given);
      return { apply, isDefinite: false, isIndefinite: false };
    },
  });
  if (input === undefined) return { form: 'absent', over: () => undefined };
  if (input instanceof SparseMatrix) {
    checkOrder(input, rows, dtype);
    const csr = SparseMatrix.csrOf(input);
    const B = { ...csr, values: converted(csr.values, dtype) };
    return general(input.dtype, () => (Y, X) => kernels().sparseMultiply(Y, B, X, 1, 0));
  }
  if (isOperator(input)) {
    const shape = readOperator(input, NAME);
    checkOrder(shape, rows, dtype);
    return general(shape.dtype, (partition) =>
      applyByColumns((x, out) => input.apply(x, out), shape, `${NAME}.apply`, partition),
    );
  }

  const operand = readOperand(input, NAME);
  if (operand.isVector) return byWeights(readReals(input, NAME, rows, 'the vectors'), dtype);
  checkOrder(operand.view, rows, dtype);
  checkFinite(operand);
  const B = isKept && !operand.isCopy ? clone(operand.view, dtype) : converted(operand.view, dtype);
  return general(operand.view.dtype, () => (Y, X) => kernels().multiply(Y, B, X, 1, 0));
}
