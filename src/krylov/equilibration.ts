/** Scalings that take the units out of a stored matrix, and the residual as they see it. */
import { normalizers } from '../factor/scaling';
import { reserve } from '../kernels/allocate';
import { type DType, precision } from '../kernels/dtype';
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

/** Balancing ends once the sums of the columns are within this factor, those of the rows being 1. */
const BALANCED = 1.5;

/** A round moves a column by a factor of about the entries in a row: at 3, this many span 30 decades. */
const BALANCING_ROUNDS = 64;

/** Whether the nonzero sizes are within `ratio` of each other. */
export function isUniform(
  sizes: Float64Array,
  partition?: Partition,
  ratio = WELL_SCALED,
): boolean {
  const own = vectorView(
    Float64Array.of(
      entryNorm(vectorView(sizes), 'max'),
      sizes.reduce((least, size) => (size > 0 && size < least ? size : least), Infinity),
    ),
  );
  const extremes = partition?.gather(own) ?? [own];
  const largest = extremes.reduce((most, pair) => Math.max(most, realAt(pair, 0)), 0);
  return extremes.every((pair) => realAt(pair, 1) * ratio >= largest);
}

/**
 * The sums of the rows once the columns are equilibrated. A heavy row makes the columns that it meets
 * look heavy too, so a square A has its rows and columns scaled in turn (Sinkhorn and Knopp 1967),
 * towards a limit that depends on the units of neither. Other shapes often have no such limit.
 */
function balancedRowSums(
  { rowSums, columnSums }: Magnitudes,
  firstFactors: Float64Array,
  dtype: DType,
  partition: Partition | undefined,
): Float64Array {
  // Powers of two would stop short of the balance.
  const largest = 2 ** precision(dtype).maxExponent;
  const reciprocals = (sums: Float64Array) => sums.map((sum) => sum && Math.min(1 / sum, largest));
  for (let factors = firstFactors, round = 1; ; round++) {
    const rows = rowSums(factors);
    if (rows.length !== factors.length || round === BALANCING_ROUNDS) return rows;
    const columns = columnSums(reciprocals(rows));
    const scaled = columns.map((sum, j) => sum * factors[j]);
    if (isUniform(scaled, partition, BALANCED)) return rows;
    factors = reciprocals(columns);
  }
}

/**
 * Factors for the rows: of A, and of A with equilibrated columns. A row can be large for its own
 * units or for those of one unknown, and the entries do not say which, so a test takes both.
 * The one to trust more comes first. A well-scaled A has none.
 */
export function rowScalings(
  magnitudes: Magnitudes,
  dtype: DType,
  partition?: Partition,
): Float64Array[] {
  const [rows, columns] = [magnitudes.rowSums(), magnitudes.columnSums()];
  const sizes = [rows];
  if (!isUniform(columns, partition)) {
    const balanced = balancedRowSums(magnitudes, equilibrators(columns, dtype), dtype, partition);
    if (rows.length === columns.length) sizes.unshift(balanced);
    else sizes.push(balanced);
  }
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
