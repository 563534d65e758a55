/** QR with its columns pivoted and its rows sorted: the choice of rule, and what the rules share. */
import { kernels } from '../kernels/backend';
import { type DType, precision } from '../kernels/dtype';
import { clone, columnNorms, identityPermutation, selectRows } from '../kernels/operations';
import { DEFAULT_SEED } from '../kernels/random';
import { GRAM_SPEEDUP, QR_BEFORE_PIVOTING } from '../kernels/tuning';
import { transposed, type View } from '../kernels/view';
import { checkFinite, checkNoOverflow } from '../matrix/checks';
import { type Factorization, factorize, type FactorizeOptions, isWorkable } from './factorize';
import { factorByBlocks, type PivotedFactors, type PivotRule } from './pivoting/blocks';
import { columnRule } from './pivoting/column';
import { type PivotPolicy, policyRule } from './pivoting/policy';
import { randomizedRule } from './pivoting/randomized';
import { blockLimit, stepsAllowed, type Stop } from './pivoting/stop';
import { strongRule } from './pivoting/strong';
import { factorNoise, numericalRank } from './rank';
import { normalizer, rescueFactors } from './scaling';
import { compose, rowOrder } from './unitary';

/**
 * The built-in ways to order the columns.
 *
 * - `'column'` takes the column of largest remaining norm, so the diagonal of R falls.
 * - `'randomized'` does the same on a sketch, a block at a time. The diagonal falls roughly.
 * - `'strong'` goes on to exchange columns until no entry of R₁₁⁻¹R₁₂ exceeds 2, where R₁₁ has the
 *   order of the rank. It shows small singular values that `'column'` can miss.
 */
export type Pivoting = 'none' | 'column' | 'randomized' | 'strong';

/** @internal */
export const PIVOTINGS: readonly Pivoting[] = ['none', 'column', 'randomized', 'strong'];

/** @internal */
export interface PivotedFactorization extends Factorization, PivotedFactors {}

/** @internal */
export interface PivotOptions extends FactorizeOptions, Stop {
  readonly pivoting?: Pivoting | PivotPolicy<DType>;
  readonly sortRows?: boolean;
  readonly pivotRows?: boolean;
  readonly seed?: number;
  /** Sets the rank at which `'strong'` splits R. */
  readonly rcond?: number;
}

function ruleFor(options: PivotOptions, rows: number, factor: number): PivotRule {
  const { pivoting, seed = DEFAULT_SEED, rcond } = options;
  if (typeof pivoting === 'function') return policyRule(pivoting, factor);
  if (pivoting === 'randomized') return randomizedRule(seed);
  if (pivoting === 'strong') {
    const rankOf = (R: View) => numericalRank(R, { rcond, noise: factorNoise(rows, R.dtype) });
    return strongRule((R) => Math.min(rankOf(R), stepsAllowed(R, options)));
  }
  return columnRule;
}

/**
 * Scaling columns one by one would change the pivots. So an extreme matrix is scaled whole, as high
 * as is safe, which leaves the most room under its small columns.
 */
function commonFactor(largest: Float64Array, { rows, dtype }: View): number {
  if (rescueFactors(largest, dtype) === undefined) return 1;
  const { maxExponent } = precision(dtype);
  const ceiling = 2 ** (maxExponent - 8 - Math.ceil(Math.log2(rows) / 2));
  const top = largest.reduce((a, b) => Math.max(a, b));
  return Math.min(ceiling * normalizer(top, dtype), 2 ** maxExponent);
}

/** Overwrites `work`, which is A or a triangular factor of it. A has `rows` rows. */
function pivot(work: View, rows: number, options: PivotOptions): PivotedFactors {
  const { name = 'A' } = options;
  const factor = commonFactor(checkFinite({ view: work, name, isVector: false }), work);
  if (factor !== 1) kernels().add(work, work, factor, 0);
  const factors = factorByBlocks(work, ruleFor(options, rows, factor), options, options.pivotRows);
  if (factor === 1) return factors;
  kernels().add(factors.R, factors.R, 1 / factor, 0);
  checkNoOverflow(factors.R, `the triangular factor of ${name}`);
  return { ...factors, remainder: factors.remainder && factors.remainder / factor };
}

function factorInRowOrder(A: View, options: PivotOptions): PivotedFactorization {
  const { pivoting, method = 'auto', sortRows, pivotRows, overwrite } = options;
  if (pivoting === 'none') {
    return { ...factorize(A, options), permutation: identityPermutation(A.cols) };
  }
  // Row-wise stability needs every reflector to come from a pivot column.
  const mayCompress = !sortRows && !pivotRows && typeof pivoting !== 'function';
  const mayStopSooner = blockLimit(A, 0, options) * GRAM_SPEEDUP < A.cols;
  const compresses = mayCompress && A.rows >= QR_BEFORE_PIVOTING * A.cols && !mayStopSooner;
  if (!compresses && (method === 'auto' || method === 'householder')) {
    const work = overwrite && isWorkable(A) ? A : clone(A);
    return { ...pivot(work, A.rows, options), method: 'householder' };
  }
  const first = factorize(A, options);
  const second = pivot(first.R, A.rows, options);
  return { ...second, Q: compose(first.Q, second.Q), method: first.method };
}

/**
 * A[:, permutation] = QR, by default with column pivoting. With `sortRows` as well, Householder's
 * method is backward stable row by row (Higham 2002, theorem 19.6).
 *
 * @throws `ERR_NOT_FINITE`, as `factorize` does.
 * @internal
 */
export function pivotedQR(A: View, options: PivotOptions = {}): PivotedFactorization {
  if (!options.sortRows) return factorInRowOrder(A, options);
  checkFinite({ view: A, name: options.name ?? 'A', isVector: false });
  const sizes = columnNorms(transposed(A), 'max');
  const order = identityPermutation(A.rows).sort((i, j) => sizes[j] - sizes[i] || i - j);
  const sorted = factorInRowOrder(selectRows(A, order), { ...options, overwrite: true });
  return { ...sorted, Q: compose(rowOrder(order, A.dtype), sorted.Q) };
}
