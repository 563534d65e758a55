import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { Addon } from './addon';

/** The binary for this platform, or why there is none. */
export function loadAddon(): Addon | string {
  try {
    const load = createRequire(__filename)('node-gyp-build') as (root: string) => Addon;
    return load(join(__dirname, '..', '..', '..'));
  } catch (error) {
    return `no native binary could be loaded: ${(error as Error).message.split('\n')[0]}`;
  }
}
