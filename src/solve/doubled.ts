/** Matrices held as the sum of two, which doubles their precision (Dekker 1971). */
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { clone } from '../kernels/operations';
import { complexPart, type View } from '../kernels/view';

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

export function sumFrom({ high, low }: Doubled): Sum {
  return { high: clone(high), low: low ? clone(low) : allocate(high.rows, high.cols, high.dtype) };
}

/** x + correction, in new matrices. Only the correction is rounded. */
export function corrected(x: Doubled, correction: View): Sum {
  const small = clone(correction);
  if (x.low) kernels().add(small, x.low, 1, 1);
  const high = clone(x.high);
  kernels().add(high, small, 1, 1);
  const low = clone(x.high);
  kernels().add(low, high, -1, 1);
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
      const rounded = total + rest;
      high.data[high.offset + i * high.rowStride + j * high.colStride] = rounded;
      low.data[low.offset + i * low.rowStride + j * low.colStride] = total - rounded + rest;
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
