import { invalid, OrthantError } from '../errors';
import { allocate } from '../kernels/allocate';
import { type DType, partsOf } from '../kernels/dtype';
import { type View, view } from '../kernels/view';
import { STORED_OPERATORS } from '../krylov/linear-map';
import type { Operator } from '../matrix/operator';
import { SparseMatrix } from '../matrix/sparse-matrix';
import { refuseOptions } from '../options';
import { agree, readGroup } from '../orthogonal/group/agreement';
import type { Partition } from '../orthogonal/group/partition';
import type { Group } from '../orthogonal/types';
import { Halo } from './halo';

/**
 * A member's rows of a square matrix, as an operator from its share of x to its share of Ax. Every
 * member must take part in each product.
 */
export type DistributedMatrix<D extends DType = 'float64'> = Operator<D> & {
  /** The type of the entries. */
  readonly dtype: D;
  /** The first row that this member holds. */
  readonly firstRow: number;
  /** Its square block on the diagonal, from which `jacobi`, `ssor` and `ilu0` make preconditioners. */
  readonly block: SparseMatrix<D>;
};

/** A user's array as a vector of `rows`, if it is one. */
function vectorIn(data: unknown, rows: number, dtype: DType): View | undefined {
  const wanted = `[object ${dtype === 'float32' ? 'Float32Array' : 'Float64Array'}]`;
  if (Object.prototype.toString.call(data) !== wanted) return undefined;
  const array = data as View['data'];
  return array.length === rows * partsOf(dtype)
    ? view(array, dtype, 0, rows, 1, 1, rows)
    : undefined;
}

/** A member that is given wrong arrays still sends, since its neighbours are waiting. */
function applyOf(halo: Halo, rows: number, dtype: DType): (x: unknown, out: unknown) => void {
  const multiply = halo.productFor(dtype);
  return (x, out) => {
    const [X, Y] = [vectorIn(x, rows, dtype), vectorIn(out, rows, dtype)];
    if (X && Y && X.data !== Y.data) return multiply(Y, X, 1, 0);
    multiply(allocate(rows, 1, dtype), X ?? allocate(rows, 1, dtype), 1, 0);
    const expected = `an array of its own for this member's ${rows} ${dtype} entries`;
    throw X ? invalid('out', expected, out) : invalid('x', expected, x);
  };
}

/**
 * The operator of a square matrix whose rows are spread over a group. S holds this member's
 * consecutive rows, with all the columns. On `world()`, a product sends each member only the entries
 * of x that its rows read; any other group gathers all such entries. Every member must call this.
 *
 * @throws `ERR_SHAPE` unless the rows add up to the columns; `ERR_INVALID_ARGUMENT`. On every member.
 */
export function distribute<D extends DType>(S: SparseMatrix<D>, group: Group): DistributedMatrix<D>;
export function distribute<D extends DType>(
  S: SparseMatrix<D>,
  group: Group,
  options?: unknown,
): DistributedMatrix<D> {
  const { partition } = agree('distribute', { group: readGroup(group, 'group') }, () => {
    refuseOptions(options, 'distribute');
    if (!(S instanceof SparseMatrix)) throw invalid('S', 'a SparseMatrix', S);
    return {
      rows: S.rows,
      terms: () => ({ 'the columns of S': S.cols, 'the dtype of S': S.dtype }),
    };
  });
  const { rows, first, total } = partition;
  if (total !== S.cols) {
    throw new OrthantError(
      'ERR_SHAPE',
      `S has ${S.cols} columns, but the members' rows add up to ${total}; the whole must be square`,
    );
  }

  const { dtype } = S;
  const halo = new Halo(SparseMatrix.csrOf(S), partition, group);
  const operator = Object.freeze({
    rows,
    cols: rows,
    dtype,
    firstRow: first,
    block: SparseMatrix.adopt<D>(halo.block),
    apply: applyOf(halo, rows, dtype),
  });
  const mapFor = (wanted: DType, used?: Partition) => {
    if ((used?.shares.length ?? 1) === group.size) {
      return { rows, cols: rows, apply: halo.productFor(wanted), magnitudes: halo.magnitudes };
    }
    throw new OrthantError(
      'ERR_INVALID_ARGUMENT',
      'a distributed matrix needs its group as the option group, which gmres and arnoldi take',
    );
  };
  STORED_OPERATORS.set(operator, { rows, cols: rows, dtype, isStored: true, mapFor });
  return operator as DistributedMatrix<D>;
}
