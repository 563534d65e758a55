/**
 * The shortest solution of a sparse system with many more unknowns than equations, from the QR of Aᴴ,
 * which has no need of their null space. Where rows depend on each other, b is first made consistent.
 */
import { noticeableShare, termSums } from '../../factor/dependencies';
import { isClearlyFullRank, rankTolerance } from '../../factor/rank';
import { allocate } from '../../kernels/allocate';
import { groupBy } from '../../kernels/csr';
import { joined, sparseAdjoint, sparseColumnNorms } from '../../kernels/csr-transforms';
import { mapParts } from '../../kernels/doubled';
import { precision } from '../../kernels/dtype';
import {
  columnNorms,
  entryNorm,
  extent,
  identityPermutation,
  pick,
  selectRows,
} from '../../kernels/operations';
import { DEFAULT_SEED, Random } from '../../kernels/random';
import { magnitudeAt } from '../../kernels/view';
import { solveAugmented } from '../certify/refine';
import type { Settings, SparseProblem } from '../problem';
import type { ListedDependence } from '../result/dependence';
import { CAVEATS } from '../solution';
import { solveDual } from '../system/dual';
import { embeddedRoot } from './findings';
import { sparseRelation, withoutNullPart } from './null-vectors';
import { type SparseSystem, sparseSystem } from './system';
import type { SparseFindings } from './tall';

const { unitRoundoff: u } = precision('float64');

/**
 * The null vectors are too many to list. A random one shows the columns that take part in any, and each
 * of those is a combination of the others, unless it is empty.
 */
function openColumns({ system, solver }: SparseSystem, norms: Float64Array): ListedDependence {
  const b = { high: new Random(DEFAULT_SEED).gaussian(norms.length, 1, system.b.high.dtype) };
  const y = solveAugmented(
    { ...system, b, dual: { g: { high: allocate(system.units.length, 1, b.high.dtype) } } },
    solver,
    true,
    false,
  ).y.high;
  const noise = u * entryNorm(y, 'max');
  const all = identityPermutation(norms.length);
  const open = all.filter((j) => norms[j] > 0 && magnitudeAt(y, j) > noise);
  const empty = all.filter((j) => norms[j] === 0);
  const owners = new Int32Array(norms.length).fill(-1);
  for (const j of open) owners[j] = empty.length;
  const dropped = joined([empty, open.subarray(-1)]);
  return { dropped, members: groupBy(owners, dropped.length) };
}

/** For no ridge and no constraints. Gives nothing if the QR of A itself has to decide. */
export function fitWide(
  problem: SparseProblem,
  { refine = true }: Settings,
): SparseFindings | undefined {
  const { A: given, b, weights, dtype } = problem;
  const { rows: m, cols: n, values } = given.sparse;
  const none = { high: allocate(n, 0, values.dtype) };
  const found = sparseSystem({
    A: { ...given, sparse: sparseAdjoint(given.sparse) },
    b: none,
    dtype,
  });
  const { system, solver, scaling, factors } = found;
  const { inner, kept, rowErrors } = factors;
  // The rank rule scales the columns of A and not its rows, which can raise κ by √n.
  const cut = Math.sqrt(n) * rankTolerance(n, dtype);
  if (!isClearlyFullRank(inner.R, inner.norms, cut, inner.inverseNorm)) return undefined;
  // An exact fit is the same under any weights, but no other is.
  if (kept.length < m && weights) return undefined;

  const relation = kept.length < m ? sparseRelation(found, dtype) : undefined;
  if (relation?.holdsByRows === false) return undefined;
  const consistent = relation ? withoutNullPart(relation, b) : { x: b, error: 0 };
  const bordered = {
    ...solver,
    rowErrors: undefined,
    errorFactor: rowErrors ? extent(rowErrors)[1] : 1,
  };
  const g = mapParts(consistent.x, (part) => selectRows(part, kept));
  const { x, error } = solveDual({ scaled: scaling, system }, bordered, g, refine);

  const norms = sparseColumnNorms(given.sparse);
  const targets = columnNorms(b.high);
  const terms = termSums(norms, x.high);
  const share = noticeableShare(dtype) / precision(dtype).unitRoundoff;
  const cancels = terms.some((size, j) => size > share * targets[j]);
  const units = weights
    ? pick(weights, kept).map((weight, k) => system.units[k] / Math.sqrt(weight))
    : system.units;
  const [least, most] = extent(system.units);
  return {
    x,
    // An error in b reaches x times κ, which the units of the rows may add to.
    error:
      error +
      (consistent.error && consistent.error * Math.sqrt(m) * inner.inverseNorm * (most / least)),
    caveat: relation?.error === Infinity ? CAVEATS.nearlyDependent : undefined,
    rank: kept.length,
    method: relation ? 'cod' : 'qr',
    wide: {
      adjointRoot: embeddedRoot({ ...found, system: { ...system, units } }, solver.root, relation),
    },
    dependence: openColumns(found, norms),
    residualNorms: relation ? undefined : new Float64Array(b.high.cols),
    doubt: cancels ? 'the terms of x cancel' : relation && 'the QR of Aᴴ gives no covariance',
  };
}
