import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, resolve, toNamespacedPath } from 'node:path';
import { host } from '../../host/index';
import { probe } from '../../host/probe';
import type { Addon } from './addon';
import { elfDefect } from './elf';

const BUNDLED =
  'it has been bundled, which leaves its native binary behind. ' +
  "Mark 'orthant' as external (esbuild: --external:orthant; Next.js: serverExternalPackages) " +
  'and deploy it in node_modules.';

const FORBIDDEN =
  'this process may not load its native binary. ' +
  'Allow that (Node.js: --allow-addons; Deno: --allow-ffi --allow-read).';

/** How the permission models of Node.js and Deno refuse. */
function isForbidden(error: unknown): boolean {
  const { code, name } = error as NodeJS.ErrnoException;
  return code === 'ERR_ACCESS_DENIED' || code === 'ERR_DLOPEN_DISABLED' || name === 'NotCapable';
}

/** Node's diagnostic report needs no permission, but takes tens of milliseconds, so it is second. */
function isMusl(): boolean {
  const maps = probe(() => readFileSync('/proc/self/maps', 'latin1'), undefined);
  if (maps !== undefined) return maps.includes('/ld-musl-');
  const report = () => process.report.getReport() as { sharedObjects: string[] };
  return probe(() => report().sharedObjects.some((file) => file.includes('/ld-musl-')), false);
}

/** Where prebuildify puts this platform's binary. */
function prebuiltPath(): string {
  const libc = process.platform !== 'linux' ? '' : isMusl() ? '.musl' : '.glibc';
  return join(`${process.platform}-${process.arch}`, `orthant${libc}.node`);
}

/** By `dlopen`, because bundlers rewrite every form of `require`. */
function open(file: string, cure: string): Addon | string {
  let defect: string | undefined;
  try {
    defect = elfDefect(file);
    if (defect === undefined) {
      const loaded = { exports: {} as Partial<Addon> };
      process.dlopen(loaded, toNamespacedPath(file));
      if (loaded.exports.instructionSets && loaded.exports.kernels) return loaded.exports as Addon;
      defect = 'it belongs to another package';
    }
  } catch (error) {
    if (isForbidden(error)) return FORBIDDEN;
    defect = (error as Error).message.split('\n')[0].replace(`${file}: `, '').trim();
  }
  return `the native binary ${file} cannot be loaded: ${defect}. ${cure}`;
}

/** Throws if a bundler has left no `__dirname`, or one with no package above it. */
function openOwn(): Addon | string {
  // One whole expression, which file tracers such as @vercel/nft can follow.
  const prebuilds = join(__dirname, '..', '..', '..', 'prebuilds');
  const root = dirname(prebuilds);
  const { name } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  if (name !== 'orthant') return BUNDLED;

  const built = join(root, 'build', 'Release', 'orthant.node');
  if (existsSync(built)) return open(built, 'Build it again with `npm run build`.');
  const prebuilt = join(prebuilds, prebuiltPath());
  if (existsSync(prebuilt)) return open(prebuilt, 'Reinstall orthant to replace it.');
  return (
    `the native binary ${prebuilt} is missing. Reinstall orthant from a tarball that has it, or ` +
    'from its git repository with a C and C++ compiler, make and Python present.'
  );
}

export function loadAddon(): Addon | string {
  const chosen = host.variable('ORTHANT_BINARY');
  try {
    return chosen ? open(resolve(chosen), 'Correct ORTHANT_BINARY or unset it.') : openOwn();
  } catch (error) {
    return isForbidden(error) ? FORBIDDEN : BUNDLED;
  }
}
