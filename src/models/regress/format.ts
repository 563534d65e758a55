/** A regression as the table that statisticians print. */
import type { RegressionSummary, Term } from './types';

/** With trailing zeros, so that every number shows how many digits it has. */
function figure(value: number, digits: number): string {
  const size = Math.abs(value);
  const isExtreme = size >= 10 ** digits - 0.5 || (size > 0 && size < 1e-4);
  return isExtreme ? value.toExponential(digits - 1) : value.toPrecision(digits);
}

/** A p that has underflowed is small, but not zero. */
const probability = (p: number) => (p < 1e-300 ? '<1e-300' : figure(p, 3));

const percent = (share: number) => `${Number((100 * share).toPrecision(10))}%`;

function cellsOf({ name, estimate, standardError, t, p, lower, upper }: Term): string[] {
  const [ends, error] = [[lower, upper].map((end) => figure(end, 6)), figure(standardError, 6)];
  return [name, figure(estimate, 6), error, figure(t, 4), probability(p), ...ends];
}

/** Names to the left and numbers to the right. */
function aligned(rows: string[][]): string[] {
  const widths = rows[0].map((_, k) =>
    rows.reduce((most, row) => Math.max(most, row[k].length), 0),
  );
  return rows.map((row) =>
    row.map((cell, k) => (k === 0 ? cell.padEnd(widths[k]) : cell.padStart(widths[k]))).join('  '),
  );
}

/** `tested` is how many degrees of freedom the F test has above its line. */
export function formatRegression(summary: RegressionSummary, tested: number): string {
  const { response, terms, rows, droppedRows, standardErrors, level, f, degreesOfFreedom } =
    summary;
  const title = [
    `Regression of ${response} on ${rows} ${rows === 1 ? 'row' : 'rows'}`,
    ...(droppedRows > 0 ? [`${droppedRows} dropped as incomplete`] : []),
    ...(standardErrors === 'classical' ? [] : [`${standardErrors.toUpperCase()} standard errors`]),
  ];
  const heading = [
    '',
    'estimate',
    'std. error',
    't',
    'p',
    percent((1 - level) / 2),
    percent((1 + level) / 2),
  ];
  const test = `F ${figure(f.value, 4)} on ${tested} and ${degreesOfFreedom}, p ${probability(f.p)}`;
  return [
    title.join(', '),
    '',
    ...aligned([heading, ...terms.map(cellsOf)]),
    '',
    `σ ${figure(summary.sigma, 6)} on ${degreesOfFreedom} degrees of freedom`,
    `R² ${summary.rSquared.toFixed(4)}, adjusted ${summary.adjustedRSquared.toFixed(4)}`,
    ...(tested > 0 ? [test] : []),
    ...summary.notes,
  ].join('\n');
}
