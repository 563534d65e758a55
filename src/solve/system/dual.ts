/**
 * A wide problem through the augmented system of its adjoint, in O(m²n).
 *
 * The fit minimizes xᴴΛx + rᴴWr subject to Ax + r = b, where Λ is the ridge. So y = (x, r) is the
 * solution of least weighted norm of Bᴴy = b, for B = [Aᴴ; I] with rows of variance Λ and W. An
 * unknown without a ridge is a row of variance zero, which is a constraint. With no ridge at all,
 * B = Aᴴ and y is the shortest x.
 */
import { normalizers } from '../../factor/scaling';
import { allocate } from '../../kernels/allocate';
import {
  cloneParts,
  type Doubled,
  mapParts,
  scaleAllColumns,
  scaleLeadingRows,
  stackParts,
} from '../../kernels/doubled';
import { columnNorms, reals, selectColumns } from '../../kernels/operations';
import { adjoint, rowRange, type View } from '../../kernels/view';
import { certifiedSolve } from '../certify/certified';
import type { Solver } from '../methods/solver';
import { byRidge, type Problem } from '../problem';
import { inColumnOrder } from './analysis';
import type { Coefficients } from './coefficients';
import { standardized } from './metric';
import { constraintPart, type Scaling, scaleProblem, systemOf } from './scale';
import type { System } from './system';

export interface Dual<Matrix = Doubled> {
  readonly scaled: Scaling;
  /** Without a right-hand side. */
  readonly system: System<Matrix>;
  /** With a ridge, the unknowns in the order of the rows of B. */
  readonly unknowns?: { readonly penalized: Int32Array; readonly spared: Int32Array };
}

export function dualOf({ A, weights, ridge }: Pick<Problem, 'A' | 'weights' | 'ridge'>): Dual {
  const { rows: m, dtype } = A.high;
  const none = (rows: number) => ({ high: allocate(rows, 0, dtype) });
  if (!ridge) {
    const scaled = scaleProblem({ A: mapParts(A, adjoint), b: none(A.high.cols), dtype });
    return { scaled, system: scaled.data };
  }
  const unknowns = byRidge(ridge);
  const { penalized, spared } = unknowns;
  const rowsFor = (columns: Int32Array) =>
    mapParts(A, (part) => adjoint(selectColumns(part, columns)));
  const transposed = {
    A: rowsFor(penalized),
    b: none(penalized.length),
    dtype,
    weights: ridge.filter((value) => value > 0),
    ridge: weights ?? reals(m).fill(1),
    constraints: spared.length > 0 ? { C: rowsFor(spared), d: none(spared.length) } : undefined,
  };
  const scaled = scaleProblem(transposed, -1);
  return { scaled, system: systemOf(scaled), unknowns };
}

/** S on the rows of B that hold an unknown, and zero on the others. */
function unitsOfY({ scaled, system }: Dual<Coefficients>): Float64Array | undefined {
  const { rowFactors, constraintFactors } = scaled;
  if (rowFactors === undefined) return undefined;
  const units = reals(system.b.high.rows);
  units.set(rowFactors);
  const spared = units.subarray(units.length - system.constraints).fill(1);
  for (const factors of constraintFactors) factors.forEach((factor, k) => (spared[k] *= factor));
  return units;
}

/** The system for a b, and the factors that lead from each column of its y back to that of x. */
function pose(
  dual: Dual<Coefficients>,
  b: Doubled,
): { posed: System<Coefficients>; g: View; factors: Float64Array } {
  const { scaled, system } = dual;
  const { dtype, rows } = system.b.high;
  // g = F·b, brought near size 1 on both sides of that product, which may be out of range.
  const g = cloneParts(b);
  const before = normalizers(columnNorms(g.high, 'max'), dtype);
  scaleLeadingRows(scaleAllColumns(g, before), system.units);
  const after = normalizers(columnNorms(g.high, 'max'), dtype);
  scaleAllColumns(g, after);
  const zero = { high: allocate(rows, g.high.cols, dtype) };
  return {
    posed: { ...system, b: zero, dual: { g, units: unitsOfY(dual) } },
    g: g.high,
    factors: before.map((factor, j) => scaled.columnScale / factor / after[j]),
  };
}

/** A⁺B without refinement or a bound, for a dual with no ridge. */
export function applyPseudoinverse(dual: Dual, solver: Solver, B: View): View {
  const { posed, g, factors } = pose(dual, { high: B });
  return scaleAllColumns({ high: solver.solve(posed.b.high, g).y }, factors).high;
}

/** The x of the problem, for any b, with its bound and the weighted norms of its residual. */
export function solveDual(
  dual: Dual<Coefficients>,
  solver: Solver,
  b: Doubled,
  refine: boolean,
): { x: Doubled; error: number; residualNorms: Float64Array } {
  const { scaled, system, unknowns } = dual;
  const { rows } = system.b.high;
  const { posed, g, factors } = pose(dual, b);
  const { y, error } = certifiedSolve(posed, solver, refine);
  if (!unknowns || !system.metric || !scaled.rowFactors) {
    return { x: scaleAllColumns(y, factors), error, residualNorms: reals(g.cols) };
  }

  const { penalized: kept, spared: dropped } = unknowns;
  const whitened = standardized(system.metric, rowRange(y.high, 0, rows - system.constraints));
  const residualNorms = columnNorms(rowRange(whitened, kept.length)).map(
    (norm, j) => norm * scaled.rowScale * factors[j],
  );
  const top = mapParts(scaleLeadingRows(y, scaled.rowFactors), (part) =>
    rowRange(part, 0, kept.length),
  );
  const inOrder = (part: View) => inColumnOrder({ kept, dropped }, part);
  const x = mapParts(stackParts([top, constraintPart(scaled, y)]), inOrder);
  return { x: scaleAllColumns(x, factors), error, residualNorms };
}
