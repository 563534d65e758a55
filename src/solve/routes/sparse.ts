/**
 * A sparse A, by its sparse QR, where that is quicker than the dense routes or they would not fit.
 * ../sparse has the steps, which end in the same refinement and bound as theirs.
 */
import { OrthantError } from '../../errors';
import { isModerate } from '../../factor/scaling';
import { checkAnalysable } from '../../factor/sparse/analysis';
import { checkSize, MAX_ENTRIES } from '../../kernels/allocate';
import { densify } from '../../kernels/csr';
import { sparseColumnNorms } from '../../kernels/csr-transforms';
import { bytesOf, precision } from '../../kernels/dtype';
import { memoryLimit } from '../../kernels/environment';
import type { Csr } from '../../kernels/kernels';
import { extent } from '../../kernels/operations';
import { FEW_NULL_VECTORS, SPARSE_ROUTE } from '../../kernels/tuning';
import { isAccurate } from '../certify/error-bound';
import {
  type GivenProblem,
  isSparse,
  type Problem,
  type Settings,
  type SparseData,
  type SparseProblem,
} from '../problem';
import { solutionOf } from '../solution';
import { fitTall, type SparseFindings } from '../sparse/tall';
import { fitWide } from '../sparse/wide';
import type { Route } from './route';

/** The copying routes hold A as given, as scaled, as factored, and by its kept columns. */
const DENSE_COPIES = 4;

function fitsDensely({ rows, cols, values }: Csr, copies: number): boolean {
  return (
    rows * cols <= MAX_ENTRIES && copies * rows * cols * bytesOf(values.dtype) <= memoryLimit()
  );
}

/** Some seconds of a dense QR. A caller who passed a sparse matrix expects no more of a second try. */
const MOST_REFIT_FLOPS = 2 ** 38;

function isWorthRefitting(S: Csr): boolean {
  const flops = 2 * S.rows * S.cols * Math.min(S.rows, S.cols);
  return flops <= MOST_REFIT_FLOPS && fitsDensely(S, DENSE_COPIES);
}

/** S as this route takes it, unless its size alone shows that the dense routes are quicker. */
export function asSparseData(S: Csr): SparseData | undefined {
  if (!fitsDensely(S, 1)) {
    checkAnalysable(S);
    return { sparse: S, mostFlops: Infinity };
  }
  const { perDenseEntry, perSparseEntry, perCall, perSparseFlop } = SPARSE_ROUTE;
  const dense = S.rows * S.cols * (perDenseEntry + Math.min(S.rows, S.cols));
  const spare = dense - perSparseEntry * S.indices.length - perCall;
  return spare > 0 ? { sparse: S, mostFlops: spare / perSparseFlop } : undefined;
}

/** A sparse problem that its route declined, as a dense one. */
export function denseSparse(problem: SparseProblem, option = 'these options'): Problem {
  const { rows, cols, values } = problem.A.sparse;
  checkSize(rows, cols, values.dtype, `made dense for ${option}, A`);
  return { ...problem, A: { high: densify(problem.A.sparse) } };
}

/** Rows are weighted before columns are scaled, so no product of the two may leave the range. */
function isInRange({ A, weights, ridge }: SparseProblem): boolean {
  if (!weights && !ridge) return true;
  return [weights, ridge, sparseColumnNorms(A.sparse)].every((sizes) => {
    const positive = sizes?.filter((size) => size > 0);
    return !positive?.length || extent(positive).every((size) => isModerate(size, 'float64'));
  });
}

function fit(problem: SparseProblem, settings: Settings): SparseFindings {
  const { A, ridge, constraints } = problem;
  const isWide = A.sparse.cols - A.sparse.rows > FEW_NULL_VECTORS;
  const hasDual = isWide && !ridge && !constraints && settings.solution !== 'basic';
  return (hasDual ? fitWide(problem, settings) : undefined) ?? fitTall(problem, settings);
}

export const sparse: Route<GivenProblem> = {
  name: 'sparse',
  attempt(problem, settings) {
    if (!isSparse(problem)) return { reason: 'A is not sparse' };
    const { method = 'auto', rcond, refine = true } = settings;
    if (method !== 'auto' || rcond !== undefined)
      return { reason: 'a method or an rcond was asked for' };
    if (!isInRange(problem)) return { reason: 'the weights or the columns are extreme' };

    let found: SparseFindings;
    try {
      found = fit(problem, settings);
    } catch (error) {
      if (!(error instanceof OrthantError) || !fitsDensely(problem.A.sparse, 1)) throw error;
      return { reason: error.message };
    }
    const { doubt, ...findings } = found;
    const solution = solutionOf(problem, findings);
    // Columns that only nearly depend on each other leave any route without a bound.
    const u = precision(problem.dtype).unitRoundoff;
    const isAsGoodAsAny = findings.caveat !== undefined || isAccurate(findings.error, u, refine);
    const reason =
      doubt ?? (isAsGoodAsAny ? undefined : 'the bound is one that dense QR may better');
    return reason && isWorthRefitting(problem.A.sparse) ? { reason } : solution;
  },
};
