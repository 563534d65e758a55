/**
 * From a problem to its system, by powers of two, so that both have exactly the same solution:
 *
 *     Ã = S·A·F,   b̃ = S·b·P,   x = F·x̃·P⁻¹,   W·(b − Ax) = S·ỹ·P⁻¹ / rowScale².
 *
 * F = columnScale·diag(units) brings the columns of A near size 1, and P those of b. S is about
 * rowScale·W^½ on the data, and brings each constraint near size 1.
 */
import { normalizer, normalizers, rowNormalizers } from '../../factor/scaling';
import { allocate } from '../../kernels/allocate';
import {
  cloneParts,
  type Doubled,
  doubledProduct,
  mapParts,
  scaleAllColumns,
  scaleLeadingRows,
  stackParts,
} from '../../kernels/doubled';
import { columnNorms, extent, pick, reals, selectRows } from '../../kernels/operations';
import { rowRange, setEntry } from '../../kernels/view';
import { byRidge, type Problem, remembered } from '../problem';
import { correlated, diagonalMetric, type Metric, stackedMetric } from './metric';
import { type System, withBasis } from './system';

/** Row k of the ridge has the one entry `entries[k]`, in column `columns[k]`. */
export interface RidgeRows {
  readonly columns: Int32Array;
  readonly entries: Float64Array;
  readonly metric: Metric;
}

export interface Scaling {
  /** S on the data. Absent for the identity. */
  readonly rowFactors?: Float64Array;
  /** S on the constraints, as a product, which may be out of range. */
  readonly constraintFactors: readonly Float64Array[];
  /** P. */
  readonly rhsFactors: Float64Array;
  readonly columnScale: number;
  readonly rowScale: number;
}

export interface Scaled extends Scaling {
  /** Without the rows of the ridge, which are n×n. */
  readonly data: System;
  readonly ridge?: RidgeRows;
}

/**
 * The size of each column. Weights take no part: pivoting must see the heavy rows as large. A column
 * that only the constraints mention is sized to stand beside the others in them.
 */
function columnSizes({ A, constraints }: Problem, least?: Float64Array): Float64Array {
  const sizes = columnNorms(A.high, 'max');
  least?.forEach((size, j) => (sizes[j] = Math.max(sizes[j], size)));
  if (constraints === undefined) return sizes;
  const inC = columnNorms(constraints.C.high, 'max');
  const ratios = sizes.map((size, j) => size / inC[j]).filter((q) => q > 0 && q < Infinity);
  const ratio = extent(ratios)[0] || 1;
  return sizes.map((size, j) => size || Math.min(inC[j] * ratio, Number.MAX_VALUE));
}

/** Copies of C·F and d, with each row of size 1. Rows are scaled first too, lest C·F overflow. */
function scaleConstraints({ constraints }: Problem, F: Float64Array) {
  if (constraints === undefined) return undefined;
  const [C, d] = [constraints.C, constraints.d].map(cloneParts);
  const level = () => {
    const rowFactors = rowNormalizers(C.high);
    for (const X of [C, d]) scaleLeadingRows(X, rowFactors);
    return rowFactors;
  };
  const first = level();
  scaleAllColumns(C, F);
  return { C, d, factors: [first, level()] };
}

/**
 * The weights must be positive, and the constraints independent. With `sign` −1, the weights and the
 * ridge are read as their reciprocals, which are not rounded.
 */
