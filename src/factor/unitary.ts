/**
 * The Q of a factorization: an m×m unitary matrix that is never stored whole. It is plain data, so
 * that it can cross to another thread.
 */
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import type { DType } from '../kernels/dtype';
import { clone, identity, inversePermutation, selectRows } from '../kernels/operations';
import { rowRange, type View } from '../kernels/view';
import { type Explicit, explicitOperations } from './explicit-q';
import { rotationOperations, type Rotations } from './givens-qr';
import { type ReflectorTree, treeOperations } from './householder-qr';
import type { FactorsOf, Operations } from './unitary-operations';
import { frontalOperations, type FrontalQ } from './sparse/frontal-q';

/** Row i of QᴴC is row `order[i]` of C. */
export interface RowOrder {
  readonly kind: 'order';
  readonly dtype: DType;
  readonly order: Int32Array;
}

/** Q = outer·diag(I, inner, I), where `inner` starts at row `offset`. */
export interface Product {
  readonly kind: 'product';
  readonly outer: Unitary;
  readonly inner: Unitary;
  readonly offset: number;
}

export type Unitary = ReflectorTree | Rotations | Explicit | FrontalQ | RowOrder | Product;

/** A = Q·[R; 0]. */
export type Factors = FactorsOf<Unitary>;

const orderOperations: Operations<RowOrder> = {
  describe: ({ order, dtype }) => ({ rows: order.length, dtype }),
  convert: (Q, dtype) => ({ ...Q, dtype }),
  apply({ order }, C, adjoint) {
    kernels().copy(C, selectRows(C, adjoint ? order : inversePermutation(order)), 'all');
  },
};

/** How many leading rows the inner factor reaches. */
function reach({ inner, offset }: Product): number {
  return offset + describe(inner).rows;
}

function applyInner(Q: Product, C: View, adjoint: boolean): View {
  applyUnitary(Q.inner, rowRange(C, Q.offset, describe(Q.inner).rows), adjoint);
  return C;
}

const productOperations: Operations<Product> = {
  describe: ({ outer }) => describe(outer),
  convert: (Q, dtype) => ({ ...Q, outer: widened(Q.outer, dtype), inner: widened(Q.inner, dtype) }),
  apply(Q, C, adjoint) {
    if (adjoint) applyUnitary(Q.outer, C, true);
    applyInner(Q, C, adjoint);
    if (!adjoint) applyUnitary(Q.outer, C, false);
  },
  expand(Q, cols, top) {
    const rows = Math.max(reach(Q), top?.rows ?? cols);
    return expand(Q.outer, applyInner(Q, padded(rows, cols, describe(Q).dtype, top), false));
  },
  project(Q, C, rows) {
    const leading = project(Q.outer, C, Math.max(reach(Q), rows));
    return rowRange(applyInner(Q, leading, true), 0, rows);
  },
};

const operations = {
  reflectors: treeOperations,
  rotations: rotationOperations,
  explicit: explicitOperations,
  fronts: frontalOperations,
  order: orderOperations,
  product: productOperations,
};

function operationsOf(Q: Unitary): Operations<Unitary> {
  return operations[Q.kind];
}

/** [top; 0] or, without `top`, leading columns of the identity. */
function padded(rows: number, cols: number, dtype: DType, top: View | undefined): View {
  if (top === undefined) return identity(rows, cols, dtype);
  const C = allocate(rows, cols, dtype);
  kernels().copy(rowRange(C, 0, top.rows), top, 'all');
  return C;
}

function expandOrForm(Q: Unitary, cols: number, top: View | undefined): View {
  const shortcut = operationsOf(Q).expand?.(Q, cols, top);
  if (shortcut !== undefined) return shortcut;
  const { rows, dtype } = describe(Q);
  const C = padded(rows, cols, dtype, top);
  applyUnitary(Q, C, false);
  return C;
}

/** outer·diag(I, inner, I), where `inner` starts at row `offset`. */
export function compose(outer: Unitary, inner: Unitary, offset = 0): Unitary {
  return { kind: 'product', outer, inner, offset };
}

/** The permutation matrix whose column i is column `order[i]` of the identity. */
export function rowOrder(order: Int32Array, dtype: DType): Unitary {
  return { kind: 'order', dtype, order };
}

/** The order and dtype of Q. */
export function describe(Q: Unitary): { readonly rows: number; readonly dtype: DType } {
  return operationsOf(Q).describe(Q);
}

/** Q in a dtype that holds its own: Q itself, or a copy no more accurate than Q. */
export function widened(Q: Unitary, dtype: DType): Unitary {
  return describe(Q).dtype === dtype ? Q : operationsOf(Q).convert(Q, dtype);
}

/** C ← QC or QᴴC. */
export function applyUnitary(Q: Unitary, C: View, adjoint: boolean): void {
  operationsOf(Q).apply(Q, C, adjoint);
}

/** Q·[top; 0]: the leading columns of Q times `top`, in a new matrix. */
export function expand(Q: Unitary, top: View): View {
  return expandOrForm(Q, top.cols, top);
}

/** The first `cols` columns of Q. They may be Q's own storage: do not write to them. */
export function leadingColumns(Q: Unitary, cols: number): View {
  return expandOrForm(Q, cols, undefined);
}

/** The columns of Q from `first` on, in a new matrix. */
export function trailingColumns(Q: Unitary, first: number): View {
  const { rows, dtype } = describe(Q);
  const C = allocate(rows, rows - first, dtype);
  kernels().fill(rowRange(C, first), 0, 1);
  applyUnitary(Q, C, false);
  return C;
}

/** The first `rows` rows of QᴴC, in a new matrix. */
export function project(Q: Unitary, C: View, rows: number): View {
  const shortcut = operationsOf(Q).project?.(Q, C, rows);
  if (shortcut !== undefined) return shortcut;
  const whole = clone(C);
  applyUnitary(Q, whole, true);
  return rowRange(whole, 0, rows);
}
