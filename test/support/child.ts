import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'vitest';

/**
 * Runs CommonJS source in a process of its own, where `require('orthant')` is the built package.
 * Asserts a clean exit, and returns what the script gave to `report`. That goes through a file,
 * because Node under Wine cannot write to a pipe.
 */
export function runScript(source, { env = {}, flags = [] } = {}) {
  const directory = mkdtempSync(join(tmpdir(), 'orthant-'));
  const file = join(directory, 'report.json');
  const prelude = `const report = (value) => fs.writeFileSync(process.argv[1], JSON.stringify(value));`;
  try {
    const { status, signal, stderr } = spawnSync(
      process.execPath,
      [...flags, '-e', prelude + source, file],
      {
        cwd: join(__dirname, '..', '..'),
        env: { ...process.env, ...env },
        encoding: 'utf8',
        timeout: 100_000,
      },
    );
    expect({ status, signal }, stderr).toEqual({ status: 0, signal: null });
    return JSON.parse(readFileSync(file, 'utf8'));
  } finally {
    rmSync(directory, { recursive: true });
  }
}
