/**
 * A sparse problem as a factored system, scaled as ../system/scale.ts describes. The rows of the data,
 * the ridge and the constraints are factored together. Fitting the constraints as well changes no x
 * that meets them, and gives a regular triangle wherever they settle what the data leave open.
 */
import { normalizer, normalizers, rowNormalizers } from '../../factor/scaling';
import { denseLength } from '../../factor/sparse/analysis';
import { type BorderedFactors, complement, factorBordered } from '../../factor/sparse/border';
import { divideBy } from '../../factor/triangular/triangular';
import { expand, project } from '../../factor/unitary';
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import {
  sparseColumnNorms,
  sparseRows,
  sparseScaledColumns,
  sparseScaledRows,
  sparseStack,
  sparsify,
  unitRows,
} from '../../kernels/csr-transforms';
import { cloneParts, scaleAllColumns, scaleLeadingRows, stackParts } from '../../kernels/doubled';
import type { Csr } from '../../kernels/kernels';
import { clone, columnNorms, extent, pick, reals, selectColumns } from '../../kernels/operations';
import { MOST_BORDER_ROWS } from '../../kernels/tuning';
import { rowRange, vectorView, type View } from '../../kernels/view';
import type { Solver } from '../methods/solver';
import { byRidge, type SparseProblem } from '../problem';
import { type SparseCoefficients, sparseCoefficients } from '../system/coefficients';
import { byDeviations, diagonalMetric, type Metric } from '../system/metric';
import { type RangeSpace, rangeSpace } from '../system/range-space';
import type { Scaling } from '../system/scale';
import { STIFF, type System } from '../system/system';

export interface SparseSystem {
  /** In the kept columns, in their order. */
  readonly system: System<SparseCoefficients>;
  readonly solver: Solver;
  readonly scaling: Scaling;
  /** With all the columns: the matrix, the `units` of the system, and the QR of its whitened rows. */
  readonly A: Csr;
  readonly units: Float64Array;
  readonly factors: BorderedFactors;
}

/** Overwrites the rows of B that have a metric by T⁻¹ times them, and returns B. */
export function whitenRows(metric: Metric | undefined, B: View): View {
  if (metric) byDeviations(metric, rowRange(B, 0, metric.deviations.high.rows), 'divide');
  return B;
}

/** Solves the augmented system from a QR of the whitened A. Its last rows may be `held` exactly. */
export function sparseSolver(
  { Q, R, rowErrors }: Pick<BorderedFactors, 'Q' | 'R' | 'rowErrors'>,
  metric?: Metric,
  held?: RangeSpace & { readonly count: number },
): Solver {
  return {
    root: { R, fixed: held?.fixed },
    stability: 'columnwise',
    errorFactor: held?.errorFactor ?? 1,
    rowErrors,
    solve(f, g) {
      const w = project(Q, whitenRows(metric, f), g.rows);
      kernels().add(w, divideBy(R, clone(g), true), -1, 1);
      if (held) {
        const d = rowRange(f, f.rows - held.count);
        kernels().add(d, held.constrain(w, d), -1, 1);
      }
      kernels().add(f, expand(Q, w), -1, 1);
      return { x: divideBy(R, w), y: whitenRows(metric, f) };
    },
  };
}

/** The rows of the data and of the ridge, each times a power of two near the root of its weight. */
function weightedRows({ A: { sparse }, weights, ridge }: SparseProblem) {
  if (!weights && !ridge) return { rows: sparse, rowScale: 1 };
  const penalized = ridge ? byRidge(ridge).penalized : new Int32Array(0);
  const all = reals(sparse.rows + penalized.length).fill(1);
  if (weights) all.set(weights);
  if (ridge) all.set(pick(ridge, penalized), sparse.rows);
  const metric = diagonalMetric(all, 1);
  const median = metric.exponents.slice(0, sparse.rows).sort()[sparse.rows >> 1] ?? 0;
  const rowFactors = metric.exponents.map((exponent) => 2 ** (exponent - median));
  const rows = sparseStack([sparse, unitRows(penalized, sparse.cols, sparse.values.dtype)]);
  return { rows: sparseScaledRows(rows, rowFactors), metric, rowFactors, rowScale: 2 ** -median };
}

