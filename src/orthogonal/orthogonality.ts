/** How far columns are from orthonormal. */
import { OrthantError } from '../errors';
import { singularValues } from '../factor/svd/svd';
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { type DType, precision, promote } from '../kernels/dtype';
import { converted, entryNorm, gram, product, reals } from '../kernels/operations';
import { DEFAULT_SEED, Random } from '../kernels/random';
import { adjoint, broadcast, imaginaryAt, realAt, setEntry, type View } from '../kernels/view';
import { checkFinite, type Operand } from '../matrix/checks';
import { readOperand } from '../matrix/input';
import type { MatrixInput, VectorInput } from '../matrix/types';
import { deferred, readOptions } from '../options';
import { agree, readGroup } from './group/agreement';
import type { Partition } from './group/partition';
import { type InnerProduct, readInnerProduct } from './inner-product';
import type { GroupOptions, InnerProductOptions } from './types';

/** Enough random vectors that all missing a loss a hundred times the limit is a 10⁻⁸ chance. */
const PROBES = 4;

/** QᴴBQ − Ω, and the signs Ω of its diagonal. */
function defect(Q: View, innerProduct: InnerProduct | undefined, partition: Partition) {
  const image = innerProduct && partition.allocate(Q.cols, Q.dtype);
  if (image) innerProduct.apply(image, Q);
  const E = image ? product(adjoint(Q), image) : gram(Q);
  partition.sum(E);
  const signs = reals(Q.cols).map((_, j) => (realAt(E, j, j) < 0 ? -1 : 1));
  signs.forEach((sign, j) => setEntry(E, j, j, realAt(E, j, j) - sign, imaginaryAt(E, j, j)));
  return { E, signs };
}

function twoNorm(E: View): number {
  return Number.isFinite(entryNorm(E, 'max')) ? (singularValues(E)[0] ?? 0) : Infinity;
}

/** An estimate of ‖VᴴV − I‖_F from VᴴVZ for a random Z: one pass, and O(mp) flops. */
function probe(V: View, partition: Partition): number {
  const Z = new Random(DEFAULT_SEED).gaussian(V.cols, PROBES, V.dtype);
  const X = broadcast(allocate(1, 1, V.dtype), V.rows, PROBES);
  const cross = allocate(V.cols, PROBES, V.dtype);
  kernels().choleskyPass({ X, V, S: Z, cross });
  partition.sum(cross);
  kernels().add(cross, Z, 1, 1);
  return entryNorm(cross) / Math.sqrt(PROBES);
}

/**
 * Refuses a basis that is not finite, or has lost more than half the digits of the dtype it was
 * `given` in. Returns its signs, if they may be negative.
 *
 * @internal
 */
export function checkOrthonormal(
  V: Operand,
  given: DType,
  innerProduct: InnerProduct | undefined,
  partition: Partition,
): Float64Array | undefined {
  const limit = Math.sqrt(precision(given).unitRoundoff);
  if (V.view.cols === 0 || (innerProduct === undefined && probe(V.view, partition) <= limit))
    return undefined;
  partition.attempt(() => checkFinite(V));
  const { E, signs } = defect(V.view, innerProduct, partition);
  if (entryNorm(E) <= limit) return signs;
  const loss = twoNorm(E);
  if (loss <= limit) return signs;
  const where = innerProduct ? ' in innerProduct' : '';
  throw new OrthantError(
    'ERR_INVALID_ARGUMENT',
    `${V.name} must have orthonormal columns${where}, but its orthogonalityError is ${loss.toPrecision(2)}; orthogonalize it first`,
  );
}

/**
 * ‖QᴴBQ − Ω‖₂, where Ω holds the signs of the diagonal of QᴴBQ and is I unless B is indefinite.
 * It is computed in double precision, so it is itself uncertain by about 10⁻¹⁶. O(mn² + n³).
 *
 * @throws `ERR_NOT_FINITE`; `ERR_SHAPE` or `ERR_INVALID_ARGUMENT` for an unfit `innerProduct`.
 */
export function orthogonalityError(
  Q: MatrixInput | VectorInput,
  options?: InnerProductOptions & GroupOptions,
): number {
  const { columns, B, partition } = agree('orthogonalityError', options, () => {
    const { innerProduct } = readOptions(options, { innerProduct: deferred, group: readGroup });
    const operand = readOperand(Q, 'Q');
    checkFinite(operand);
    const columns = converted(operand.view, promote(operand.view.dtype, 'float64'));
    const { rows, cols, dtype } = columns;
    const B = readInnerProduct(innerProduct, rows, dtype);
    return {
      columns,
      B,
      rows,
      terms: () => ({ 'the columns of Q': cols, dtype, innerProduct: B.form }),
    };
  });
  return twoNorm(defect(columns, B.over(partition), partition).E);
}
