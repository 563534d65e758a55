import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import type { Addon } from './addon';
import { elfDefect } from './elf';

const BUNDLED =
  'it has been bundled, which leaves its native binary behind. ' +
  "Mark 'orthant' as external (esbuild: --external:orthant) and deploy it in node_modules.";

/** The package's directory, unless a bundler has moved this code out of it. */
function packageRoot(): string | undefined {
  try {
    const root = join(__dirname, '..', '..', '..');
    const { name } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
    return name === 'orthant' ? root : undefined;
  } catch {
    return undefined;
  }
}

function isMusl(): boolean {
  try {
    return readFileSync('/proc/self/maps', 'latin1').includes('/ld-musl-');
  } catch {
    return existsSync('/etc/alpine-release');
  }
}

/** Where prebuildify puts this platform's binary. */
function prebuiltPath(): string {
  const libc = process.platform !== 'linux' ? '' : isMusl() ? '.musl' : '.glibc';
  return join('prebuilds', `${process.platform}-${process.arch}`, `orthant${libc}.node`);
}

function open(file: string, cure: string): Addon | string {
  let defect: string | undefined;
  try {
    defect = elfDefect(file);
    if (defect === undefined) {
      const addon = createRequire(file)(file) as Partial<Addon>;
      if (addon.instructionSets && addon.kernels) return addon as Addon;
      defect = 'it belongs to another package';
    }
  } catch (error) {
    defect = (error as Error).message.split('\n')[0].replace(`${file}: `, '').trim();
  }
  return `the native binary ${file} cannot be loaded: ${defect}. ${cure}`;
}

/** The binary for this platform, or why there is none and what to do about it. */
export function loadAddon(): Addon | string {
  const chosen = process.env.ORTHANT_BINARY;
  if (chosen) return open(resolve(chosen), 'Correct ORTHANT_BINARY or unset it.');

  const root = packageRoot();
  if (root === undefined) return BUNDLED;
  const built = join(root, 'build', 'Release', 'orthant.node');
  if (existsSync(built)) return open(built, 'Build it again with `npm run build`.');
  const prebuilt = join(root, prebuiltPath());
  if (existsSync(prebuilt)) return open(prebuilt, 'Reinstall orthant to replace it.');
  return (
    `the native binary ${prebuilt} is missing. Reinstall orthant from npm or, on a platform ` +
    'without a prebuilt binary, from its git repository with a C and C++ compiler present.'
  );
}
