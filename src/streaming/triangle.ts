/**
 * What is kept of the rows: [R c], the leading rows of Qᴴ[A b], and the norms of the rest of Qᴴb.
 *
 * A banded R is cut into panels of consecutive rows. Each is stored as a small dense matrix that
 * starts at its own diagonal, so that every algorithm is a loop over panels of the dense one. A
 * dense R is a single panel.
 */
import { isModerate } from '../factor/scaling';
import { allocate, allocateAlone } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import type { DType } from '../kernels/dtype';
import { columnNorms } from '../kernels/operations';
import { adjoint, block, columnRange, rowRange, transposed, type View } from '../kernels/view';

export interface Shape {
  readonly cols: number;
  readonly rhs: number;
  /** Row i of R is zero from column i + bandwidth on. At most `cols`. */
  readonly bandwidth: number;
}

export interface Triangle extends Shape {
  /** The rows of R in a panel. */
  readonly height: number;
  /** The columns of R in a panel. */
  readonly span: number;
  /** The panels, one below the other and row-major, with c to their right; then `spare`. */
  readonly entries: View;
  /** Room for the row that is being rotated in or out, and for its rotations. */
  readonly spare: View;
  readonly rotations: View;
  readonly residualNorms: Float64Array;
  /** How many transformations, one after another, an entry may have been through. */
  steps: number;
}

/** Rows `first` on of [R c], without padding: the diagonal block, and what lies right of it in R. */
export interface Panel {
  readonly first: number;
  readonly R: View;
  readonly right: View;
  readonly c: View;
}

/** Lower panels would spend their time in calls, and higher ones on the zeros outside the band. */
const panelHeight = (bandwidth: number) => Math.max(8, bandwidth >> 1);

export function emptyTriangle({ cols, rhs, bandwidth }: Shape, dtype: DType): Triangle {
  const low = panelHeight(bandwidth);
  const span = Math.min(cols, low + bandwidth - 1);
  const height = span === cols ? cols : low;
  const rows = Math.ceil(cols / height) * height;
  const entries = transposed(allocateAlone(span + rhs, rows + 1, dtype));
  return {
    cols,
    rhs,
    bandwidth,
    height,
    span,
    entries,
    spare: rowRange(entries, rows),
    rotations: allocate(2, height, dtype),
    residualNorms: new Float64Array(rhs),
    steps: 0,
  };
}

export function copyTriangle(T: Triangle): Triangle {
  const copy = emptyTriangle(T, T.entries.dtype);
  copy.entries.data.set(T.entries.data);
  copy.residualNorms.set(T.residualNorms);
  copy.steps = T.steps;
  return copy;
}

/** The first row of the panel that holds row i. */
export function panelStart({ height }: Triangle, i: number): number {
  return i - (i % height);
}

export function panelAt({ cols, height, span, entries, rhs }: Triangle, first: number): Panel {
  const size = Math.min(height, cols - first);
  return {
    first,
    R: block(entries, first, 0, size, size),
    right: block(entries, first, size, size, Math.min(span, cols - first) - size),
    c: block(entries, first, span, size, rhs),
  };
}

export function panelsOf(T: Triangle): Panel[] {
  return Array.from({ length: Math.ceil(T.cols / T.height) }, (_, k) => panelAt(T, k * T.height));
}

/** The rows of X that meet a panel's diagonal block, and those that meet what is right of it. */
function facing({ first, R, right }: Panel, X: View): [View, View] {
  return [rowRange(X, first, R.rows), rowRange(X, first + R.rows, right.cols)];
}

export function rightHandSides({ entries, cols, span, rhs }: Triangle): View {
  return block(entries, 0, span, cols, rhs);
}

/** totals[j] ← ‖(totals[j], size)‖. `Math.hypot` is slow, and needed only near the ends of the range. */
export function addNorm(totals: Float64Array, j: number, size: number): void {
  const norm = Math.sqrt(totals[j] * totals[j] + size * size);
  totals[j] = isModerate(norm, 'float64') ? norm : Math.hypot(totals[j], size);
}

/** totals[first + j] ← ‖(totals[first + j], norms[j])‖. */
export function addNorms(totals: Float64Array, norms: Float64Array, first = 0): void {
  for (let j = 0; j < norms.length; j++) addNorm(totals, first + j, norms[j]);
}

/** The norms of the columns of [A b]. */
export function dataNorms(T: Triangle): Float64Array {
  const norms = new Float64Array(T.cols + T.rhs);
  for (let first = 0; first < T.cols; first += T.height) {
    const panel = block(T.entries, first, 0, T.height, Math.min(T.span, T.cols - first));
    addNorms(norms, columnNorms(panel), first);
  }
  norms.set(T.residualNorms, T.cols);
  addNorms(norms, columnNorms(rightHandSides(T)), T.cols);
  return norms;
}

/** R as a square matrix. */
export function denseFactor(T: Triangle): View {
  const dense = allocate(T.cols, T.cols, T.entries.dtype);
  for (const { first, R, right } of panelsOf(T)) {
    const rows = block(dense, first, first, R.rows);
    kernels().copy(columnRange(rows, 0, R.cols), R, 'all');
    kernels().copy(columnRange(rows, R.cols, right.cols), right, 'all');
  }
  return dense;
}

/** RX. */
export function multiplied(T: Triangle, X: View): View {
  const Y = allocate(X.rows, X.cols, X.dtype);
  for (const panel of panelsOf(T)) {
    const [own, next] = facing(panel, X);
    const rows = rowRange(Y, panel.first, own.rows);
    kernels().multiply(rows, panel.R, own, 1, 0);
    if (next.rows > 0) kernels().multiply(rows, panel.right, next, 1, 1);
  }
  return Y;
}

/** RᴴX. */
export function multipliedByAdjoint(T: Triangle, X: View): View {
  const Y = allocate(X.rows, X.cols, X.dtype);
  for (const panel of panelsOf(T)) {
    const [own, next] = facing(panel, Y);
    const rows = rowRange(X, panel.first, own.rows);
    kernels().multiply(own, adjoint(panel.R), rows, 1, 1);
    if (next.rows > 0) kernels().multiply(next, adjoint(panel.right), rows, 1, 1);
  }
  return Y;
}

/** Overwrites X by R⁻¹X, and returns it. */
export function divide(T: Triangle, X: View): View {
  for (const panel of panelsOf(T).reverse()) {
    const [own, next] = facing(panel, X);
    if (next.rows > 0) kernels().multiply(own, panel.right, next, -1, 1);
    kernels().solveTriangular(own, panel.R, 'upper');
  }
  return X;
}

/** Overwrites X by R⁻ᴴX, and returns it. */
export function divideByAdjoint(T: Triangle, X: View): View {
  for (const panel of panelsOf(T)) {
    const [own, next] = facing(panel, X);
    kernels().solveTriangular(own, adjoint(panel.R), 'lower');
    if (next.rows > 0) kernels().multiply(next, adjoint(panel.right), own, -1, 1);
  }
  return X;
}

/** For each right-hand side, ‖b − Ax‖ over the rows that T stands for. */
export function misfits(T: Triangle, x: View): Float64Array {
  const residual = multiplied(T, x);
  kernels().add(residual, rightHandSides(T), -1, 1);
  const norms = columnNorms(residual);
  addNorms(norms, T.residualNorms);
  return norms;
}
