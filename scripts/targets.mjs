/** The prebuilt binaries, and the tools that make each on a Debian x64 host. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('..', import.meta.url));

/** Holds the builds for other platforms and the Node.js releases that run them. */
export const cache = join(root, 'node_modules', '.cache', 'orthant');

const libc = existsSync('/etc/alpine-release') ? '-musl' : '-glibc';

export const host = `${process.platform}-${process.arch}${process.platform === 'linux' ? libc : ''}`;

export const crossCompilers = {
  'linux-arm64-glibc': { CC: 'aarch64-linux-gnu-gcc', CXX: 'aarch64-linux-gnu-g++' },
  // Debian has no C++ library for musl. The binding needs only `new` and `delete` of it, so it is
  // compiled as for glibc, and finds them in the libstdc++ that Alpine's Node.js loads.
  'linux-x64-musl': { CC: 'musl-gcc', CXX: 'g++', LINK: 'musl-gcc' },
  'win32-x64': { CC: 'x86_64-w64-mingw32-gcc', CXX: 'x86_64-w64-mingw32-g++' },
};

/** Where prebuildify puts the binary for a target such as `linux-x64-glibc`. */
export function binaryOf(target, base = root) {
  const [platform, arch, ...tags] = target.split('-');
  return join(base, 'prebuilds', `${platform}-${arch}`, ['orthant', ...tags, 'node'].join('.'));
}
