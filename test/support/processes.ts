import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { root } from '../../scripts/targets.mjs';

/** A directory outside the checkout, removed after the tests of the file. */
export function temporaryDirectory() {
  const directory = mkdtempSync(join(tmpdir(), 'orthant-'));
  afterAll(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}

/** Runs a command free of this process's Orthant and OpenMP settings, and fails unless it succeeds. */
export function execute([command, ...parameters], { env = {}, cwd = root } = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(ORTHANT|G?OMP)_/.test(name));
  const { status, signal, error, stdout, stderr } = spawnSync(command, parameters, {
    cwd,
    env: { ...Object.fromEntries(inherited), ...env },
    encoding: 'utf8',
    timeout: 600_000,
    maxBuffer: 1 << 28,
  });
  if (status === 0) return { stdout, stderr };
  throw error ?? new Error(`${command} ended with ${status ?? signal}:\n${stdout}${stderr}`);
}
