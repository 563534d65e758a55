/** The least-norm solution of an underdetermined system: the augmented system of its adjoint. */
import { estimateExtremes } from '../factor/triangular/estimate';
import { normalizers } from '../factor/scaling';
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { beside, clone, columnNorms, entryNorm } from '../kernels/operations';
import { adjoint, diagonal, magnitudeAt, rowRange, vectorView, type View } from '../kernels/view';
import { inColumnOrder, type Relation, type Split } from './dependence';
import { type Doubled, mapParts } from '../kernels/doubled';
import { boundError } from './error-bound';
import { type Outcome, solverFor } from './full-rank';
import { type Method, methods } from './methods/index';
import { relativeSize, solveAugmented } from './refine';
import { explicitRoot, formRoot, type Root } from './root';
import { pick, scaleAllColumns, scaleLeadingRows, scaleProblem, type System } from './system';

/** A wide matrix, factored. */
export interface Underdetermined {
  readonly root: Root;
  /** The x of least norm with Ax = b or, with a ridge, the ridge fit. */
  solve(b: Doubled, refine: boolean): { x: Doubled; error: number };
}

/** Rows that are not independent give a root that is singular, and no use. */
export function underdetermined(A: Doubled, method: Method, ridge = 0): Underdetermined {
  const { cols: n, dtype } = A.high;
  const none = { high: allocate(n, 0, dtype) };
  const scaled = scaleProblem({ A: mapParts(A, adjoint), b: none, dtype, ridge });
  const { units } = scaled.system;
  const solver = solverFor(scaled.system, method);
  const watch = ({ y }: { y: View }) => [rowRange(y, 0, n)];

  function solve(b: Doubled, refine: boolean) {
    const g = mapParts(b, (part) => clone(part));
    const before = normalizers(columnNorms(g.high, 'max'), dtype);
    scaleLeadingRows(scaleAllColumns(g, before), units);
    const after = normalizers(columnNorms(g.high, 'max'), dtype);
    scaleAllColumns(g, after);

    const zero = { high: allocate(scaled.system.A.high.rows, g.high.cols, dtype) };
    const system: System = { ...scaled.system, b: zero };
    const { y, change } = solveAugmented(system, solver, { g, watch }, refine);
    const x = mapParts(y, (part) => clone(rowRange(part, 0, n)));
    const { largest, smallest } = estimateExtremes(solver.root.R);
    const contraction = (solver.loss * largest) / smallest;
    const toF = 2 * contraction * relativeSize(y.high, x.high);
    const error = boundError(system, { toF, toG: 0, contraction }, change);
    const factors = before.map((factor, j) => scaled.commonUnit / factor / after[j]);
    return { x: scaleAllColumns(x, factors), error };
  }
  return { root: { ...solver.root, units }, solve };
}

/** The norm that N would have in the user's units, were each entry but the zeros as large as its column. */
function uncertainSize(N: View, rowFactors: Float64Array, columnFactors: Float64Array): number {
  const sizes = columnNorms(N).map((norm, j) => {
    const largest = rowFactors.reduce(
      (most, factor, i) => (magnitudeAt(N, i, j) > 0 ? Math.max(most, factor) : most),
      0,
    );
    return norm * largest * columnFactors[j];
  });
  return entryNorm(vectorView(sizes));
}

/**
 * From a solution z in the kept columns to the one of least norm: all solutions have [I N]·x = z.
 * The norm is that of the user's unknowns, so z and the result are in `units`, and so is its root.
 */
export function spread(
  basic: Pick<Outcome, 'x' | 'error' | 'root'>,
  split: Split,
  relation: Relation,
  units: Float64Array,
): Pick<Outcome, 'x' | 'error' | 'root'> {
  const { kept, dropped } = split;
  const { dtype } = basic.x.high;
  const keptUnits = pick(units, kept);
  const droppedSizes = pick(units, dropped).map((unit) => 1 / unit);
  const errorOfN = relation.error * (uncertainSize(relation.N.high, keptUnits, droppedSizes) || 1);

  const N = scaleAllColumns(scaleLeadingRows(relation.N, keptUnits), droppedSizes);
  const zeros = allocate(kept.length, kept.length, dtype);
  const B = mapParts(N, (part) => beside([zeros, part]));
  kernels().fill(diagonal(B.high), 1, 1);
  // Without pivoting, an unknown that nothing depends on is left alone, however large it is.
  const wide = underdetermined(B, methods.qr);
  const { x, error } = wide.solve(basic.x, true);
  const K = wide.solve({ high: formRoot(basic.root) }, false).x.high;
  return {
    x: mapParts(x, (part) => inColumnOrder(split, part)),
    error: error + basic.error * relativeSize(basic.x.high, x.high) + 2 * errorOfN,
    root: explicitRoot(inColumnOrder(split, K)),
  };
}
