/** Multifrontal Householder QR (Davis 2011), and products and substitution with its factors. */
import { partsOf } from '../dtype';
import { frontBlock, frontColumns, frontCount, type Fronts, reflectorLength } from '../fronts';
import { countFlops } from '../monitor';
import { adjoint, block, columnRange, indexOf, rowRange, type View } from '../view';
import { copy, fill, gather, scatter } from './elementwise';
import { applySigns, householderFactor } from './householder';
import { multiply } from './multiply';
import { solveTriangular } from './triangular';
import { workspace } from './workspace';

const frontMatrices = workspace();
const operands = workspace();
const triangles = workspace();

/** Of the reflectors that are applied together. Narrower panels would be all calls. */
const PANEL_WIDTH = 16;

function frontRows({ rowPointers, rows }: Fronts, f: number): Int32Array {
  return rows.subarray(rowPointers[f], rowPointers[f + 1]);
}

/** The signs of the reflectors of a front, and where each of those starts in V, and the last ends. */
function reflectorsOf(fronts: Fronts, V: View, f: number): { signs: View; starts: number[] } {
  const steps = Math.min(frontRows(fronts, f).length, frontColumns(fronts, f).length);
  const starts = [fronts.reflectorPointers[f] + steps];
  for (let j = 0; j < steps; j++) {
    starts.push(starts[j] + reflectorLength(fronts.stairs[fronts.columnPointers[f] + j], j));
  }
  return { signs: rowRange(V, fronts.reflectorPointers[f], steps), starts };
}

function moveEntry(Y: View, i: number, j: number, X: View, k: number, l: number): void {
  const [to, from] = [indexOf(Y, i, j), indexOf(X, k, l)];
  for (let part = 0; part < partsOf(Y.dtype); part++) Y.data[to + part] = X.data[from + part];
}

/** Those rows of X, in a work matrix. */
function gathered(X: View, order: Int32Array): View {
  const W = operands(order.length, X.cols, X.dtype);
  gather(W, X, order);
  return W;
}

function assemble(fronts: Fronts, f: number, entries: View, trapezoids: Map<number, View>): View {
  const { entryPointers, entryRows, entryColumns, childPointers, pivotPointers } = fronts;
  const A = frontMatrices(
    frontRows(fronts, f).length,
    frontColumns(fronts, f).length,
    entries.dtype,
  );
  fill(A, 0, 0);
  for (let k = entryPointers[f]; k < entryPointers[f + 1]; k++) {
    moveEntry(A, entryRows[k], entryColumns[k], entries, k, 0);
  }
  for (const child of fronts.children.subarray(childPointers[f], childPointers[f + 1])) {
    const trapezoid = trapezoids.get(child)!;
    const pivots = pivotPointers[child + 1] - pivotPointers[child];
    const rows = fronts.rowPlaces.subarray(fronts.rowPointers[child]);
    const columns = fronts.columnPlaces.subarray(fronts.columnPointers[child]);
    for (let j = pivots; j < trapezoid.cols; j++) {
      for (let i = pivots; i <= j && i < trapezoid.rows; i++) {
        moveEntry(A, rows[i], columns[j], trapezoid, i, j);
      }
    }
    trapezoids.delete(child);
  }
  return A;
}

export function frontalFactor(R: View, V: View, fronts: Fronts, entries: View): void {
  const trapezoids = new Map<number, View>();
  for (let f = 0; f < frontCount(fronts); f++) {
    const A = assemble(fronts, f, entries, trapezoids);
    const { signs, starts } = reflectorsOf(fronts, V, f);
    const trapezoid = workspace()(signs.rows, A.cols, A.dtype);
    for (let first = 0; first < signs.rows; first += PANEL_WIDTH) {
      const width = Math.min(PANEL_WIDTH, signs.rows - first);
      const lastLength = starts[first + width] - starts[first + width - 1];
      const reached = block(A, first, first, width - 1 + lastLength);
      const T = triangles(width, width, A.dtype);
      const panel = {
        V: columnRange(reached, 0, width),
        T,
        signs: rowRange(signs, first, width),
        leaves: 1,
      };
      householderFactor(panel, block(trapezoid, first, first, width), reached);
      for (let t = 0, j = first; t < width; t++, j++) {
        moveEntry(V, starts[j], 0, T, t, t);
        for (let i = 1; i < starts[j + 1] - starts[j]; i++)
          moveEntry(V, starts[j] + i, 0, A, j + i, j);
      }
    }
    const own = frontBlock(fronts, R, f);
    copy(own, rowRange(trapezoid, 0, own.rows));
    trapezoids.set(f, trapezoid);
  }
}

