/**
 * A banded triangle, cut into panels of consecutive rows. Each is stored as a small dense matrix
 * that starts at its own diagonal, so every algorithm is a loop over panels of the dense one.
 */
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { clone, columnNorms, identity } from '../../kernels/operations';
import { adjoint, block, columnRange, rowRange, transposed, type View } from '../../kernels/view';
import { householderQR } from '../householder-qr';
import type { TriangularOperations } from './operations';

export interface BandedTriangle {
  readonly kind: 'banded';
  /** The order. */
  readonly cols: number;
  /** The rows in a panel. */
  readonly height: number;
  /** The columns in a panel. */
  readonly span: number;
  /** The panels, one below the other. Further rows and columns are not read. */
  readonly entries: View;
}

/** The rows from `first` on, without padding: the diagonal block, and what lies right of it. */
export interface Panel {
  readonly first: number;
  readonly R: View;
  readonly right: View;
}

export function panelAt({ cols, height, span, entries }: BandedTriangle, first: number): Panel {
  const size = Math.min(height, cols - first);
  return {
    first,
    R: block(entries, first, 0, size, size),
    right: block(entries, first, size, size, Math.min(span, cols - first) - size),
  };
}

function panelsOf(T: BandedTriangle): Panel[] {
  return Array.from({ length: Math.ceil(T.cols / T.height) }, (_, k) => panelAt(T, k * T.height));
}

/** The rows of X that meet a panel's diagonal block, and those that meet what is right of it. */
function facing({ first, R, right }: Panel, X: View): [View, View] {
  return [rowRange(X, first, R.rows), rowRange(X, first + R.rows, right.cols)];
}

/** The triangle as a square matrix. */
export function denseFactor(T: BandedTriangle): View {
  const dense = allocate(T.cols, T.cols, T.entries.dtype);
  for (const { first, R, right } of panelsOf(T)) {
    const rows = block(dense, first, first, R.rows);
    kernels().copy(columnRange(rows, 0, R.cols), R, 'all');
    kernels().copy(columnRange(rows, R.cols, right.cols), right, 'all');
  }
  return dense;
}

function solve(T: BandedTriangle, X: View, isAdjoint: boolean): void {
  for (const panel of isAdjoint ? panelsOf(T) : panelsOf(T).reverse()) {
    const [own, next] = facing(panel, X);
    if (isAdjoint) {
      kernels().solveTriangular(own, adjoint(panel.R), 'lower');
      if (next.rows > 0) kernels().multiply(next, adjoint(panel.right), own, -1, 1);
    } else {
      if (next.rows > 0) kernels().multiply(own, panel.right, next, -1, 1);
      kernels().solveTriangular(own, panel.R, 'upper');
    }
  }
}

function multiply(T: BandedTriangle, X: View, isAdjoint: boolean): View {
  const Y = allocate(X.rows, X.cols, X.dtype);
  for (const panel of panelsOf(T)) {
    const [[x, xNext], [y, yNext]] = [facing(panel, X), facing(panel, Y)];
    kernels().multiply(y, isAdjoint ? adjoint(panel.R) : panel.R, x, 1, 1);
    if (panel.right.cols === 0) continue;
    if (isAdjoint) kernels().multiply(yNext, adjoint(panel.right), x, 1, 1);
    else kernels().multiply(y, panel.right, xNext, 1, 1);
  }
  return Y;
}

/**
 * In O(nw²), from the last panel up. The rows of the inverse that a panel needs of those below it
 * enter only through their Gram matrix, so a small triangle L stands in for them.
 */
function inverseRowNorms(T: BandedTriangle): Float64Array {
  const { dtype } = T.entries;
  const norms = new Float64Array(T.cols);
  let L = allocate(0, 0, dtype);
  for (const { first, R, right } of panelsOf(T).reverse()) {
    const K = identity(R.rows + L.rows, R.rows + L.rows, dtype);
    const own = rowRange(K, 0, R.rows);
    kernels().copy(block(K, R.rows, R.rows), L, 'all');
    kernels().multiply(columnRange(own, R.rows), right, L, -1, 0);
    kernels().solveTriangular(own, R, 'upper');
    norms.set(columnNorms(transposed(own)), first);
    const needed = rowRange(K, 0, Math.min(K.rows, T.span - T.height));
    L = adjoint(householderQR(clone(adjoint(needed))).R);
  }
  return norms;
}

export const bandedOperations: TriangularOperations<BandedTriangle> = {
  describe: ({ cols, entries }) => ({ order: cols, dtype: entries.dtype }),
  solve,
  multiply,
  inverseRowNorms,
};
