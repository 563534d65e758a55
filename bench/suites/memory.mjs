import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { caseName, calls } from '../harness/problems.mjs';

export const title = 'Peak extra memory, as a multiple of the input';

const probe = fileURLToPath(new URL('../harness/peak-memory.mjs', import.meta.url));

const extraBytes = (call, m, n) => Number(execFileSync(process.execPath, [probe, call, m, n]));

/** `beyond` counts the matrices of the input's size that are results, and so left out. */
function extra(call, m, n, ceiling, beyond = []) {
  const label = beyond.length > 0 ? `Beyond ${beyond.join(' and ')}` : 'In all';
  return {
    name: `${label}: ${caseName(calls[call], m, n)}`,
    ceiling,
    slow: m * n > 4e6,
    measure: () => ({ value: extraBytes(call, m, n) / (8 * m * n) - beyond.length }),
  };
}

function tenfold(call, m, n) {
  return {
    name: `Growth at 10× the rows: ${caseName(calls[call], m, n)}`,
    ceiling: 12,
    slow: true,
    measure: () => ({ value: extraBytes(call, 10 * m, n) / extraBytes(call, m, n) }),
  };
}

export const cases = [
  extra('fit', 100000, 64, 0.25),
  extra('fit', 1000000, 16, 0.25),
  extra('QR', 100000, 64, 1.25, ['Q']),
  extra('QR', 1000000, 16, 1.25, ['Q']),
  extra('R', 2048, 2048, 1.25, ['the reflectors of Q']),
  extra('QR', 2048, 2048, 1.25, ['Q', 'R']),
  extra('QR', 2048, 2048, 1.25, ['Q']),
  tenfold('fit', 100000, 64),
  tenfold('QR', 100000, 64),
];