export function scaleProblem(problem: Problem, sign: 1 | -1 = 1): Scaled {
  const { weights, covariance, ridge, compression } = problem;
  const { rows: m, cols: n, dtype } = problem.A.high;

  const hasMetric = weights || covariance || ridge;
  let metric = hasMetric && diagonalMetric(weights ?? reals(m).fill(1), sign);
  if (metric && covariance) metric = correlated(metric, covariance);
  const [lightest, heaviest] = extent(metric?.exponents ?? reals(0));
  const middle = Math.round((lightest + heaviest) / 2);

  const columns = ridge && byRidge(ridge).penalized;
  const penalty = ridge && columns && { columns, ...diagonalMetric(pick(ridge, columns), sign) };
  const ridgeSizes = penalty && reals(n);
  penalty?.columns.forEach((j, k) => {
    if (ridgeSizes)
      ridgeSizes[j] = Math.min(2 ** (penalty.exponents[k] - heaviest), Number.MAX_VALUE);
  });
  const F = normalizers(columnSizes(problem, ridgeSizes), dtype);

  const constraints = scaleConstraints(problem, F);
  const A = stackParts(constraints ? [problem.A, constraints.C] : [problem.A]);
  scaleAllColumns(
    mapParts(A, (part) => rowRange(part, 0, m)),
    F,
  );
  const b = stackParts(constraints ? [problem.b, constraints.d] : [problem.b]);
  const rhsFactors = normalizers(columnNorms(b.high, 'max'), dtype);
  scaleAllColumns(b, rhsFactors);
  const rowFactors = metric?.exponents.map((exponent) => 2 ** (exponent - middle));
  if (rowFactors) for (const X of [A, b]) scaleLeadingRows(X, rowFactors);

  const [least, most] = extent(F);
  const columnScale = 1 / normalizer(Math.sqrt(least) * Math.sqrt(most), dtype);
  const data: System = {
    A,
    b,
    constraints: A.high.rows - m,
    metric,
    units: F.map((factor) => factor / columnScale),
    backwardError: compression?.backwardError,
    lostNorms: compression?.residualNorms.map((norm, j) => norm * rhsFactors[j]),
  };
  const ridgeRows = penalty && {
    columns: penalty.columns,
    metric: penalty,
    entries: penalty.exponents.map(
      (exponent, k) => 2 ** (exponent - middle + Math.round(Math.log2(F[penalty.columns[k]]))),
    ),
  };
  const constraintFactors = constraints?.factors ?? [];
  const rowScale = 2 ** -middle;
  return {
    data,
    ridge: ridgeRows,
    rowFactors,
    constraintFactors,
    rhsFactors,
    columnScale,
    rowScale,
  };
}

export const scaledOf = remembered((problem) => scaleProblem(problem));

/** The rows of the ridge, times T if there is one. */
function ridgeMatrix({ columns, entries }: RidgeRows, { A }: System, T?: Doubled): Doubled {
  if (T)
    return scaleLeadingRows(
      mapParts(T, (part) => selectRows(part, columns)),
      entries,
    );
  const rows = allocate(columns.length, A.high.cols, A.high.dtype);
  columns.forEach((j, k) => setEntry(rows, k, j, entries[k]));
  return { high: rows };
}

/** The whole system. Given a `subspace`, the user's x is confined to the span of its columns. */
export function systemOf({ data, ridge }: Scaled, subspace?: Doubled): System {
  const inverseUnits = () => data.units.map((unit) => 1 / unit);
  const T = subspace && scaleLeadingRows(cloneParts(subspace), inverseUnits());
  let { b, metric } = data;
  let A = T ? doubledProduct(data.A, T) : data.A;
  if (ridge && metric) {
    const m = A.high.rows - data.constraints;
    const around = (X: Doubled, rows: Doubled) =>
      stackParts([
        mapParts(X, (part) => rowRange(part, 0, m)),
        rows,
        mapParts(X, (part) => rowRange(part, m)),
      ]);
    A = around(A, ridgeMatrix(ridge, data, T));
    b = around(b, { high: allocate(ridge.columns.length, b.high.cols, b.high.dtype) });
    metric = stackedMetric(metric, ridge.metric);
  }
  const system = { ...data, A, b, metric };
  return T ? withBasis(system, T, A) : system;
}

/** Overwrites the last rows of a y, those of the constraints, by S times them, and returns those. */
export function constraintPart({ constraintFactors }: Scaling, y: Doubled): Doubled {
  const count = constraintFactors[0]?.length ?? 0;
  return constraintFactors.reduce(
    scaleLeadingRows,
    mapParts(y, (part) => rowRange(part, part.rows - count)),
  );
}