/** c ← (I − τvvᴴ)c from entry `first` of the array of c on, where V has τ and v from `start` to `end`. */
function reflectReal(c: View['data'], first: number, V: View, start: number, end: number): void {
  const { data: v, offset } = V;
  const shift = first - offset - start;
  let product = c[first];
  for (let k = offset + start + 1; k < offset + end; k++) product += v[k] * c[k + shift];
  product *= v[offset + start];
  c[first] -= product;
  for (let k = offset + start + 1; k < offset + end; k++) c[k + shift] -= product * v[k];
}

/** The same for complex entries, with τ̄ if `sign` is −1. */
function reflectComplex(
  c: View['data'],
  first: number,
  V: View,
  start: number,
  end: number,
  sign: number,
): void {
  const { data: v } = V;
  const [head, tail] = [indexOf(V, start, 0), indexOf(V, end, 0)];
  const shift = first - head;
  let [re, im] = [c[first], c[first + 1]];
  for (let k = head + 2; k < tail; k += 2) {
    re += v[k] * c[k + shift] + v[k + 1] * c[k + shift + 1];
    im += v[k] * c[k + shift + 1] - v[k + 1] * c[k + shift];
  }
  [re, im] = [v[head] * re - sign * v[head + 1] * im, v[head] * im + sign * v[head + 1] * re];
  c[first] -= re;
  c[first + 1] -= im;
  for (let k = head + 2; k < tail; k += 2) {
    c[k + shift] -= v[k] * re - v[k + 1] * im;
    c[k + shift + 1] -= v[k] * im + v[k + 1] * re;
  }
}

export function frontalApply(C: View, fronts: Fronts, V: View, isAdjoint: boolean): void {
  const reflect = C.dtype === 'complex128' ? reflectComplex : reflectReal;
  const count = frontCount(fronts);
  for (let step = 0; step < count; step++) {
    const f = isAdjoint ? step : count - 1 - step;
    const W = gathered(C, frontRows(fronts, f));
    const { signs, starts } = reflectorsOf(fronts, V, f);
    if (!isAdjoint) applySigns(W, signs);
    for (let column = 0; column < W.cols; column++) {
      for (let done = 0; done < signs.rows; done++) {
        const j = isAdjoint ? done : signs.rows - 1 - done;
        reflect(W.data, indexOf(W, j, column), V, starts[j], starts[j + 1], isAdjoint ? -1 : 1);
      }
    }
    if (isAdjoint) applySigns(W, signs);
    scatter(C, W, frontRows(fronts, f));
  }
  countFlops(4 * V.rows * C.cols);
}

export function frontalSolve(X: View, fronts: Fronts, R: View, isAdjoint: boolean): void {
  const count = frontCount(fronts);
  for (let step = 0; step < count; step++) {
    const f = isAdjoint ? step : count - 1 - step;
    const rows = frontBlock(fronts, R, f);
    const [R11, R12] = [columnRange(rows, 0, rows.rows), columnRange(rows, rows.rows)];
    const W = gathered(X, frontColumns(fronts, f));
    const [own, rest] = [rowRange(W, 0, rows.rows), rowRange(W, rows.rows)];
    if (isAdjoint) {
      solveTriangular(own, adjoint(R11), 'lower');
      multiply(rest, adjoint(R12), own, -1, 1);
    } else {
      multiply(own, R12, rest, -1, 1);
      solveTriangular(own, R11, 'upper');
    }
    scatter(X, isAdjoint ? W : own, frontColumns(fronts, f));
  }
}

export function frontalMultiply(
  Y: View,
  fronts: Fronts,
  R: View,
  X: View,
  isAdjoint: boolean,
): void {
  fill(Y, 0, 0);
  for (let f = 0; f < frontCount(fronts); f++) {
    const rows = frontBlock(fronts, R, f);
    const W = gathered(isAdjoint ? Y : X, frontColumns(fronts, f));
    const own = rowRange(isAdjoint ? X : Y, fronts.pivotPointers[f], rows.rows);
    if (isAdjoint) {
      multiply(W, adjoint(rows), own, 1, 1);
      scatter(Y, W, frontColumns(fronts, f));
    } else {
      multiply(own, rows, W, 1, 0);
    }
  }
}
