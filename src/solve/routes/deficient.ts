/**
 * Columns that depend on each other (Hanson and Lawson 1969, section 4). As many as the rank are kept
 * and fitted, which gives the basic solution z. The others are the kept ones times N, so the solutions
 * are the x with [I N]·x = z, and the shortest of them is a wide fit.
 */
import { hasLevelColumns, keepsFit } from '../../factor/dependencies';
import { mapParts, rounded, stackParts } from '../../kernels/doubled';
import { precision } from '../../kernels/dtype';
import { entryNorm, scaledRows, selectRows, stack } from '../../kernels/operations';
import { rowRange, type View } from '../../kernels/view';
import { relativeSize } from '../certify/refine';
import { solverFor } from '../methods/forms';
import { methods, selectors } from '../methods/index';
import { rileySolution } from '../methods/riley';
import { byRidge, type Problem, type Settings } from '../problem';
import { formRoot } from '../result/root';
import { CAVEATS, type Findings, type Solution, solutionOf } from '../solution';
import {
  analysisOf,
  type Columns,
  inColumnOrder,
  type Preference,
  preferIndependent,
  preferLarge,
  splitColumns,
  triangleAsGiven,
} from '../system/analysis';
import { applyPseudoinverse, dualOf, solveDual } from '../system/dual';
import { relate, type Relation, withIdentity } from '../system/relation';
import { checkMethod, fitColumns, padded } from './basic';
import type { Route } from './route';

const COMPRESSED =
  'columns depend on each other, and without the rows that cannot be shown to be exact';

const { unitRoundoff: u } = precision('float64');

/** Growth of the bound by less than this many u is rounding, and no reason to try other columns. */
const HARMLESS_GROWTH = 8;

/** A split of the analysed columns, as columns of the problem. Those with a ridge come first, and stay. */
function inProblem({ ridge }: Problem, { kept, dropped }: Columns): Columns {
  if (!ridge) return { kept, dropped };
  const { penalized, spared } = byRidge(ridge);
  const all = new Int32Array(penalized.length + kept.length);
  all.set(penalized);
  all.set(
    kept.map((k) => spared[k]),
    penalized.length,
  );
  return { kept: all, dropped: dropped.map((k) => spared[k]) };
}

/** From the basic fit to the shortest. The rows of N stand for the last of the kept columns. */
function shortened(basic: Solution, columns: Columns, { N, error }: Relation): Findings {
  const dual = dualOf({ A: withIdentity(N) });
  // Without pivoting, an unknown that nothing depends on is left alone, however large it is.
  const solver = solverFor(dual.system, methods.qr);
  const first = columns.kept.length - N.high.rows;
  const head = (Z: View) => rowRange(Z, 0, first);
  const tail = (Z: View) => rowRange(Z, first);

  const found = solveDual(dual, solver, mapParts(basic.x, tail), true);
  const whole = stackParts([mapParts(basic.x, head), found.x]);
  const x = mapParts(whole, (part) => inColumnOrder(columns, part));
  const spread = (K: View) =>
    inColumnOrder(columns, stack([head(K), applyPseudoinverse(dual, solver, tail(K))]));
  const { root } = basic;
  return {
    ...basic,
    x,
    error: found.error + basic.error * relativeSize(basic.x.high, x.high) + 2 * error,
    root: root && { basis: spread(formRoot(root)), scale: root.scale },
    columns: undefined,
  };
}

/** Whether x fits as well as the basic solution once both are rounded. */
function holdsFit(problem: Problem, x: View, basic: View): boolean {
  const analysis = analysisOf(problem);
  const { columns, R, units } = analysis;
  if (hasLevelColumns(triangleAsGiven(analysis))) return true;
  const inverseUnits = units.map((unit) => 1 / unit);
  const [X, Z] = [x, basic].map((Y) =>
    scaledRows(columns ? selectRows(Y, columns) : Y, inverseUnits),
  );
  return keepsFit(R, X, Z, problem.dtype);
}

