/** Writes a run's results: JSON, plots, and the tables of the manual. */
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { format, resolveConfig } from 'prettier';
import { plot } from '../../scripts/plot.mjs';
import { markdownTable } from './table.mjs';

const local = (path) => fileURLToPath(new URL(path, import.meta.url));

const charts = {
  dense: { file: 'speed.svg', x: { label: 'times the speed of LAPACK' } },
  fallback: { file: 'speed-backends.svg', x: { label: 'times the speed of the peer', log: true } },
};

function draw({ suites }, folder) {
  for (const [suite, { file, x }] of Object.entries(charts)) {
    const rows = suites[suite]?.rows.filter(({ value }) => value !== undefined) ?? [];
    if (rows.length === 0) continue;
    plot(`${folder}/${file}`, {
      x,
      categories: rows.map(({ name }) => name),
      series: [{ name: 'Orthant', values: rows.map(({ value }) => value) }],
      reference: 1,
    });
  }
}

export function saveResults(report) {
  const folder = local('../out');
  mkdirSync(folder, { recursive: true });
  writeFileSync(`${folder}/results.json`, `${JSON.stringify(report, null, 2)}\n`);
  draw(report, folder);
}

/** Replaces all that follows the heading "Results" in the performance page. */
export async function recordResults(report) {
  draw(report, local('../../docs/figures'));
  const { machine, backend, peer, peak, suites } = report;
  const sections = Object.entries(suites).map(([suite, { title, rows }]) => {
    const figure = suite in charts ? `![${title}](figures/${charts[suite].file})\n\n` : '';
    return `### ${title}\n\n${figure}${markdownTable(rows, peak)}`;
  });
  const setting = `Measured on ${machine}, with ${backend.simd} kernels and ${backend.threads} threads. The multiply-add peak is ${peak?.toFixed(0)} Gflop/s. The peer is ${peer}.`;

  const path = local('../../docs/performance.md');
  const [method] = readFileSync(path, 'utf8').split('## Results\n');
  const page = `${method}## Results\n\n${[setting, ...sections].join('\n\n')}\n`;
  writeFileSync(path, await format(page, { ...(await resolveConfig(path)), filepath: path }));
}
