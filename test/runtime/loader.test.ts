import { cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { binaryOf, host, root } from '../../scripts/targets.mjs';
import { execute, temporaryDirectory } from '../support/processes';

const PROGRAM = `
  const { backend, configure, qr } = require('./');
  const R = qr([[3, 11], [4, -2]]).R.toArray();
  configure({ backend: 'auto' });
  const chosen = backend();
  let code;
  try { configure({ backend: 'native' }); } catch (error) { code = error.code; }
  console.log(JSON.stringify({ ...chosen, R, code }));`;

describe.runIf(process.env.ORTHANT_BACKEND !== 'js')('an installed package', () => {
  const cwd = temporaryDirectory();
  const binary = binaryOf(host, cwd);
  const good = () => readFileSync(join(root, 'build', 'Release', 'orthant.node'));
  for (const name of ['dist', 'package.json']) {
    cpSync(join(root, name), join(cwd, name), { recursive: true });
  }
  mkdirSync(dirname(binary), { recursive: true });

  function runWith(bytes, env = {}, program = PROGRAM) {
    rmSync(binary, { force: true });
    if (bytes) writeFileSync(binary, bytes);
    const { stdout, stderr } = execute([process.execPath, '--eval', program], { cwd, env });
    return { stdout, warnings: stderr.split('\n').filter((line) => line.includes('Warning')) };
  }

  function expectFallback(bytes, cause, env = {}) {
    const { stdout, warnings } = runWith(bytes, env);
    const { name, reason, code, R } = JSON.parse(stdout);
    expect({ name, code }).toEqual({ name: 'js', code: 'ERR_NO_NATIVE' });
    expect(reason).toMatch(cause);
    expect(warnings).toEqual([expect.stringContaining(reason)]);
    expect(R.flat()).toEqual([5, 5, 0, 10].map((entry) => expect.closeTo(entry, 13)));
  }

  test('loads its prebuilt binary in silence', () => {
    const { stdout, warnings } = runWith(good());
    expect(JSON.parse(stdout).name).toBe('native');
    expect(warnings).toEqual([]);
  });

  test('falls back and warns once when the binary is missing', () => {
    expectFallback(undefined, /orthant.*\.node is missing\. Reinstall/);
  });

  test('falls back from a file that is no binary for this system', () => {
    expectFallback(Buffer.alloc(4096, 'MZ'), /cannot be loaded: .*\. Reinstall/);
  });

  test('falls back from a wrong ORTHANT_BINARY, even with a good binary at hand', () => {
    expectFallback(good(), /ENOENT.*Correct ORTHANT_BINARY/, { ORTHANT_BINARY: 'absent.node' });
  });

  describe.runIf(process.platform === 'linux')('on Linux', () => {
    test.each([0, 10, 64, 5000, 200_000, -1])('falls back from a binary cut at %i', (end) => {
      expectFallback(good().subarray(0, end), /truncated.*Reinstall/);
    });

    test('falls back from a binary for another processor', () => {
      const bytes = good();
      bytes.writeUInt16LE(process.arch === 'x64' ? 183 : 62, 18);
      expectFallback(bytes, new RegExp(`is for \\w+, not ${process.arch}`));
    });
  });

  test('throws instead under ORTHANT_BACKEND=native', () => {
    expect(() => runWith(undefined, { ORTHANT_BACKEND: 'native' })).toThrow(/ERR_NO_NATIVE/);
  });

  test('does not warn under ORTHANT_BACKEND=js', () => {
    const program = "require('./').qr([[1]])";
    expect(runWith(undefined, { ORTHANT_BACKEND: 'js' }, program).warnings).toEqual([]);
  });
});
