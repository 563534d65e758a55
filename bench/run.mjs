/** `npm run bench`; README.md beside this file has the options. */
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { backend } from 'orthant';
import { measurePeak } from './harness/peak.mjs';
import { hasScipy, startPeer } from './harness/peer.mjs';
import { recordedCases, recordResults, saveResults } from './harness/report.mjs';
import { isMet } from './harness/table.mjs';

const { values: flags, positionals: chosen } = parseArgs({
  allowPositionals: true,
  options: {
    quick: { type: 'boolean', default: false },
    record: { type: 'boolean', default: false },
    only: { type: 'string', default: '' },
  },
});

const folder = new URL('suites/', import.meta.url);
const headline = ['dense', 'shapes', 'scaling', 'memory', 'avx2', 'types', 'fallback'];
const files = readdirSync(folder).map((file) => file.replace('.mjs', ''));
const known = [...new Set([...headline, ...files])];
const unknown = chosen.filter((name) => !known.includes(name));
if (unknown.length > 0) throw new Error(`no suite ${unknown}; there are ${known.join(', ')}`);
if (flags.record && (flags.quick || flags.only || chosen.length > 0)) {
  throw new Error('--record runs the cases of page.mjs, and takes no other choice');
}

const scipy = hasScipy();
const peer = scipy ? await startPeer() : undefined;
peer?.stop();

const settings = backend();
const report = {
  machine: `${cpus().length} cores of ${cpus()[0]?.model}, Node.js ${process.versions.node}`,
  backend: settings,
  peer: peer?.description ?? 'SciPy is not installed',
  peak: measurePeak(),
  suites: {},
};
console.log(`${report.machine}; peak ${report.peak?.toFixed(0) ?? 'unknown'} Gflop/s`);
console.log(`Orthant: ${settings.name}, ${settings.simd}, ${settings.threads} threads`);
console.log(`Peer: ${report.peer}`);

const plan = flags.record
  ? recordedCases()
  : (chosen.length > 0 ? chosen : known).map((suite) => [suite, flags.only]);
for (const [suite, only] of plan) {
  const request = JSON.stringify({ ...flags, suite, only, scipy, peak: report.peak });
  const child = fork(new URL('harness/suite.mjs', import.meta.url), [request], {
    execArgv: ['--expose-gc'],
  });
  child.on('message', (results) => (report.suites[suite] = results));
  const [status] = await once(child, 'close');
  if (status !== 0) throw new Error(`the suite ${suite} failed`);
}

saveResults(report);
if (flags.record) await recordResults(report);

const missed = Object.values(report.suites).flatMap(({ rows }) =>
  rows.filter((row) => isMet(row) === false),
);
console.log(`\nTargets missed: ${missed.map(({ name }) => name).join('; ') || 'none'}`);
