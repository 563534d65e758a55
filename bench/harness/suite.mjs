/**
 * Runs one suite and sends its rows to the parent. A process of its own keeps one suite's heap and
 * fragmented memory out of the next one's times.
 */
import { backend, configure } from 'orthant';
import { startPeer } from './peer.mjs';
import { terminalHeading, terminalRow } from './table.mjs';
import { bestTime, bestTimes } from './timing.mjs';

const { suite, quick, only, scipy, peak } = JSON.parse(process.argv[2]);
const { title, cases, budget = quick ? 0.3 : 1 } = await import(`../suites/${suite}.mjs`);
const peers = new Map();

async function peerFor(coreType) {
  if (!peers.has(coreType)) peers.set(coreType, await startPeer(coreType));
  return peers.get(coreType);
}

const context = {
  quick,
  time: (action) => bestTime(action, budget),
  race: (runners) => bestTimes(runners, budget),
  scipy: async (name, parameters, { coreType } = {}) =>
    scipy ? (await peerFor(coreType)).time(name, parameters, budget) : undefined,
};

const settings = backend();
const filter = new RegExp(only);
const rows = [];
console.log(`\n${title}\n${terminalHeading()}`);
for (const { measure, slow, ...claim } of cases) {
  if (!filter.test(claim.name) || (slow && quick && !only)) continue;
  const row = { ...claim, ...(await measure(context)) };
  if (row.peer) row.value ??= row.peer.seconds / row.seconds;
  configure({ backend: settings.name, simd: settings.simd, threads: settings.threads });
  globalThis.gc();
  console.log(terminalRow(row, peak));
  rows.push(row);
}
for (const peer of peers.values()) peer.stop();
process.send({ title, rows }, () => process.disconnect());
