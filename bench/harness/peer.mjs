/** SciPy in a child process, on the very same numbers. */
import { spawn, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { Matrix } from 'orthant';
import { BATCH_SECONDS } from './timing.mjs';

const python = process.env.PYTHON ?? 'python3';
const server = fileURLToPath(new URL('../peers/server.py', import.meta.url));

/** OpenBLAS's threads spin for a while after a call, and would take a core from our turn. */
const SETTLE_MS = 150;

export const hasScipy = () => spawnSync(python, ['-c', 'import scipy.linalg']).status === 0;

/** An interpreter that can import `name`, if there is one. Debian's packages serve only its own. */
export const pythonWith = (name) =>
  [python, '/usr/bin/python3'].find(
    (path) => spawnSync(path, ['-c', `import ${name}`]).status === 0,
  );

function encode(argument, path) {
  const isMatrix = argument instanceof Matrix;
  if (!isMatrix && !ArrayBuffer.isView(argument)) return { value: argument };
  writeFileSync(path, isMatrix ? argument.toColumnMajor() : argument);
  if (isMatrix) return { path, dtype: argument.dtype, shape: [argument.rows, argument.cols] };
  const dtype = argument.constructor.name.replace('Array', '').toLowerCase();
  return { path, dtype, shape: [argument.length] };
}

/** Leaves OpenBLAS its own choice of kernel, unless given `coreType`. */
export function peerEnvironment(coreType) {
  const env = { ...process.env };
  delete env.OPENBLAS_CORETYPE;
  delete env.OPENBLAS_L2_SIZE;
  if (coreType) env.OPENBLAS_CORETYPE = coreType;
  return env;
}

export async function startPeer(coreType, interpreter = python) {
  const env = peerEnvironment(coreType);
  const child = spawn(interpreter, ['-B', server], { env, stdio: ['pipe', 'pipe', 'inherit'] });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();

  async function reply() {
    const { value, done } = await lines.next();
    if (done) throw new Error('the SciPy peer stopped');
    return JSON.parse(value);
  }

  return {
    description: await reply(),
    async time(name, parameters, budget) {
      const folder = mkdtempSync(join(tmpdir(), 'orthant-bench-'));
      try {
        const encoded = parameters.map((value, index) => encode(value, join(folder, `${index}`)));
        const request = { name, arguments: encoded, budget, batch: BATCH_SECONDS };
        child.stdin.write(`${JSON.stringify(request)}\n`);
        return await reply();
      } finally {
        rmSync(folder, { recursive: true });
        await setTimeout(SETTLE_MS);
      }
    },
    stop: () => child.stdin.end(),
  };
}