/** The dense rows if they are few, and with them the heavy rows if those are few too. */
export function borderRows(
  { rows, cols, pointers }: Csr,
  isHeavy?: (i: number) => boolean,
): Int32Array {
  const longest = denseLength(cols);
  const [dense, either]: number[][] = [[], []];
  for (let i = 0; i < rows; i++) {
    const isDense = pointers[i + 1] - pointers[i] > longest;
    if (isDense) dense.push(i);
    if (isDense || isHeavy?.(i)) either.push(i);
  }
  return Int32Array.from([either, dense].find(({ length }) => length <= MOST_BORDER_ROWS) ?? []);
}

/** The size of each column outside the border, or else in it, or else in the constraints. */
function columnSizes(A: Csr, border: Int32Array, C?: View): Float64Array {
  const whole = sparseColumnNorms(A);
  const inner =
    border.length > 0 ? sparseColumnNorms(sparseRows(A, complement(border, A.rows))) : whole;
  const inC = C && columnNorms(C, 'max');
  // Such a column is sized to stand beside the others in the rows that mention it.
  const fill = (sizes: Float64Array, others: Float64Array) => {
    if (!sizes.includes(0)) return sizes;
    const ratio = extent(
      sizes.map((size, j) => size / others[j]).filter((q) => q > 0 && q < Infinity),
    )[1];
    return sizes.map((size, j) => size || others[j] * (ratio || 1));
  };
  return inC ? fill(fill(inner, whole), inC) : fill(inner, whole);
}

/** The weights must be positive, and the constraints independent. @throws as `factorSparse` does. */
export function sparseSystem(problem: SparseProblem): SparseSystem {
  const { A: given, constraints } = problem;
  const {
    rows: m,
    values: { dtype },
  } = given.sparse;
  const { rows, metric, rowFactors, rowScale } = weightedRows(problem);
  const isHeavy = (i: number) => i < m && rowFactors !== undefined && rowFactors[i] > STIFF;
  const F = normalizers(columnSizes(rows, borderRows(rows, isHeavy), constraints?.C.high), dtype);

  const [C, d] = constraints
    ? [scaleAllColumns(cloneParts(constraints.C), F), cloneParts(constraints.d)]
    : [];
  const constraintFactors = C ? [rowNormalizers(C.high)] : [];
  for (const X of C && d ? [C, d] : []) scaleLeadingRows(X, constraintFactors[0]);
  const scaled = sparseScaledColumns(rows, F);
  const A = C ? sparseStack([scaled, sparsify(C.high)]) : scaled;

  const zeros = { high: allocate(rows.rows - m, problem.b.high.cols, dtype) };
  const b = stackParts(d ? [problem.b, zeros, d] : [problem.b, zeros]);
  const rhsFactors = normalizers(columnNorms(b.high, 'max'), dtype);
  scaleAllColumns(b, rhsFactors);
  if (rowFactors) scaleLeadingRows(b, rowFactors);

  const roots = metric && reals(A.rows).fill(1);
  if (roots) whitenRows(metric, vectorView(roots));
  const whitened = roots ? sparseScaledRows(A, roots) : A;
  const factors = factorBordered(whitened, borderRows(A, isHeavy), {
    dtype: problem.dtype,
    mostFlops: given.mostFlops,
  });
  const { kept, R } = factors;
  const held = C && { ...rangeSpace(R, selectColumns(C.high, kept)), count: C.high.rows };

  const [least, most] = extent(F);
  const columnScale = 1 / normalizer(Math.sqrt(least) * Math.sqrt(most), dtype);
  const units = F.map((factor) => factor / columnScale);
  return {
    system: {
      A: sparseCoefficients({ high: A }, kept),
      b,
      constraints: held?.count ?? 0,
      metric,
      units: pick(units, kept),
    },
    solver: sparseSolver(factors, metric, held),
    scaling: { rowFactors, constraintFactors, rhsFactors, columnScale, rowScale },
    A,
    units,
    factors,
  };
}
