/** Rows of results as text, for the terminal and for the manual. */

const digits = (value) => String(Number(value.toPrecision(value < 1 ? 2 : 3)));

function duration(seconds) {
  if (seconds < 1e-3) return `${digits(seconds * 1e6)} µs`;
  return seconds < 1 ? `${digits(seconds * 1e3)} ms` : `${digits(seconds)} s`;
}

/** Whether a row holds its floor or ceiling; nothing if it has none, or no peer to go by. */
export function isMet({ value, floor, ceiling }) {
  if (value === undefined || (floor ?? ceiling) === undefined) return undefined;
  return value >= (floor ?? -Infinity) && value <= (ceiling ?? Infinity);
}

function target({ floor, ceiling, goal }) {
  if ((floor ?? ceiling) === undefined) return '';
  return `${floor === undefined ? `≤ ${ceiling}` : `≥ ${floor}`}${goal ? ` (${goal})` : ''}`;
}

function rate({ flops, seconds }, peak) {
  if (!flops) return '';
  const gigaflops = flops / seconds / 1e9;
  return `${digits(gigaflops)}${peak ? ` (${Math.round((100 * gigaflops) / peak)}%)` : ''}`;
}

/** Heading, width in the terminal, and the cell. */
const columns = [
  ['Case', 54, (row) => row.name],
  ['Time', 8, (row) => (row.seconds ? duration(row.seconds) : '')],
  ['Gflop/s (of peak)', 17, rate],
  ['Beside', 34, ({ peer }) => (peer ? `${duration(peer.seconds)}, ${peer.name}` : '')],
  ['Result', 9, ({ value, unit = '×' }) => (value === undefined ? '' : digits(value) + unit)],
  ['Target (goal)', 13, target],
  ['Met', 6, (row) => ({ true: 'yes', false: 'missed' })[isMet(row)] ?? ''],
];

const line = (cells) =>
  cells
    .map((cell, k) => cell.padEnd(columns[k][1]))
    .join(' ')
    .trimEnd();

export const terminalHeading = () => line(columns.map(([heading]) => heading));
export const terminalRow = (row, peak) => line(columns.map(([, , cell]) => cell(row, peak)));

export function markdownTable(rows, headings) {
  const used = columns.filter(([heading]) => headings.includes(heading));
  return [
    used.map(([heading]) => heading),
    used.map(() => '---'),
    ...rows.map((row) => used.map(([, , cell]) => cell(row))),
  ]
    .map((cells) => `| ${cells.join(' | ')} |`)
    .join('\n');
}
