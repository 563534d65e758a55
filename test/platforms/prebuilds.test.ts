/** Builds each binary that a Debian x64 host can, and runs it by whatever means there are. */
import { spawnSync } from 'node:child_process';
import { copyFileSync, mkdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { nodeRelease } from '../../scripts/node-release.mjs';
import { binaryOf, cache } from '../../scripts/targets.mjs';
import {
  ALL_PASSED,
  build,
  libraries,
  objectsOf,
  run,
  runKernelSuite,
  symbols,
  symbolVersions,
} from './binaries';

/** What RHEL 8 has, the oldest Linux that Node.js 20 runs on. */
const NEWEST = { GLIBC: '2.28', GLIBCXX: '3.4.25', CXXABI: '1.3.11', GCC: '7.0.0' };

function isTooNew(tag) {
  const [family, version] = tag.split('_');
  return !(family in NEWEST) || version.localeCompare(NEWEST[family], 'en', { numeric: true }) > 0;
}

function testOldGlibc(binary) {
  test('asks for no symbol newer than glibc 2.28 and its libstdc++', () => {
    expect(symbolVersions(binary)).toContain('GLIBC_2.17');
    expect(symbolVersions(binary).filter(isTooNew)).toEqual([]);
  });

  test('needs only libraries that Node.js itself needs', () => {
    const isShared = (name) => /^(lib(c|m|stdc\+\+|gcc_s)\.so|ld-linux)/.test(name);
    expect(libraries(binary)).toContain('libc.so.6');
    expect(libraries(binary).filter((name) => !isShared(name))).toEqual([]);
    expect(symbols(binary).filter((name) => /omp_/i.test(name))).toEqual([]);
  });
}

describe('Linux x64, glibc', () => {
  beforeAll(() => void build('linux-x64-glibc'));
  testOldGlibc(binaryOf('linux-x64-glibc'));

  test.runIf(/avx512dq/.test(readFileSync('/proc/cpuinfo', 'latin1'))).each([
    ['20.6.0', 'avx2'],
    ['21.2.0', 'avx2'],
    ['21.3.0', 'avx512'],
    ['24.1.0', 'avx512'],
  ])('told that it is on Darwin %s, chooses %s', (DARWIN_RELEASE, simd) => {
    mkdirSync(cache, { recursive: true });
    const LD_PRELOAD = join(cache, 'darwin.so');
    run('gcc', ['-shared', '-fPIC', join(__dirname, 'darwin.c'), '-o', LD_PRELOAD]);
    const env = { LD_PRELOAD, DARWIN_RELEASE, ORTHANT_BINARY: binaryOf('linux-x64-glibc') };
    const program = "require('orthant').backend().simd";
    expect(run(process.execPath, ['--print', program], env).trim()).toBe(simd);
  });
});

describe('Linux arm64, glibc', () => {
  const binary = binaryOf('linux-arm64-glibc');
  beforeAll(() => void build('linux-arm64-glibc'));
  testOldGlibc(binary);

  test('passes the kernel suite on NEON, under QEMU', () => {
    const node = ['qemu-aarch64', '-L', '/usr/aarch64-linux-gnu', nodeRelease('linux-arm64', 20)];
    expect(runKernelSuite({ node, binary, pattern: '\\[neon\\]' })).toMatch(ALL_PASSED);
  });
});

describe('Windows x64', () => {
  const binary = binaryOf('win32-x64');
  const env = { WINEPREFIX: join(cache, 'wine'), WINEDEBUG: '-all' };
  // No pipes: Wine's services would hold them open.
  const options = { env: { ...process.env, ...env }, stdio: 'ignore', timeout: 300_000 } as const;
  const wine = (command, ...parameters) => spawnSync(command, parameters, options);
  const pathOf = (path) => `Z:${path}`;

  beforeAll(() => {
    build('win32-x64');
    expect(wine('wine', 'winecfg', '-v', 'win10').status).toBe(0);
  });
  afterAll(() => void wine('wineserver', '--kill'));

  test('needs no library but those of Windows', () => {
    const names = libraries(binary).map((name) => name.toLowerCase());
    expect(names.sort()).toEqual(['kernel32.dll', 'msvcrt.dll']);
  });

  test('has no AVX move that needs an aligned stack', () => {
    const code = run('objdump', ['--disassemble', '--no-show-raw-insn', binary]);
    expect(code).toContain('%zmm');
    expect(code.match(/vmov(ap[sd]|dqa\d*) (?=.*%[yz]mm).*\(.*/)?.[0]).toBeUndefined();
  });

  test('passes the kernel suite, under Wine', () => {
    const node = ['wine', nodeRelease('win-x64', 20)];
    expect(runKernelSuite({ node, binary, env, pathOf })).toMatch(ALL_PASSED);
  });

  test('outlives the workers that loaded it, under Wine', () => {
    const script = pathOf(join(__dirname, '..', 'runtime', 'fixtures', 'workers.cjs'));
    const settings = [`ORTHANT_BINARY=${pathOf(binary)}`, 'ORTHANT_BACKEND=native'];
    const node = nodeRelease('win-x64', 20);
    expect(wine('env', ...settings, 'wine', node, script, 'finish').status).toBe(0);
  });

  test('runs in a renamed executable, with another node.exe on PATH, under Wine', () => {
    const node = nodeRelease('win-x64', 20);
    const renamed = join(cache, 'renamed.exe');
    copyFileSync(node, renamed);
    const settings = [`ORTHANT_BINARY=${pathOf(binary)}`, `WINEPATH=${pathOf(dirname(node))}`];
    const script = pathOf(join(__dirname, 'renamed.cjs'));
    expect(wine('env', ...settings, 'wine', renamed, script).status).toBe(0);
  });
});

describe('Linux x64, musl', () => {
  const binary = binaryOf('linux-x64-musl');
  beforeAll(() => void build('linux-x64-musl'));

  test('needs only musl, Node-API, and new and delete', () => {
    const musl = new Set(symbols('/usr/lib/x86_64-linux-musl/libc.so', '--defined-only'));
    const isSupplied = (name) => musl.has(name) || /^(napi_|_Z(n[aw]|d[al]Pv))/.test(name);
    expect(libraries(binary)).toEqual(['libc.so']);
    expect(symbols(binary)).toContain('pthread_create');
    expect(symbols(binary).filter((name) => !isSupplied(name))).toEqual([]);
  });

  test('loads under musl, and its object files pass the C driver', () => {
    const directory = join(cache, 'linux-x64-musl');
    const objects = ['instances', 'runtime'].flatMap((folder) => objectsOf(directory, folder));
    const driver = join(directory, 'driver');
    const flags = ['-std=c11', '-O2', '-Wall', '-Wextra', '-Werror'];
    run('musl-gcc', [flags, join(__dirname, 'driver.c'), objects, '-o', driver]);
    expect(run(driver, [binary])).toMatch(ALL_PASSED);
  });
});
