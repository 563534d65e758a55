/** The native code under sanitizers, and under the compiler of macOS. */
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cache, host, root } from '../../scripts/targets.mjs';
import { ALL_PASSED, build, filesIn, objectsOf, run, runKernelSuite, symbols } from './binaries';

/** Sanitizers need fixed address ranges, which the widest address randomization can take. */
const FIXED_ADDRESSES = ['setarch', '--addr-no-randomize'];

test('the kernel suite is clean under AddressSanitizer and UBSan', () => {
  const flags = '-O1 -fsanitize=address,undefined -fno-sanitize-recover=all';
  const binary = build(host, {
    variant: 'sanitized',
    env: { CFLAGS: flags, CXXFLAGS: flags, LDFLAGS: flags },
  });
  expect(symbols(binary).join()).toMatch(/__asan_report_store.*__ubsan_handle/);

  const env = {
    LD_PRELOAD: run('gcc', ['-print-file-name=libasan.so']).trim(),
    // Node.js leaves its own memory to the exit.
    ASAN_OPTIONS: 'detect_leaks=0',
  };
  const node = [...FIXED_ADDRESSES, process.execPath];
  expect(runKernelSuite({ node, binary, env })).toMatch(ALL_PASSED);
});

test('clang compiles it without a warning, and it passes the kernel suite', () => {
  const env = { CC: 'clang', CXX: 'clang++', CFLAGS: '-Werror', CXXFLAGS: '-Werror' };
  const binary = build(host, { variant: 'clang', env });
  expect(runKernelSuite({ node: [process.execPath], binary })).toMatch(ALL_PASSED);
});

test('the threads and work arrays are clean under ThreadSanitizer', () => {
  const runtime = filesIn(join(root, 'native', 'runtime'), '.c');
  const sources = [
    join(__dirname, 'driver.c'),
    ...runtime.filter((file) => !/windows\.c$/.test(file)),
  ];
  const kernels = objectsOf(join(cache, 'clang', host), 'instances');
  const driver = join(cache, 'clang', 'driver');
  run('gcc', ['-std=c11', '-O1', '-g', '-fsanitize=thread', sources, kernels, '-lm', '-o', driver]);
  const [command, ...parameters] = [...FIXED_ADDRESSES, driver];
  expect(run(command, parameters)).toMatch(ALL_PASSED);
});
