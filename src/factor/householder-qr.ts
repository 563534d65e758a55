/** Householder QR, whole or as a tree over blocks of rows (TSQR). */
import { reserve } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { type DType, partsOf } from '../kernels/dtype';
import type { Reflectors } from '../kernels/kernels';
import { clone } from '../kernels/operations';
import { LEAF_BYTES, REFLECTOR_PANELS } from '../kernels/tuning';
import { columnRange, rowRange, type View } from '../kernels/view';
import type { FactorsOf, Operations } from './unitary-operations';

/** Each level after the first factors the stacked triangles of the one before; the last has one leaf. */
export interface ReflectorTree {
  readonly kind: 'reflectors';
  readonly levels: readonly Reflectors[];
}

function panelWidth({ rows, cols }: View): number {
  return REFLECTOR_PANELS.find(({ order }) => Math.min(rows, cols) <= order)!.width;
}

/** Room for the reflectors that will lie in the first `k` columns of each leaf of A. */
export function reserveReflectors(A: View, k = A.cols, leaves = 1): Reflectors {
  return {
    V: columnRange(A, 0, k),
    T: reserve(Math.max(1, Math.min(k, panelWidth(A))), k * leaves, A.dtype),
    signs: reserve(k * leaves, 1, A.dtype),
    leaves,
  };
}

/** One level: reflects the first `k` columns of each leaf of A, in place. */
export function reflect(
  A: View,
  k: number,
  leaves = 1,
  R = reserve(k * leaves, A.cols, A.dtype),
): { reflectors: Reflectors; R: View } {
  const reflectors = reserveReflectors(A, k, leaves);
  kernels().householderFactor(reflectors, R, A);
  return { reflectors, R };
}

/**
 * Overwrites A. With `k` below min(m, n), R has k rows and A keeps the trailing block of QᴴA.
 * R is written to `target`, if one is given.
 */
export function householderQR(
  A: View,
  k = Math.min(A.rows, A.cols),
  target?: View,
): FactorsOf<ReflectorTree> {
  const { reflectors, R } = reflect(A, k, 1, target);
  return { Q: { kind: 'reflectors', levels: [reflectors] }, R };
}

/** How many leaves TSQR cuts A into. Each is at least 8n tall, so that levels shrink quickly. */
export function leafCount(A: View): number {
  const rowBytes = A.cols * partsOf(A.dtype) * A.data.BYTES_PER_ELEMENT;
  if (rowBytes === 0) return 1;
  return Math.max(1, Math.floor(A.rows / Math.max(8 * A.cols, LEAF_BYTES / rowBytes)));
}

/** Overwrites A. */
export function tsqr(A: View): FactorsOf<ReflectorTree> {
  const k = Math.min(A.rows, A.cols);
  const levels: Reflectors[] = [];
  let stack = A;
  do {
    const { reflectors, R } = reflect(stack, k, leafCount(stack));
    levels.push(reflectors);
    stack = R;
  } while (stack.rows > k);
  return { Q: { kind: 'reflectors', levels }, R: stack };
}

/** Pairs the first k rows of each leaf of C with their place in the stack of the next level. */
function forEachTop(C: View, stack: View, leaves: number, visit: (top: View, slot: View) => void) {
  const k = stack.rows / leaves;
  const height = Math.floor(C.rows / leaves);
  for (let leaf = 0; leaf < leaves; leaf++) {
    visit(rowRange(C, leaf * height, k), rowRange(stack, leaf * k, k));
  }
}

function applyLevels([level, ...rest]: readonly Reflectors[], C: View, adjoint: boolean): void {
  if (adjoint) kernels().householderApply(C, level, true);
  if (rest.length > 0) {
    const stack = reserve(rest[0].V.rows, C.cols, C.dtype);
    forEachTop(C, stack, level.leaves, (top, slot) => kernels().copy(slot, top, 'all'));
    applyLevels(rest, stack, adjoint);
    forEachTop(C, stack, level.leaves, (top, slot) => kernels().copy(top, slot, 'all'));
  }
  if (!adjoint) kernels().householderApply(C, level, false);
}

export function convertReflectors({ V, T, signs, leaves }: Reflectors, dtype: DType): Reflectors {
  return { V: clone(V, dtype), T: clone(T, dtype), signs: clone(signs, dtype), leaves };
}

export const treeOperations: Operations<ReflectorTree> = {
  describe: ({ levels: [{ V }] }) => V,
  convert: (Q, dtype) => ({
    ...Q,
    levels: Q.levels.map((level) => convertReflectors(level, dtype)),
  }),
  apply: ({ levels }, C, adjoint) => applyLevels(levels, C, adjoint),
  expand({ levels }, cols, top) {
    const k = levels[0].V.cols;
    const fits = top === undefined ? cols <= k || levels.length === 1 : top.rows === k;
    if (!fits) return undefined;
    return levels.reduceRight((above, level) => {
      const C = reserve(level.V.rows, cols, level.V.dtype);
      kernels().householderExpand(C, level, above);
      return C;
    }, top);
  },
};
