/**
 * Makes dist/ and this host's binary. npm runs this after `npm ci`, before `npm pack`, and in its
 * own clone when installing from a git URL; never when installing a tarball.
 */
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { binaryOf, crossCompilers, host, root } from './targets.mjs';

/** Standard output stays clear for `npm pack --json`. */
function succeeds(command) {
  return spawnSync(command, { cwd: root, shell: true, stdio: ['ignore', 2, 2] }).status === 0;
}

function isUpToDate(binary) {
  const modified = (file) => statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  const native = readdirSync(join(root, 'native'), { recursive: true });
  const sources = ['binding.gyp', ...native.map((file) => join('native', file))];
  return sources.every((source) => modified(join(root, source)) < modified(binary));
}

rmSync(join(root, 'dist'), { recursive: true, force: true });
if (!succeeds('npm run --silent build:js')) process.exit(1);

for (const binary of [host, ...Object.keys(crossCompilers)].map((target) => binaryOf(target))) {
  if (!isUpToDate(binary)) rmSync(binary, { force: true });
}
if (!existsSync(binaryOf(host)) && !succeeds('node scripts/prebuild.mjs')) {
  // An install is still of use without the binary; a tarball is not.
  if (['pack', 'publish'].includes(process.env.npm_command)) process.exit(1);
  console.warn('The native build failed, so Orthant will use its JavaScript kernels.');
}
