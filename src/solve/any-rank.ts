/** A scaled problem of any rank, reduced to one of full rank. */
import { OrthantError } from '../errors';
import { factorize } from '../factor/factorize';
import { dividedColumns, numericalRank } from '../factor/rank';
import { decomposeSingular } from '../factor/svd/svd';
import { type Factors, leadingColumns } from '../factor/unitary';
import { clone, entryNorm, reals, scaleColumns, scaleRows, stack } from '../kernels/operations';
import { adjoint, columnRange, rowRange, type View } from '../kernels/view';
import {
  type Analysis,
  analyse,
  asTheyAre,
  favourLarge,
  padded,
  type Split,
  splitColumns,
} from './dependence';
import { mapParts } from '../kernels/doubled';
import { type Outcome, solveFullRank } from './full-rank';
import { FULL_RANK_METHODS } from './methods/index';
import { orthogonalSolver } from './methods/solver';
import { spread } from './minimum-norm';
import type { LstsqMethod, Problem, Settings } from './problem';
import { solveSystem } from './strategy';
import {
  extent,
  type Scaled,
  scaleLeadingRows,
  STIFF,
  type System,
  withBasis,
  withColumns,
} from './system';

/** x and its root are in the user's units, but for the scale of each right-hand side. */
export interface Ranked extends Outcome {
  readonly rank: number;
  readonly method: LstsqMethod;
}

const ROUNDING = 2 ** -50;

/** Of the data and the constraints. Weights may raise the rank, by undoing a scaling, and never lower it. */
function analyseData({ A, dtype, compression }: Problem, { system, rowFactors }: Scaled): Analysis {
  const m = A.high.rows;
  const rows = (compression?.rows ?? m) + system.constraints;
  if (rowFactors === undefined) return analyse(system.A, dtype, rows);

  const weighted = () =>
    mapParts(system.A, (part) =>
      stack([rowRange(part, 0, m), rowRange(part, part.rows - system.constraints)]),
    );
  const inverses = rowFactors.map((factor) => 1 / factor);
  const plain = analyse(scaleLeadingRows(weighted(), inverses), dtype, rows);
  if (plain.rank === plain.factors.R.rows || inverses.every((q) => q === inverses[0])) return plain;
  const other = analyse(weighted(), dtype, rows);
  return other.rank > plain.rank ? other : plain;
}

function withUnits(outcome: Outcome, { units }: System): Outcome {
  return { ...outcome, x: scaleLeadingRows(outcome.x, units), root: { ...outcome.root, units } };
}

/** With the constraints as orthonormal rows as large as A, so that no `rcond` cuts what they need. */
function sparingConstraints(
  analysis: Analysis,
  { constraints, dtype }: Problem,
  units: Float64Array,
): Analysis {
  if (constraints === undefined) return analysis;
  const { C } = constraints;
  const { R } = analysis.factors;
  const size = entryNorm(dividedColumns(R, units));
  const rows = clone(adjoint(leadingColumns(factorize(adjoint(C)).Q, C.rows)));
  scaleColumns(
    rows,
    rows,
    units.map((unit) => unit * size),
  );
  return analyse({ high: stack([R, rows]) }, dtype);
}

/** The leading right singular vectors of the user's matrix, as unknowns of the system. */
function dominantSubspace(R: View, rank: number, units: Float64Array): View {
  const V = clone(columnRange(decomposeSingular(R).V, 0, rank));
  scaleRows(V, V, units, 'divide');
  return V;
}

function checkFullRank(method: string, rank: number, { factors: { R } }: Analysis): void {
  if (rank === R.rows || !FULL_RANK_METHODS.includes(method)) return;
  throw new OrthantError(
    'ERR_SINGULAR',
    `method '${method}' needs full rank, but A has rank ${rank} of ${R.rows}; use 'auto', 'cod' or 'svd'`,
  );
}

export function solveAnyRank(problem: Problem, scaled: Scaled, settings: Settings): Ranked {
  const { method = 'auto', rcond, solution, refine = true } = settings;
  const { system, rowFactors = reals(0) } = scaled;
  const { units } = system;
  const n = units.length;
  const [lightest, heaviest] = extent(rowFactors);
  const name = method === 'auto' ? 'qr' : method;
  const mayReuse = name === 'qr' && !system.metric && !system.constraints;

  const solve = (reduced: System, factors?: Factors) =>
    withUnits(
      factors && mayReuse
        ? solveFullRank(reduced, orthogonalSolver(factors), refine)
        : solveSystem(reduced, name, refine, heaviest > STIFF * lightest),
      reduced,
    );
  const whole = (factors?: Factors) => ({ ...solve(system, factors), rank: n, method: name });
  if (problem.ridge && rcond === undefined) return whole();

  const analysis = analyseData(problem, scaled);
  const toCut = rcond === undefined ? analysis : sparingConstraints(analysis, problem, units);
  const asGiven = () => dividedColumns(toCut.factors.R, units);
  const rank =
    rcond === undefined
      ? analysis.rank
      : Math.max(numericalRank(asGiven(), { rcond }), system.constraints);
  const isCut = rank !== analysis.rank;
  if (rank === n || (problem.ridge && !isCut)) return whole(analysis.factors);

  const named = (usual: LstsqMethod) => ({ rank, method: method === 'auto' ? usual : method });
  if (solution === 'basic') {
    if (method !== 'qr') checkFullRank(method, rank, analysis);
    const split = isCut
      ? splitColumns({ ...toCut, rank }, units, asTheyAre)
      : splitColumns(analysis, units);
    return {
      ...padded(solve(withColumns(system, split.kept), split.factors), split),
      ...named('qr'),
    };
  }

  checkFullRank(method, rank, analysis);
  if (isCut) {
    const truncated = withBasis(system, { high: dominantSubspace(asGiven(), rank, units) });
    return { ...solve(truncated), error: Infinity, ...named('svd') };
  }
  const shortest = (split: Split) => {
    const basic = solve(withColumns(system, split.kept), split.factors);
    const { N, error } = split.relate();
    // A dependence in a computed triangle says nothing exact about the rows it came from.
    const relation = { N, error: problem.compression ? Infinity : error };
    const outcome = { y: basic.y, ...spread(basic, split, relation, units), ...named('cod') };
    return {
      outcome,
      isSpoiled: relation.error < Infinity && outcome.error > basic.error + ROUNDING,
    };
  };
  // Spreading a solution from small columns over much larger ones cancels: then keep the large ones.
  const { outcome, isSpoiled } = shortest(splitColumns(analysis, units));
  const retried =
    isSpoiled && refine && shortest(splitColumns(analysis, units, favourLarge)).outcome;
  return retried && retried.error < outcome.error ? retried : outcome;
}
