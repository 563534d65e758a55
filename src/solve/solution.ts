/** What every route gives: plain data, in the user's units. */
import { sparseColumnNorms } from '../kernels/csr-transforms';
import { type Doubled, doubledResidual } from '../kernels/doubled';
import { columnNorms } from '../kernels/operations';
import type { View } from '../kernels/view';
import type { GivenProblem, LstsqMethod, Problem, SparseProblem } from './problem';
import type { Dependence } from './result/dependence';
import type { Root } from './result/root';
import { sparseResidual } from './system/coefficients';

/** @internal */
export interface Solution {
  readonly x: Doubled;
  /** Bounds the relative error of each column of x, before x is rounded to its high part. */
  readonly error: number;
  /** Why that is Infinity, where the route knows. */
  readonly caveat?: string;
  readonly rank: number;
  readonly degreesOfFreedom: number;
  readonly method: LstsqMethod;
  readonly residual: View;
  readonly residualNorms: Float64Array;
  /** A row for each constraint. */
  readonly multipliers?: View;
  /** Absent for a wide fit, which has no covariance. */
  readonly root?: Root;
  /** For a wide fit, a copy of its problem without b, from which `cond` is found; or the root of Aᴴ. */
  readonly wide?: Problem | { readonly adjointRoot: Root };
  /** Absent at full rank. */
  readonly dependence?: Dependence;
  /** The weighted norm of each column with its ridge, and the sum of the weights. */
  readonly columns?: { readonly norms: Float64Array; readonly weight: number };
  /** With bounds, for each entry of x in column order: −1 at its lower bound, 1 at its upper, else 0. */
  readonly active?: Int8Array;
  /** With bounds and several right-hand sides, what each has of its own. */
  readonly sides?: readonly Pick<Solution, 'root' | 'degreesOfFreedom'>[];
}

/** Why a fit with dependent columns has no bound, by whichever route. @internal */
export const CAVEATS = {
  nearlyDependent:
    'columns depend on each other only to within rounding, so x solves a nearby problem',
  notShortest:
    'the shortest solution would no longer fit once rounded, so x is a basic one, which does',
};

/** The part of a solution that only its route can know. @internal */
export type Findings = Pick<Solution, 'x' | 'error' | 'rank' | 'method'> & Partial<Solution>;

/** @internal */
export function degreesOfFreedom(
  { b, constraints, compression }: GivenProblem,
  rank: number,
): number {
  const rows = (compression?.rows ?? b.high.rows) + (constraints?.C.high.rows ?? 0);
  return Math.max(0, rows - rank);
}

/** @internal */
export function totalWeight({ b, weights, compression }: GivenProblem): number {
  return weights?.reduce((sum, weight) => sum + weight, 0) ?? compression?.rows ?? b.high.rows;
}

/** As if the weights were all their mean, which is near enough for the warning that this serves. @internal */
export function columnsOf(problem: Problem | SparseProblem): Solution['columns'] {
  const { A, weights, ridge } = problem;
  const weight = totalWeight(problem);
  const factor = weights ? Math.sqrt(weight / weights.length) : 1;
  const norms = 'sparse' in A ? sparseColumnNorms(A.sparse) : columnNorms(A.high);
  if (weights || ridge) {
    norms.forEach((norm, j) => (norms[j] = Math.hypot(factor * norm, Math.sqrt(ridge?.[j] ?? 0))));
  }
  return { norms, weight };
}

/** The norms of a residual, with what went with the rows of a compression. @internal */
export function wholeNorms({ compression }: GivenProblem, norms: Float64Array): Float64Array {
  return compression
    ? norms.map((norm, j) => Math.hypot(norm, compression.residualNorms[j]))
    : norms;
}

/** b − Ax, rounded once. @internal */
export function residualAt({ A, b }: Problem | SparseProblem, x: Doubled): View {
  return ('sparse' in A ? sparseResidual(b, { high: A.sparse }, x) : doubledResidual(b, A, x)).high;
}

/** Completes findings with what follows from x. `residualNorms` default to those of b − Ax. @internal */
export function solutionOf(problem: Problem | SparseProblem, found: Findings): Solution {
  const { x, rank, residual = residualAt(problem, x) } = found;
  const residualNorms = found.residualNorms ?? wholeNorms(problem, columnNorms(residual));
  const solution = {
    ...found,
    residual,
    residualNorms,
    degreesOfFreedom: degreesOfFreedom(problem, rank),
    columns: found.columns ?? columnsOf(problem),
  };

  const sizes = columnNorms(x.high);
  if (rank === 0 || !sizes.includes(0)) return solution;
  const targets = columnNorms(problem.b.high, 'max');
  if (!sizes.some((size, j) => size === 0 && targets[j] + residualNorms[j] > 0)) return solution;
  const caveat =
    'x is zero although b is not, and a zero that may be rounding has no relative bound';
  return { ...solution, error: Infinity, caveat };
}
