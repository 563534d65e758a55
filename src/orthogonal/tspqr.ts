/**
 * Tall-skinny project-and-normalize (Dreier and Engwer). The basis is held as a small orthonormal
 * basis for each range of rows, and the step is a step on each range and a step on what they leave.
 */
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { clone, product, stack } from '../kernels/operations';
import { adjoint, block, columnRange, rowRange, type View, view } from '../kernels/view';
import { untouched } from './blocks';
import { type Scheme, type Step, take } from './step';

/** Takes the step for `count` columns of `basis` from column k on, and returns [S; R]. */
type Solver = (basis: View, k: number, count: number) => View;

/** Holds the implicit basis of `width` columns, for these ranges of rows. */
type Reduction = (ranges: Range[], width: number, like: View, solve: Solver) => Extend;

/** Overwrites X, which follows k columns, by Q and returns [S; R]. Forgets any columns past k. */
type Extend = (X: View, k: number) => View;

interface Range {
  readonly first: number;
  readonly rows: number;
}

/** A height of √(m·width) makes each local basis as large as the stack of what they leave. */
function rangesOf(rows: number, width: number): Range[] {
  const count = Math.max(1, Math.floor(Math.sqrt(rows / width)));
  const height = Math.floor(rows / count);
  return Array.from({ length: count }, (_, i) => ({
    first: i * height,
    rows: i < count - 1 ? height : rows - i * height,
  }));
}

/** Algorithm 4.1: the ranges are independent, and their coefficients are stacked. */
export const tree: Reduction = (ranges, width, { rows: m, dtype }, solve) => {
  const locals = allocate(m, width, dtype);
  const tops = allocate(ranges.length * width, width, dtype);
  // The ranges take the rows of the stack in turn, so that the rows in use always come first.
  const shareOf = (i: number, k: number, count: number) => {
    const { data, offset, colStride } = columnRange(tops, k);
    return view(data, dtype, offset + i, k + count, count, ranges.length, colStride);
  };
  return (X, k) => {
    const count = X.cols;
    kernels().copy(columnRange(locals, k, count), X, 'all');
    kernels().fill(columnRange(tops, k, count), 0, 0);
    ranges.forEach(({ first, rows }, i) => {
      kernels().copy(shareOf(i, k, count), solve(rowRange(locals, first, rows), k, count), 'all');
    });
    const coefficients = solve(rowRange(tops, 0, ranges.length * (k + count)), k, count);
    ranges.forEach(({ first, rows }, i) => {
      const local = block(locals, first, 0, rows, k + count);
      kernels().multiply(rowRange(X, first, rows), local, shareOf(i, k, count), 1, 0);
    });
    return coefficients;
  };
};

/** Algorithm 4.2: each range works on its own rows, and below them what the last one left. */
export const flat: Reduction = (ranges, width, { dtype }, solve) => {
  const locals = ranges.map(({ rows }) => allocate(rows + width, width, dtype));
  return (X, k) => {
    const count = X.cols;
    let left = allocate(0, count, dtype);
    const inUse = ranges.map(({ first, rows }, i) => {
      const local = block(locals[i], 0, 0, rows + left.rows, k + count);
      kernels().fill(block(locals[i], local.rows, k, locals[i].rows - local.rows, count), 0, 0);
      kernels().copy(block(local, 0, k, rows), rowRange(X, first, rows), 'all');
      kernels().copy(block(local, rows, k), left, 'all');
      left = solve(local, k, count);
      return local;
    });
    ranges.reduceRight((above: View | undefined, { first, rows }, i) => {
      const Q = above === undefined ? columnRange(inUse[i], k) : product(inUse[i], above);
      kernels().copy(rowRange(X, first, rows), rowRange(Q, 0, rows), 'all');
      return rowRange(Q, rows);
    }, undefined);
    return left;
  };
};

/** A basis as a reduction holds it. */
export interface ImplicitBasis {
  readonly extend: Extend;
  readonly width: number;
  /** Its leading columns arrived explicit, and are the implicit ones times this factor. */
  readonly factor: View;
}

/** Factors V as a first block, in O(mp²), with room for `width` columns. */
function implicitBasis(reduction: Reduction, { V, context }: Step, width: number): ImplicitBasis {
  const solve: Solver = (basis, k, count) => {
    const W = columnRange(basis, k, count);
    const { S, R } = take(context.choices.inBlock, context, W, columnRange(basis, 0, k));
    return stack([S, R]);
  };
  const extend = reduction(rangesOf(V.rows, width), width, V, solve);
  return { extend, width, factor: V.cols > 0 ? extend(clone(V), 0) : allocate(0, 0, V.dtype) };
}

export function tspqr(reduction: Reduction): Scheme {
  return (step) => {
    const [p, n] = [step.V.cols, step.Q.cols];
    const { blockSize, growing } = step.context.choices;
    const W = step.block();
    const held = growing?.implicit;
    const width = Math.min(W.rows, (growing ? 2 : 1) * (p + n));
    const implicit = held && p + n <= held.width ? held : implicitBasis(reduction, step, width);
    const coefficients = untouched(step);
    try {
      for (let j = 0; j < n; j += blockSize) {
        const found = implicit.extend(columnRange(W, j, Math.min(blockSize, n - j)), p + j);
        kernels().copy(block(coefficients, 0, j, found.rows, found.cols), found, 'all');
      }
    } finally {
      const leading = rowRange(coefficients, 0, implicit.factor.rows);
      kernels().copy(leading, product(adjoint(implicit.factor), leading), 'all');
      step.record(rowRange(coefficients, 0, p), rowRange(coefficients, p));
    }
    if (growing) growing.implicit = implicit;
  };
}
