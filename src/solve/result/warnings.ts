/** What a user should know of a fit, in words. */
import { type DType, precision } from '../../kernels/dtype';
import { extent } from '../../kernels/operations';
import type { Solution } from '../solution';
import type { Combination } from './dependence';

/** Something about a fit that its numbers alone do not show. */
export interface FitWarning {
  /**
   * - `'DEPENDENT_COLUMNS'`: the data do not determine these unknowns one by one.
   * - `'NEGLIGIBLE_COLUMN'`: this column may be nothing but rounding error.
   * - `'NO_DIGITS'`: `errorBound` is Infinity.
   */
  readonly code: 'DEPENDENT_COLUMNS' | 'NEGLIGIBLE_COLUMN' | 'NO_DIGITS';
  /** The columns of A that it concerns, rising; empty for `'NO_DIGITS'`. */
  readonly columns: readonly number[];
  /** The same for people, with the cause. */
  readonly message: string;
}

/** A message names this many columns or combinations, and counts the rest. */
const MOST_NAMED = { columns: 8, combinations: 3 };

function listed(columns: readonly number[]): string {
  if (columns.length === 1) return `column ${columns[0]}`;
  const named = columns.slice(0, Math.min(columns.length - 1, MOST_NAMED.columns));
  const rest = columns.length - named.length;
  return `columns ${named.join(', ')} and ${rest === 1 ? columns.at(-1) : `${rest} more`}`;
}

function inWords({ column, of }: Combination): string {
  return `column ${column} is a ${of.length === 1 ? 'multiple' : 'combination'} of ${listed(of)}`;
}

/** Combinations that share a column belong together, and so do all the columns that are zero. */
function grouped(combinations: readonly Combination[]): Combination[][] {
  const parents = new Map<number, number>();
  function leader(column: number): number {
    let top = column;
    while (parents.has(top)) top = parents.get(top) as number;
    if (top !== column) parents.set(column, top);
    return top;
  }
  for (const { of } of combinations) {
    for (const j of of) if (leader(j) !== leader(of[0])) parents.set(leader(j), leader(of[0]));
  }
  const groups = new Map<number, Combination[]>();
  for (const combination of combinations) {
    const key = combination.of.length > 0 ? leader(combination.of[0]) : -1;
    const group = groups.get(key) ?? [];
    groups.set(key, group);
    group.push(combination);
  }
  return [...groups.values()];
}

function dependenceWarning(group: readonly Combination[]): FitWarning {
  const involved = new Set(group.flatMap(({ column, of }) => [column, ...of]));
  const columns = [...involved].sort((a, b) => a - b);
  const named = group.slice(0, MOST_NAMED.combinations).map(inWords);
  if (group.length > named.length) named.push(`${group.length - named.length} more are likewise`);
  const message =
    group[0].of.length === 0
      ? `the data say nothing of ${listed(columns)}`
      : `${named.join('; ')}, so the data do not determine their unknowns one by one`;
  return { code: 'DEPENDENT_COLUMNS', columns, message };
}

/**
 * Rounding leaves about u times the numbers that a column was computed from, such as πt in sin(πt).
 * Those of up to u^(−1/3) are allowed for. A column must be that small both outright and beside the
 * largest: an intercept beside timestamps is only the second, and data in tiny units only the first.
 */
function negligibleWarnings({ columns }: Pick<Solution, 'columns'>, dtype: DType): FitWarning[] {
  if (columns === undefined) return [];
  const { norms, weight } = columns;
  const ofOnes = Math.sqrt(weight);
  const limit = precision(dtype).unitRoundoff ** (2 / 3) * Math.min(ofOnes, extent(norms)[1]);
  return Array.from(norms).flatMap((norm, j): FitWarning[] => {
    if (!(norm > 0 && norm <= limit)) return [];
    const message = `column ${j} has entries of about ${(norm / ofOnes).toExponential(0)}, which is rounding level beside the others; leave it out if it should be zero`;
    return [{ code: 'NEGLIGIBLE_COLUMN', columns: [j], message }];
  });
}

/** @internal */
export function warningsOf(
  fit: Pick<Solution, 'columns' | 'caveat'> & { readonly errorBound: number },
  combinations: readonly Combination[],
  dtype: DType,
): FitWarning[] {
  const warnings = [
    ...grouped(combinations).map(dependenceWarning),
    ...negligibleWarnings(fit, dtype),
  ];
  if (fit.errorBound < Infinity) return warnings;
  const cause = fit.caveat ?? 'the problem is too ill conditioned, or x is out of range';
  return [
    ...warnings,
    { code: 'NO_DIGITS', columns: [], message: `no digit of x is promised: ${cause}` },
  ];
}
