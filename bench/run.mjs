/** `npm run bench`; README.md beside this file has the options. */
import { readdirSync } from 'node:fs';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { backend, configure } from 'orthant';
import { measurePeak } from './harness/peak.mjs';
import { hasScipy, startPeer } from './harness/peer.mjs';
import { recordResults, saveResults } from './harness/report.mjs';
import { isMet, terminalHeading, terminalRow } from './harness/table.mjs';
import { bestTime, bestTimes } from './harness/timing.mjs';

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
  throw new Error('--record needs the whole benchmark');
}

const budget = flags.quick ? 0.3 : 1;
const scipy = hasScipy();
const peers = new Map();

async function peerFor(coreType) {
  if (!peers.has(coreType)) peers.set(coreType, await startPeer(coreType));
  return peers.get(coreType);
}

const context = {
  quick: flags.quick,
  time: (action) => bestTime(action, budget),
  race: (runners) => bestTimes(runners, budget),
  scipy: async (name, parameters, { coreType } = {}) =>
    scipy ? (await peerFor(coreType)).time(name, parameters, budget) : undefined,
};

const settings = backend();
const report = {
  machine: `${cpus().length} cores of ${cpus()[0]?.model}, Node.js ${process.versions.node}`,
  backend: settings,
  peer: scipy ? (await peerFor()).description : 'SciPy is not installed',
  peak: measurePeak(),
  suites: {},
};
console.log(`${report.machine}; peak ${report.peak?.toFixed(0) ?? 'unknown'} Gflop/s`);
console.log(`Orthant: ${settings.name}, ${settings.simd}, ${settings.threads} threads`);
console.log(`Peer: ${report.peer}`);

const filter = new RegExp(flags.only);
for (const suite of chosen.length > 0 ? chosen : known) {
  const { title, cases } = await import(new URL(`${suite}.mjs`, folder));
  const rows = [];
  console.log(`\n${title}\n${terminalHeading()}`);
  for (const { measure, slow, ...claim } of cases) {
    if (!filter.test(claim.name) || (slow && flags.quick && !flags.only)) continue;
    const row = { ...claim, ...(await measure(context)) };
    if (row.peer) row.value ??= row.peer.seconds / row.seconds;
    configure({ backend: settings.name, simd: settings.simd, threads: settings.threads });
    globalThis.gc?.();
    console.log(terminalRow(row, report.peak));
    rows.push(row);
  }
  report.suites[suite] = { title, rows };
}
for (const peer of peers.values()) peer.stop();

saveResults(report);
if (flags.record) await recordResults(report);

const missed = Object.values(report.suites).flatMap(({ rows }) =>
  rows.filter((row) => isMet(row) === false),
);
console.log(`\nTargets missed: ${missed.map(({ name }) => name).join('; ') || 'none'}`);
