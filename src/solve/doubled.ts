/** Matrices held as the sum of two, which doubles their precision (Dekker 1971). */
import { normalizer } from '../factor/scaling';
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { clone, columnNorms } from '../kernels/operations';
import { adjoint, broadcast, complexPart, setEntry, type View } from '../kernels/view';

/** high + low, where `low` is of the size of the rounding error of `high`, or absent. */
export interface Doubled {
  readonly high: View;
  readonly low?: View;
}

/** A `Doubled` that can be added to. */
export type Sum = Required<Doubled>;

/** Applies an exact linear map, such as a selection or a scaling by powers of two. */
export function mapParts({ high, low }: Doubled, map: (part: View) => View): Doubled {
  return { high: map(high), low: low && map(low) };
}

export function zeroSum(rows: number, cols: number, dtype: View['dtype']): Sum {
  return { high: allocate(rows, cols, dtype), low: allocate(rows, cols, dtype) };
}

/** A real matrix with one value throughout. */
export function constant(value: number, rows: number, cols = 1): Doubled {
  const entry = allocate(1, 1, 'float64');
  setEntry(entry, 0, 0, value);
  return { high: broadcast(entry, rows, cols) };
}

export function sumFrom({ high, low }: Doubled): Sum {
  return { high: clone(high), low: low ? clone(low) : allocate(high.rows, high.cols, high.dtype) };
}

/** X + sign·Y in working precision, in a new matrix. */
export function rounded(X: View, Y: View, sign = 1): View {
  const sum = clone(X);
  kernels().add(sum, Y, sign, 1);
  return sum;
}

/** x + correction, in new matrices. Only the correction is rounded. */
export function corrected(x: Doubled, correction: View): Sum {
  const small = x.low ? rounded(x.low, correction) : correction;
  const high = rounded(x.high, small);
  const low = rounded(x.high, high, -1);
  kernels().add(low, small, 1, 1);
  return { high, low };
}

/** sum ← sum + sign·AX. */
export function accumulate(sum: Sum, A: Doubled, X: Doubled, sign: 1 | -1 = 1): Sum {
  if (A.low) kernels().multiply(sum.low, A.low, X.high, sign, 1);
  if (X.low) kernels().multiply(sum.low, A.high, X.low, sign, 1);
  kernels().accumulateProduct(sum.high, sum.low, A.high, X.high, sign);
  return sum;
}

export function doubledProduct(A: Doubled, X: Doubled): Sum {
  return accumulate(zeroSum(A.high.rows, X.high.cols, X.high.dtype), A, X);
}

/** b − Ax. */
export function doubledResidual(b: Doubled, A: Doubled, x: Doubled): Sum {
  return accumulate(sumFrom(b), A, x, -1);
}

/** `finerProduct` is this many bits more accurate than `doubledProduct`. */
export const FINER_BITS = 32;

/** X = coarse + rest, where the entries in a column of `coarse` are short multiples of one power of two. */
function cut(X: View): { coarse: View; rest: View } {
  const shifts = allocate(1, X.cols, X.dtype);
  columnNorms(X, 'max').forEach((size, j) => {
    const shift = (3 * 2 ** (52 - FINER_BITS)) / normalizer(size, X.dtype);
    setEntry(shifts, 0, j, shift, shift);
  });
  const spread = broadcast(shifts, X.rows, X.cols);
  const coarse = rounded(X, spread);
  kernels().add(coarse, spread, -1, 1);
  return { coarse, rest: rounded(X, coarse, -1) };
}

/**
 * A function for −Aᴴy past doubled precision, where that product nearly cancels. The product of the
 * coarse parts is exact (Ozaki et al. 2012), and what is left to round is small.
 */
export function finerProduct(A: View): (y: Doubled) => View {
  const left = cut(A);
  return (y) => {
    const { coarse, rest } = cut(y.high);
    const sum = zeroSum(A.cols, coarse.cols, A.dtype);
    accumulate(sum, { high: adjoint(left.coarse) }, { high: coarse }, -1);
    accumulate(sum, { high: adjoint(left.rest) }, { high: coarse }, -1);
    for (const small of [rest, y.low]) {
      if (small) accumulate(sum, { high: adjoint(A) }, { high: small }, -1);
    }
    return sum.high;
  };
}

const SPLITTER = 2 ** 27 + 1;

/** ab − fl(ab), exactly, for factors below 2⁹⁹⁶. */
export function productError(a: number, b: number): number {
  const aTop = SPLITTER * a - (SPLITTER * a - a);
  const bTop = SPLITTER * b - (SPLITTER * b - b);
  const aRest = a - aTop;
  const bRest = b - bTop;
  return aTop * bTop - a * b + aTop * bRest + aRest * bTop + aRest * bRest;
}

function at({ data, offset, rowStride, colStride }: View, i: number, j: number): number {
  return data[offset + i * rowStride + j * colStride];
}

function accumulateReals({ high, low }: Sum, A: Doubled, B: Doubled, sign: number): void {
  for (let j = 0; j < high.cols; j++) {
    for (let i = 0; i < high.rows; i++) {
      const a = sign * at(A.high, i, j);
      const b = at(B.high, i, j);
      const before = at(high, i, j);
      const term = a * b;
      const total = before + term;
      const added = total - before;
      let rest = before - (total - added) + (term - added) + productError(a, b) + at(low, i, j);
      if (A.low) rest += sign * at(A.low, i, j) * b;
      if (B.low) rest += a * at(B.low, i, j);
      const leading = total + rest;
      high.data[high.offset + i * high.rowStride + j * high.colStride] = leading;
      low.data[low.offset + i * low.rowStride + j * low.colStride] = total - leading + rest;
    }
  }
}

function realParts(X: Doubled): Doubled[] {
  if (X.high.dtype !== 'complex128') return [X];
  return ([0, 1] as const).map((part) => mapParts(X, (view) => complexPart(view, part)));
}

/** sumᵢⱼ ← sumᵢⱼ + factor·aᵢⱼ·bᵢⱼ, for a power of two. A or B may be real where the sum is complex. */
export function accumulateEntries(sum: Sum, A: Doubled, B: Doubled, factor = 1): Sum {
  const totals = realParts(sum) as Sum[];
  realParts(A).forEach((a, p) =>
    realParts(B).forEach((b, q) => accumulateReals(totals[p ^ q], a, b, p & q ? -factor : factor)),
  );
  return sum;
}
