/** Writes a run's results: as JSON, and as the tables and plots of the manual. */
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { format, resolveConfig } from 'prettier';
import { plot } from '../../scripts/plot.mjs';
import { sections } from '../page.mjs';
import { markdownTable } from './table.mjs';

const local = (path) => fileURLToPath(new URL(path, import.meta.url));

export function saveResults(report) {
  mkdirSync(local('../out'), { recursive: true });
  writeFileSync(local('../out/results.json'), `${JSON.stringify(report, null, 2)}\n`);
}

/** For each suite that the manual draws on, a pattern that matches its rows there. */
export function recordedCases() {
  const patterns = {};
  for (const [suite, name] of sections.flatMap(({ rows }) => rows)) {
    (patterns[suite] ??= []).push(`^${name.replace(/[()+.]/g, '\\$&')}$`);
  }
  return new Map(Object.entries(patterns).map(([suite, names]) => [suite, names.join('|')]));
}

function section({ title, figure, rows: wanted }, suites) {
  const rows = wanted.map(([suite, name, label = name]) => {
    const row = suites[suite].rows.find((row) => row.name === name);
    if (row?.value === undefined) throw new Error(`the suite ${suite} gave no result for ${name}`);
    const peer = row.peer && { ...row.peer, name: row.peer.name.replace(/, \d+ threads?$/, '') };
    return { ...row, name: label, peer };
  });
  if (!figure) return `### ${title}\n\n${markdownTable(rows, ['Case', 'Result'])}`;
  plot(figure.file, {
    x: figure.x,
    categories: rows.map(({ name }) => name),
    series: [{ name: 'Orthant', values: rows.map(({ value }) => value) }],
    reference: 1,
  });
  const table = markdownTable(rows, ['Case', 'Time', 'Beside', 'Result']);
  return `### ${title}\n\n![${title}](figures/${figure.file})\n\n${table}`;
}

/** Replaces all that follows the heading "Results" in the performance page. */
export async function recordResults({ machine, backend, peer, suites }) {
  const setting = `Measured on ${machine}, with ${backend.simd} kernels. The peer is ${peer}.`;
  const parts = sections.map((part) => section(part, suites));
  const path = local('../../docs/performance.md');
  const [method] = readFileSync(path, 'utf8').split('## Results\n');
  const page = `${method}## Results\n\n${[setting, ...parts].join('\n\n')}\n`;
  writeFileSync(path, await format(page, { ...(await resolveConfig(path)), filepath: path }));
}
