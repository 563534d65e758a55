/** Scalings that take the units out of a stored matrix, and the residual as they see it. */
import { normalizers } from '../factor/scaling';
import { reserve } from '../kernels/allocate';
import type { DType } from '../kernels/dtype';
import { columnNorms, entryNorm, scaleRows } from '../kernels/operations';
import { realAt, vectorView, type View } from '../kernels/view';
import type { Partition } from '../orthogonal/group/partition';
import type { Magnitudes } from './linear-map';

/**
 * Rows or columns whose sizes are within this factor count as equally scaled, as in LAPACK's
 * xLAQGE. A test on the equilibrated problem is looser by as much, so it asks nothing new of them.
 */
export const WELL_SCALED = 10;

/** The powers of two that bring these sizes near 1. An empty row or column says nothing, and gets 0. */
export function equilibrators(sizes: Float64Array, dtype: DType): Float64Array {
  return normalizers(sizes, dtype).map((factor, i) => (sizes[i] === 0 ? 0 : factor));
}

/** Whether the nonzero sizes are within `WELL_SCALED` of each other. */
export function isUniform(sizes: Float64Array, partition?: Partition): boolean {
  const own = vectorView(
    Float64Array.of(
      entryNorm(vectorView(sizes), 'max'),
      sizes.reduce((least, size) => (size > 0 && size < least ? size : least), Infinity),
    ),
  );
  const extremes = partition?.gather(own) ?? [own];
  const largest = extremes.reduce((most, pair) => Math.max(most, realAt(pair, 0)), 0);
  return extremes.every((pair) => realAt(pair, 1) * WELL_SCALED >= largest);
}

/**
 * Factors for the rows: of A, and of A with equilibrated columns. A row can be large for its own
 * units or for those of one unknown, and the entries do not say which, so a test takes both.
 * A well-scaled A has none.
 */
export function rowScalings(
  { rowSums, columnSums }: Magnitudes,
  dtype: DType,
  partition?: Partition,
): Float64Array[] {
  const [rows, columns] = [rowSums(), columnSums()];
  const sizes = isUniform(columns, partition)
    ? [rows]
    : [rows, rowSums(equilibrators(columns, dtype))];
  return sizes
    .filter((sums) => !isUniform(sums, partition))
    .map((sums) => equilibrators(sums, dtype));
}

/**
 * R ↦ the largest ‖Dr‖/‖Db‖, over the columns and the scalings D. `undefined` stands for the rows
 * as posed, which do not get the allowance of `WELL_SCALED`.
 */
export function relativeResidual(
  B: View,
  scalings: readonly (Float64Array | undefined)[],
  partition?: Partition,
): (R: View) => number {
  const work = reserve(B.rows, B.cols, B.dtype);
  const scaledNorms = (X: View) => {
    const own = scalings.flatMap((D) => {
      if (D) scaleRows(work, X, D);
      return [...columnNorms(D ? work : X)];
    });
    return partition ? [...partition.combineNorms(Float64Array.from(own))] : own;
  };
  const references = scaledNorms(B).map((norm, k) =>
    scalings[Math.floor(k / B.cols)] ? norm : norm / WELL_SCALED,
  );
  return (R) =>
    scaledNorms(R).reduce((most, norm, k) => Math.max(most, norm && norm / references[k]), 0);
}
