/**
 * What is kept of the rows: [R c], the leading rows of Qᴴ[A b], and the norms of the rest of Qᴴb.
 *
 * R is a `BandedTriangle`; a dense one is a single panel.
 */
import { isModerate } from '../factor/scaling';
import type { BandedTriangle } from '../factor/triangular/banded';
import { multiplyBy } from '../factor/triangular/triangular';
import { allocate, allocateAlone } from '../kernels/allocate';
import { compactView } from '../kernels/compact';
import { rounded } from '../kernels/doubled';
import type { DType } from '../kernels/dtype';
import { columnNorms } from '../kernels/operations';
import { block, rowRange, transposed, type View } from '../kernels/view';

export interface Shape {
  readonly cols: number;
  readonly rhs: number;
  /** Row i of R is zero from column i + bandwidth on. At most `cols`. */
  readonly bandwidth: number;
}

export interface Triangle extends Shape, BandedTriangle {
  /** The panels, one below the other and row-major, with c to their right; then `spare`. */
  readonly entries: View;
  /** Room for the row that is being rotated in or out, and for its rotations. */
  readonly spare: View;
  readonly rotations: View;
  readonly residualNorms: Float64Array;
  /** How many transformations, one after another, an entry may have been through. */
  steps: number;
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
    kind: 'banded',
    cols,
    rhs,
    bandwidth,
    height,
    span,
    entries,
    spare: rowRange(entries, rows),
    rotations: compactView(allocate(2, height, dtype)),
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

/** For each right-hand side, ‖b − Ax‖ over the rows that T stands for. */
export function misfits(T: Triangle, x: View): Float64Array {
  const norms = columnNorms(rounded(rightHandSides(T), multiplyBy(T, x), -1));
  addNorms(norms, T.residualNorms);
  return norms;
}
