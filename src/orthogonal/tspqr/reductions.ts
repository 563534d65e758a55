/** The ways to make one basis of the bases of several ranges of rows (Dreier and Engwer, section 4). */
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { stack } from '../../kernels/operations';
import { rowRange, type View, view } from '../../kernels/view';
import type { Partition } from '../group/partition';
import type { ImplicitBasis } from './leaves';

export interface Plan {
  /** The most columns. */
  readonly width: number;
  /** The least rows in a range, which is no less. */
  readonly rangeSize: number;
  /** The basis for up to so many rows of the vectors, and for so many of their stacked coordinates. */
  local(rows: number): ImplicitBasis;
  reduction(rows: number): ImplicitBasis;
}

/** How many coordinates a range leaves for k columns. One of fewer rows than `width` is not reduced. */
export function coordinateCount(rows: number, width: number, k: number): number {
  return rows < width ? rows : k;
}

/** Equal ranges, of which the last takes the remainder. */
function cut(rows: number, count: number): { first: number; rows: number }[] {
  const height = Math.floor(rows / count);
  return Array.from({ length: count }, (_, i) => ({
    first: i * height,
    rows: i < count - 1 ? height : rows - i * height,
  }));
}

/** The ranges of a stack, wherever they are held. */
interface Ranges {
  readonly heights: readonly number[];
  /** `extend` on each. */
  extend(X: View, k: number): View[];
  /** `combine` on each that is held here. */
  combine(Y: View, coordinatesOf: (range: number) => View): void;
}

/**
 * Equation 4.10: a basis for the stacked coordinates of the ranges. Those that are not reduced come
 * first, and the others then take the rows in turn, so that the stack grows only at its foot.
 */
function stacked({ heights, extend, combine }: Ranges, { width, reduction }: Plan): ImplicitBasis {
  const fixedRows = heights.reduce((sum, rows) => sum + coordinateCount(rows, width, 0), 0);
  let [fixed, reduced] = [0, 0];
  const starts = heights.map((rows) =>
    rows < width ? (fixed += rows) - rows : fixedRows + reduced++,
  );
  const partOf = ({ data, dtype, offset, cols, colStride }: View, i: number, k: number) => {
    const [rows, stride] = heights[i] < width ? [heights[i], 1] : [k, reduced];
    return view(data, dtype, offset + starts[i], rows, cols, stride, colStride);
  };
  const top = reduction(fixedRows + reduced * width);
  return {
    extend(X, k) {
      const size = k + X.cols;
      const all = allocate(fixedRows + reduced * size, X.cols, X.dtype);
      extend(X, k).forEach((C, i) => kernels().copy(partOf(all, i, size), C, 'all'));
      return top.extend(all, k);
    },
    combine(Y, C) {
      const all = allocate(fixedRows + reduced * C.rows, C.cols, C.dtype);
      top.combine(all, C);
      combine(Y, (i) => partOf(all, i, C.rows));
    },
  };
}

/** Algorithm 4.1: the ranges are independent, and are trees too if one stack would be too tall. */
export function tree(rows: number, plan: Plan): ImplicitBasis {
  const { rangeSize, width } = plan;
  const count = Math.floor(Math.min(rows / rangeSize, Math.max(2, rangeSize / width)));
  if (count < 2) return plan.local(rows);
  const ranges = cut(rows, count);
  const bases = ranges.map((range) => tree(range.rows, plan));
  const rowsOf = (A: View, i: number) => rowRange(A, ranges[i].first, ranges[i].rows);
  return stacked(
    {
      heights: ranges.map((range) => range.rows),
      extend: (X, k) => bases.map((basis, i) => basis.extend(rowsOf(X, i), k)),
      combine: (Y, of) => bases.forEach((basis, i) => basis.combine(rowsOf(Y, i), of(i))),
    },
    plan,
  );
}

/** Algorithm 4.2: each range works on its own rows, and below them what the last one left. */
export function flat(rows: number, { rangeSize, width, local }: Plan): ImplicitBasis {
  const ranges = cut(rows, Math.max(1, Math.floor(rows / rangeSize)));
  const bases = ranges.map((range, i) => local(range.rows + (i > 0 ? width : 0)));
  return {
    extend: (X, k) =>
      ranges.reduce(
        (left, { first, rows }, i) => bases[i].extend(stack([rowRange(X, first, rows), left]), k),
        rowRange(X, 0, 0),
      ),
    combine(Y, C) {
      ranges.reduceRight((above, { first, rows }, i) => {
        const both = allocate(rows + (i > 0 ? C.rows : 0), C.cols, C.dtype);
        bases[i].combine(both, above);
        kernels().copy(rowRange(Y, first, rows), rowRange(both, 0, rows), 'all');
        return rowRange(both, rows);
      }, C);
    },
  };
}

/** The members of a group as the ranges of a tree. Each gathers and reduces the whole stack. */
export function gathered(own: ImplicitBasis, partition: Partition, plan: Plan): ImplicitBasis {
  const { shares, rank } = partition;
  const counts = (k: number) => shares.map((rows) => coordinateCount(rows, plan.width, k));
  return stacked(
    {
      heights: shares,
      extend: (X, k) => partition.gather(own.extend(X, k), counts(k + X.cols)),
      combine: (Y, of) => own.combine(Y, of(rank)),
    },
    plan,
  );
}

/** Section 5.2: the stack stays spread over the members, and `top` reduces it by their messages. */
export function spread(own: ImplicitBasis, top: ImplicitBasis, width: number): ImplicitBasis {
  return {
    extend: (X, k) => top.extend(own.extend(X, k), k),
    combine(Y, C) {
      const coordinates = allocate(coordinateCount(Y.rows, width, C.rows), C.cols, C.dtype);
      top.combine(coordinates, C);
      own.combine(Y, coordinates);
    },
  };
}
