/** Matrices held as the sum of two, which doubles their precision (Dekker 1971). */
import { allocate } from './allocate';
import { kernels } from './backend';
import type { DType } from './dtype';
import { clone, converted, scaleColumns, scaleRows, stack } from './operations';
import { broadcast, magnitudeAt, rowRange, setEntry, type View } from './view';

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

export function zeroSum(rows: number, cols: number, dtype: DType): Sum {
  return { high: allocate(rows, cols, dtype), low: allocate(rows, cols, dtype) };
}

/** A matrix with one real value throughout. */
export function constant(value: number, rows: number, cols: number, dtype: DType): Doubled {
  const entry = allocate(1, 1, dtype);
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

/** sum ← sum + X. */
export function addTo(sum: Sum, X: View): Sum {
  return accumulateEntries(sum, constant(1, X.rows, X.cols, X.dtype), { high: X });
}

/** x + correction, in new matrices. */
export function corrected(x: Doubled, correction: View): Sum {
  return addTo(sumFrom(x), correction);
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

/** sumᵢⱼ ← sumᵢⱼ + sign·aᵢⱼ·bᵢⱼ. */
export function accumulateEntries(sum: Sum, A: Doubled, B: Doubled, sign: 1 | -1 = 1): Sum {
  kernels().accumulateEntries({
    high: sum.high,
    low: sum.low,
    A: A.high,
    lowA: A.low,
    B: B.high,
    lowB: B.low,
    sign,
  });
  return sum;
}

/** sum + diag(factors)·X, for real factors in one column. */
export function doubledRowProduct(
  factors: Doubled,
  X: Doubled,
  sum = zeroSum(X.high.rows, X.high.cols, X.high.dtype),
): Sum {
  const { rows, cols, dtype } = X.high;
  const F = mapParts(factors, (part) => broadcast(converted(part, dtype), rows, cols));
  return accumulateEntries(sum, F, X);
}

/** Overwrites both parts of the first rows of X by diag(factors) times them, for powers of two. */
export function scaleLeadingRows(X: Doubled, factors: Float64Array): Doubled {
  return mapParts(X, (part) => {
    const rows = rowRange(part, 0, factors.length);
    scaleRows(rows, rows, factors);
    return part;
  });
}

/** Overwrites both parts of X by them times diag(factors), for powers of two. */
export function scaleAllColumns(X: Doubled, factors: Float64Array): Doubled {
  return mapParts(X, (part) => {
    scaleColumns(part, part, factors);
    return part;
  });
}

export function cloneParts(X: Doubled): Doubled {
  return mapParts(X, (part) => clone(part));
}

/** The blocks one above another, in new matrices. */
export function stackParts(blocks: readonly Doubled[]): Doubled {
  const high = stack(blocks.map((block) => block.high));
  if (!blocks.some((block) => block.low)) return { high };
  const lows = blocks.map(
    ({ high: { rows, cols, dtype }, low }) => low ?? allocate(rows, cols, dtype),
  );
  return { high, low: stack(lows) };
}

/** Sets to zero the entries of X that are at most `limit(i, j)`. */
export function clearEntries(X: Doubled, limit: (i: number, j: number) => number): void {
  for (let j = 0; j < X.high.cols; j++) {
    for (let i = 0; i < X.high.rows; i++) {
      if (magnitudeAt(X.high, i, j) > limit(i, j)) continue;
      setEntry(X.high, i, j, 0);
      if (X.low) setEntry(X.low, i, j, 0);
    }
  }
}
