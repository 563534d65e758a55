/** Blocked Householder QR with recursive panels (Elmroth and Gustavson 2000). */
import { precision } from '../dtype';
import type { Reflectors } from '../kernels';
import { hypot } from '../scalar';
import {
  adjoint,
  block,
  broadcast,
  columnRange,
  imaginaryAt,
  realAt,
  rowRange,
  setEntry,
  type View,
} from '../view';
import { add, copy, fill, scale } from './elementwise';
import { multiply } from './multiply';
import { twoNorm } from './norms';
import { workspace } from './workspace';

const overlaps = workspace();
const weights = workspace();
const divisors = workspace();

/** Turns the column x into v, with τ in `T` and β in `R`, so that (I − τvvᴴ)ᴴx = βe₁ and β is real. */
export function makeReflector(x: View, T: View, R: View): void {
  const tail = rowRange(x, 1);
  const re = realAt(x, 0);
  const im = imaginaryAt(x, 0);
  const rest = hypot(im, twoNorm(tail, 0));
  const beta = rest === 0 ? re : (re < 0 ? 1 : -1) * hypot(re, rest);

  const boost = 1 / precision(x.dtype).unitRoundoff ** 2;
  if (rest === 0) {
    setEntry(T, 0, 0, 0);
  } else if (Math.abs(beta) * 2 ** precision(x.dtype).maxExponent < 1) {
    // A subnormal β has too few digits to make the reflector unitary.
    add(x, x, boost, 0);
    makeReflector(x, T, R);
    return add(R, R, 1 / boost, 0);
  } else {
    const divisor = divisors(1, 1, x.dtype);
    setEntry(divisor, 0, 0, re - beta, im);
    scale(tail, tail, broadcast(divisor, tail.rows, 1), 'divide');
    setEntry(T, 0, 0, (beta - re) / beta, -im / beta);
  }
  setEntry(x, 0, 0, 1);
  setEntry(R, 0, 0, beta);
}

/** C ← (I − VTVᴴ)C, for a C that is zero past its first `height` rows. */
function reflectBlock(C: View, V: View, T: View, height = C.rows): void {
  const overlap = overlaps(V.cols, C.cols, C.dtype);
  const weight = weights(V.cols, C.cols, C.dtype);
  multiply(overlap, adjoint(rowRange(V, 0, height)), rowRange(C, 0, height), 1, 0);
  multiply(weight, T, overlap, 1, 0);
  multiply(C, V, weight, -1, 1);
}

/** Turns the panel A into V, and fills the upper triangles of the square T and R. */
function factorPanel(A: View, T: View, R: View): void {
  if (A.cols === 1) return makeReflector(A, T, R);
  const half = A.cols >> 1;
  const V1 = columnRange(A, 0, half);
  const V2 = block(A, half, half);
  const T1 = block(T, 0, 0, half, half);
  const T2 = block(T, half, half);
  const corner = block(A, 0, half, half);

  factorPanel(V1, T1, block(R, 0, 0, half, half));
  reflectBlock(columnRange(A, half), V1, adjoint(T1));
  copy(block(R, 0, half, half), corner);
  fill(corner, 0, 0);
  factorPanel(V2, T2, block(R, half, half));

  // T₁₂ = −T₁V₁ᴴV₂T₂
  const overlap = overlaps(half, V2.cols, A.dtype);
  const weight = weights(half, V2.cols, A.dtype);
  multiply(overlap, adjoint(rowRange(V1, half)), V2, 1, 0);
  multiply(weight, T1, overlap, 1, 0);
  multiply(block(T, 0, half, half), weight, T2, -1, 0);
}

/** The reflectors from column `first` that are applied together. */
interface Panel {
  readonly first: number;
  readonly V: View;
  readonly T: View;
}

interface Leaf {
  readonly panels: readonly Panel[];
  readonly signs: View;
  /** The leaf's rows of a matrix as tall as V. */
  readonly rowsOf: (A: View) => View;
  /** The leaf's k rows of a stack. */
  readonly slotOf: (stack: View) => View;
}

function leavesOf({ V, T, signs, leaves }: Reflectors): Leaf[] {
  const k = V.cols;
  const height = Math.floor(V.rows / leaves);
  return Array.from({ length: leaves }, (_, leaf) => {
    const rowsOf = (A: View) => rowRange(A, leaf * height, leaf < leaves - 1 ? height : undefined);
    const slotOf = (stack: View) => rowRange(stack, leaf * k, k);
    const panels = [];
    for (let first = 0; first < k; first += T.rows) {
      const width = Math.min(T.rows, k - first);
      panels.push({
        first,
        V: columnRange(block(rowsOf(V), first, first), 0, width),
        T: block(T, 0, leaf * k + first, width, width),
      });
    }
    return { panels, signs: slotOf(signs), rowsOf, slotOf };
  });
}

function factorLeaf(A: View, R: View, { panels, signs }: Leaf): void {
  for (const { first, V, T } of panels) {
    const width = V.cols;
    const trailing = block(A, first, first + width);
    factorPanel(V, T, block(R, first, first, width, width));
    reflectBlock(trailing, V, adjoint(T));
    copy(block(R, first, first + width, width), rowRange(trailing, 0, width));
  }
  for (let j = 0; j < R.rows; j++) {
    const pivot = realAt(R, j, j);
    const row = block(R, j, j, 1);
    if (pivot < 0) add(row, row, -1, 0);
    setEntry(R, j, j, Math.abs(pivot));
    setEntry(signs, j, 0, pivot < 0 ? -1 : 1);
  }
}

export function householderFactor(reflectors: Reflectors, R: View, A: View): void {
  fill(reflectors.T, 0, 0);
  fill(R, 0, 0);
  for (const leaf of leavesOf(reflectors)) factorLeaf(leaf.rowsOf(A), leaf.slotOf(R), leaf);
}

export function applySigns(C: View, signs: View): void {
  const top = rowRange(C, 0, signs.rows);
  scale(top, top, broadcast(signs, top.rows, top.cols), 'multiply');
}

export function householderApply(C: View, reflectors: Reflectors, isAdjoint: boolean): void {
  for (const { panels, signs, rowsOf } of leavesOf(reflectors)) {
    const rows = rowsOf(C);
    if (!isAdjoint) applySigns(rows, signs);
    for (const { first, V, T } of isAdjoint ? panels : panels.toReversed()) {
      reflectBlock(rowRange(rows, first), V, isAdjoint ? adjoint(T) : T);
    }
    if (isAdjoint) applySigns(rows, signs);
  }
}

export function householderExpand(C: View, reflectors: Reflectors, top?: View): void {
  for (const { panels, signs, rowsOf, slotOf } of leavesOf(reflectors)) {
    const rows = rowsOf(C);
    fill(rows, 0, top ? 0 : 1);
    if (top) copy(rowRange(rows, 0, signs.rows), slotOf(top));
    applySigns(rows, signs);
    for (const { first, V, T } of panels.toReversed()) {
      if (top) {
        const isLast = first + V.cols === signs.rows;
        reflectBlock(rowRange(rows, first), V, T, isLast ? V.cols : V.rows);
      } else if (first < C.cols) {
        // Later panels left this one's columns as they were in the identity, and it leaves earlier ones.
        const own = Math.min(V.cols, C.cols - first);
        reflectBlock(block(rows, first, first, V.rows, own), V, T, own);
        reflectBlock(block(rows, first, first + own), V, T);
      }
    }
  }
}
