/** Runs once before these tests: packs the tarball, and installs the tools into the cache. */
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { cache } from '../../scripts/targets.mjs';
import { execute } from '../support/processes';

function installTools(cwd) {
  const lockOf = (folder) => readFileSync(join(folder, 'package-lock.json'), 'utf8');
  const source = join(import.meta.dirname, 'tools');
  const isComplete = existsSync(join(cwd, 'node_modules', '.package-lock.json'));
  if (isComplete && lockOf(cwd) === lockOf(source)) return;
  cpSync(source, cwd, { recursive: true });
  execute(['npm', 'ci', '--prefer-offline', '--ignore-scripts'], { cwd });
}

export default function setup({ provide }) {
  Object.assign(process.env, {
    DO_NOT_TRACK: '1', // Bun
    DENO_NO_UPDATE_CHECK: '1',
    NEXT_TELEMETRY_DISABLED: '1',
    YARN_ENABLE_TELEMETRY: '0',
    NO_COLOR: '1',
    npm_config_audit: 'false',
    npm_config_fund: 'false',
    npm_config_update_notifier: 'false',
  });
  const tools = join(cache, 'tools');
  installTools(tools);
  const directory = mkdtempSync(join(tmpdir(), 'orthant-'));
  const { stdout } = execute(['npm', 'pack', '--json', '--pack-destination', directory]);
  provide('tarball', join(directory, JSON.parse(stdout)[0].filename));
  provide('tools', tools);
  return () => rmSync(directory, { recursive: true });
}
