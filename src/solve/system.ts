/**
 * Every form of the problem as one augmented system, My + Ax = b and Aᴴy = 0. Its rows are the data,
 * then the ridge, then the constraints. All scaling is by powers of two, so that the system has
 * exactly the solution of the data as given.
 */
import { normalizer, normalizers } from '../factor/scaling';
import {
  clone,
  columnNorms,
  product,
  reals,
  scaleColumns,
  scaleRows,
  selectColumns,
  stack,
} from '../kernels/operations';
import { rowRange, setEntry, transposed, type View } from '../kernels/view';
import { type Doubled, doubledProduct, mapParts } from '../kernels/doubled';
import { type Metric, metricOf } from './metric';
import type { Problem } from './problem';

export interface System {
  readonly A: Doubled;
  readonly b: Doubled;
  /** How many of the last rows must hold exactly. */
  readonly constraints: number;
  /** M on the other rows. Absent for the identity. */
  readonly metric?: Metric;
  /** The user's unknowns are proportional to diag(units)·basis·x. */
  readonly units: Float64Array;
  readonly basis?: Doubled;
  /** How far A and b may be from the true data, relatively. */
  readonly backwardError?: number;
  /** For each column of b, the norm of the residual in rows that are not here. */
  readonly lostNorms?: Float64Array;
}

/** A system, and the factors that lead back from it. */
export interface Scaled {
  readonly system: System;
  /** What the rows of data were multiplied by, if they have weights. */
  readonly rowFactors?: Float64Array;
  /** What the columns of b were multiplied by. */
  readonly rhsFactors: Float64Array;
  /** What column j of A was multiplied by, over `units[j]`. */
  readonly commonUnit: number;
  /** What the rows of data were multiplied by, over the square roots of their weights. */
  readonly gain: number;
}

/** Rows that differ by more than this in size need a row-wise stable method from the start. */
export const STIFF = 2 ** 16;

/** The least and the greatest value; both 0 if there is none. */
export function extent(values: Float64Array): [number, number] {
  if (values.length === 0) return [0, 0];
  return [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
}

/** The powers of two that bring the largest entry of each row near 1. */
export function rowNormalizers(A: View): Float64Array {
  return normalizers(columnNorms(transposed(A), 'max'), A.dtype);
}

/** Overwrites both parts of the first rows of X by diag(factors) times them. */
export function scaleLeadingRows(X: Doubled, factors: Float64Array): Doubled {
  return mapParts(X, (part) => {
    const rows = rowRange(part, 0, factors.length);
    scaleRows(rows, rows, factors);
    return part;
  });
}

/** Overwrites both parts of X by them times diag(factors). */
export function scaleAllColumns(X: Doubled, factors: Float64Array): Doubled {
  return mapParts(X, (part) => {
    scaleColumns(part, part, factors);
    return part;
  });
}

/**
 * The size of each column. Weights take no part: pivoting must see the heavy rows as large. A column
 * that only the constraints mention is sized to stand beside the others in them.
 */
function columnSizes({ A, constraints }: Problem, least: number): Float64Array {
  const sizes = columnNorms(A.high, 'max').map((size) => Math.max(size, least));
  if (constraints === undefined) return sizes;
  const inC = columnNorms(constraints.C, 'max');
  const ratios = sizes.map((size, j) => size / inC[j]).filter((q) => q > 0 && q < Infinity);
  const ratio = extent(ratios)[0] || 1;
  return sizes.map((size, j) => size || Math.min(inC[j] * ratio, Number.MAX_VALUE));
}

/** Writes the constraints into the last rows of A and b, with each row of size 1. */
function placeConstraints(A: View, b: View, { constraints }: Problem, factors: Float64Array): void {
  if (constraints === undefined) return;
  const first = A.rows - constraints.C.rows;
  const [C, d] = [rowRange(A, first), rowRange(b, first)];
  const level = (fromC: View, fromD: View) => {
    const rowFactors = rowNormalizers(fromC);
    scaleRows(C, fromC, rowFactors);
    scaleRows(d, fromD, rowFactors);
  };
  level(constraints.C, constraints.d);
  scaleColumns(C, C, factors);
  level(C, d);
}

/** The rows of the problem must all have positive weight, and its constraints be independent. */
export function scaleProblem(problem: Problem): Scaled {
  const { weights, covariance, ridge, compression } = problem;
  const { rows: m, cols: n, dtype } = problem.A.high;
  const ridgeRows = ridge ? n : 0;
  const constraints = problem.constraints?.C.rows ?? 0;
  const rows = m + ridgeRows + constraints;

  const weighing = weights || covariance || ridgeRows ? metricOf(problem, ridgeRows) : undefined;
  const exponents = weighing?.exponents ?? reals(0);
  const [lightest, heaviest] = extent(exponents.subarray(0, m));
  const middle = Math.round((lightest + heaviest) / 2);
  const ridgeSize = ridgeRows ? Math.min(2 ** (exponents[m] - heaviest), Number.MAX_VALUE) : 0;

  const factors = normalizers(columnSizes(problem, ridgeSize), dtype);
  const A = scaleAllColumns(
    mapParts(problem.A, (part) => stack([part], rows)),
    factors,
  );
  for (let j = 0; j < ridgeRows; j++) {
    setEntry(A.high, m + j, j, 2 ** (exponents[m] - middle + Math.round(Math.log2(factors[j]))));
  }
  const b = mapParts(problem.b, (part) => stack([part], rows));
  placeConstraints(A.high, b.high, problem, factors);
  const rhsFactors = normalizers(columnNorms(b.high, 'max'), dtype);
  scaleAllColumns(b, rhsFactors);

  const rowFactors = weighing && exponents.slice(0, m).map((power) => 2 ** (power - middle));
  if (rowFactors) for (const X of [A, b]) scaleLeadingRows(X, rowFactors);

  const [least, most] = extent(factors);
  const commonUnit = 1 / normalizer(Math.sqrt(least) * Math.sqrt(most), dtype);
  const system: System = {
    A,
    b,
    constraints,
    metric: weighing?.metric,
    units: factors.map((factor) => factor / commonUnit),
    backwardError: compression?.backwardError,
    lostNorms: compression?.residualNorms.map((norm, j) => norm * rhsFactors[j]),
  };
  return { system, rowFactors, rhsFactors, commonUnit, gain: 2 ** -middle };
}

/** `values[indices[i]]`, for each i. */
export function pick(values: Float64Array, indices: Int32Array): Float64Array {
  return reals(indices.length).map((_, i) => values[indices[i]]);
}

/** The system in these unknowns alone. */
export function withColumns(system: System, columns: Int32Array): System {
  return {
    ...system,
    A: mapParts(system.A, (part) => selectColumns(part, columns)),
    units: pick(system.units, columns),
  };
}

/** The system in z, where x = Tz. The columns of T are rescaled in place. */
export function withBasis(system: System, T: Doubled, AT = doubledProduct(system.A, T)): System {
  const factors = normalizers(columnNorms(AT.high, 'max'), AT.high.dtype);
  return { ...system, A: scaleAllColumns(AT, factors), basis: scaleAllColumns(T, factors) };
}

/** A multiple of the user's unknowns, from those of the system. */
export function inUserUnits({ units, basis }: Pick<System, 'units' | 'basis'>, x: View): View {
  const X = basis ? product(basis.high, x) : clone(x);
  scaleRows(X, X, units);
  return X;
}