/** The basic and the shortest solution for one choice of columns. */
function solutionsFor(problem: Problem, settings: Settings, prefer: Preference) {
  const split = splitColumns(analysisOf(problem), prefer, selectors[settings.method ?? 'auto']);
  const columns = inProblem(problem, split);
  const found = relate(split);
  const isExact = found.error < Infinity && !problem.compression;
  const relation = { N: found.N, error: isExact ? found.error : Infinity };
  const size = entryNorm(found.N.high);
  // The shortest solution may be 1 + ‖N‖ times shorter than z, and must not inherit its error.
  const fit = fitColumns(problem, columns.kept, {
    ...settings,
    goal: isExact ? u / (2 + size) : u,
  });
  const basic = { fit, columns, x: inColumnOrder(columns, fit.x.high) };
  if (!(size < Infinity)) return { basic };

  const shortest = shortened(fit, columns, relation);
  if (isExact) {
    const kept = columns.kept.subarray(columns.kept.length - split.kept.length);
    return { basic, shortest: { ...shortest, dependence: { ...columns, kept, N: found.N.high } } };
  }
  // b − Ax is not quite that of the basic solution. Its weighted norm stays, as heavy rows would swamp it.
  const residualNorms = problem.weights || problem.covariance ? fit.residualNorms : undefined;
  const caveat = problem.compression ? COMPRESSED : CAVEATS.nearlyDependent;
  return { basic, shortest: { ...shortest, residual: undefined, residualNorms, caveat } };
}

function shortestThatFits(problem: Problem, settings: Settings): Findings {
  const { basic, shortest } = solutionsFor(problem, settings, preferIndependent);
  const fits = (found?: Findings): found is Findings =>
    found !== undefined && holdsFit(problem, found.x.high, basic.x);
  const first = fits(shortest) ? shortest : undefined;

  // Spreading a solution from small columns over much larger ones cancels: then keep the large ones.
  const isSpoiled =
    shortest && !shortest.caveat && shortest.error > basic.fit.error + HARMLESS_GROWTH * u;
  if (first && !(isSpoiled && settings.refine !== false)) return first;
  const second = solutionsFor(problem, settings, preferLarge).shortest;
  if (fits(second) && !(first && first.error <= second.error)) return second;
  return (
    first ?? {
      ...padded(basic.fit, basic.columns),
      dependence: shortest?.dependence,
      error: Infinity,
      caveat: CAVEATS.notShortest,
    }
  );
}

/** Riley's iteration needs no columns chosen. It is as far from the truth as from `found`, and more. */
function byRiley(problem: Problem, found: Findings, rank: number): Findings {
  const { A, b, weights, covariance, ridge, constraints } = problem;
  if (weights || covariance || ridge || constraints || rank === 0) return found;
  const x = rileySolution(A.high, b.high, rank);
  const distance = relativeSize(rounded(x, found.x.high, -1), found.x.high);
  const error = found.error + distance * (1 + found.error);
  return { ...found, x: { high: x }, error, residual: undefined, residualNorms: undefined };
}

export const deficient: Route = {
  name: 'deficient',
  attempt(problem, settings) {
    const { method = 'auto', solution } = settings;
    const analysis = analysisOf(problem);
    const { rank, columns, A, cut } = analysis;
    checkMethod(settings, rank, Math.min(A.high.rows, A.high.cols));

    let found: Findings;
    if (solution === 'basic') {
      const split = inProblem(
        problem,
        splitColumns(analysis, preferIndependent, selectors[method]),
      );
      found = padded(fitColumns(problem, split.kept, settings), split);
    } else {
      found = shortestThatFits(problem, settings);
      if (method === 'riley' && settings.refine === false) found = byRiley(problem, found, rank);
    }
    const unexamined = {
      matrix: triangleAsGiven(analysis),
      rank,
      columns,
      dtype: problem.dtype,
      cut,
    };
    const usual = solution === 'basic' ? 'qr' : 'cod';
    return solutionOf(problem, {
      ...found,
      dependence: found.dependence ?? unexamined,
      method: method === 'auto' ? usual : method,
    });
  },
};
