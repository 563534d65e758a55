/** `npm run prebuildify -- [target]` builds one binary into prebuilds/; by default this host's. */
import { cpSync, existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs, promisify } from 'node:util';
import headers from 'node-api-headers';
import prebuildify from 'prebuildify';
import { cache, crossCompilers, host, root } from './targets.mjs';

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: { out: { type: 'string' } },
});
const [target = host] = positionals;
const [platform, arch, libc] = target.split('-');

/** node-gyp builds beside binding.gyp, so other builds get a copy and leave build/ alone. */
function stage() {
  const directory = join(flags.out ?? cache, target);
  rmSync(directory, { recursive: true, force: true });
  mkdirSync(directory, { recursive: true });
  for (const source of ['binding.gyp', 'native']) {
    cpSync(join(root, source), join(directory, source), { recursive: true });
  }
  return directory;
}

function useCrossCompiler(directory) {
  if (!Object.hasOwn(crossCompilers, target)) {
    throw new Error(`no target ${target}; there are ${[host, ...Object.keys(crossCompilers)]}`);
  }
  Object.assign(process.env, crossCompilers[target]);
  if (platform !== 'win32') return;
  // For native/runtime/imports_windows.c. Version 8 is the NAPI_VERSION of binding.gyp.
  const functions = Object.values(headers.symbols.v8)
    .flat()
    .map((name) => `each(${name})`);
  const header = join(directory, 'native', 'runtime', 'node_api_functions.h');
  writeFileSync(header, `#define NODE_API_FUNCTIONS(each) ${functions.join(' ')}\n`);
  process.env.GYP_DEFINES = 'mingw=1';
}

const cwd = target === host && flags.out === undefined ? root : stage();
if (target !== host) useCrossCompiler(cwd);

// Any release's headers serve for Node-API, and the ones beside this Node.js need no download.
const prefix = join(process.execPath, '..', '..');
if (existsSync(join(prefix, 'include', 'node'))) process.env.npm_config_nodedir ??= prefix;
process.env.JOBS ??= 'max';
process.env.npm_config_loglevel = 'warn';

await promisify(prebuildify)({
  name: 'orthant',
  napi: true,
  targets: [process.versions.node],
  platform,
  arch,
  libc,
  tagLibc: libc !== undefined,
  cwd,
  out: flags.out ?? root,
});
