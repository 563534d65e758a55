/** The sentences under a regression table, which say why a number is NaN or not to be trusted. */
import type { Fit } from '../../solve/result/fit';
import type { FitWarning } from '../../solve/result/warnings';
import type { Variable } from './columns';
import { listed } from './table';
import type { Term } from './types';

interface Findings {
  readonly fit: Fit;
  readonly terms: readonly Term[];
  readonly variables: readonly Variable[];
  /** Whether the residual is no more than rounding. */
  readonly isExact: boolean;
}

/** A warning of `lstsq`, with names for its columns. */
function inTerms({ code, columns, message }: FitWarning, { fit, terms }: Findings): string[] {
  const names = listed(columns.map((j) => terms[j].name));
  if (code === 'NEGLIGIBLE_COLUMN')
    return [`${names} is at rounding level beside the other terms.`];
  if (code === 'NO_DIGITS')
    return fit.rank < terms.length || fit.x.every((x) => x === 0) ? [] : [`Beware: ${message}.`];
  return [
    `The data cannot determine ${names}${columns.length > 1 ? ': they are collinear or zero' : ', which is zero'}.`,
  ];
}

export function notesOn(findings: Findings): string[] {
  const { fit, terms, variables, isExact } = findings;
  const notes = fit.warnings.flatMap((warning) => inTerms(warning, findings));
  const note = (names: string[], sentence: string) => {
    if (names.length > 0) notes.push(sentence.replace('…', () => listed(names)));
  };
  note(
    variables.flatMap(({ name, levels }) => (levels.length === 1 ? [name] : [])),
    'There is only one level of …, and nothing to compare it with.',
  );
  if (fit.degreesOfFreedom === 0) {
    notes.push(
      'There are as many independent terms as rows, so nothing can be tested. Use fewer predictors.',
    );
    return notes;
  }
  note(
    terms.flatMap((term) =>
      !Number.isNaN(term.estimate) && Number.isNaN(term.standardError) ? [term.name] : [],
    ),
    'There is no robust standard error for …, which a single row decides.',
  );
  if (isExact) notes.push('The fit is exact, so its standard errors show only rounding.');
  return notes;
}
