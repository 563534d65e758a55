/** The browser build, short of a browser: test/install has those. */
import { build } from 'esbuild';
import globals from 'globals';
import { describe, expect, test } from 'vitest';
import { BUILDS, entrySources } from '../../scripts/modules.mjs';
import { root } from '../../scripts/targets.mjs';
import { host as node } from '../../src/host/index';
import { host as web } from '../../src/host/index.web';

describe('code for browsers', () => {
  const nodeOnly = Object.keys(globals.nodeBuiltin).filter((name) => !(name in globals.browser));

  /** The globals of Node.js that the code uses. An import of one of its modules throws. */
  async function nodeGlobalsIn(input) {
    const { outputFiles } = await build({
      ...BUILDS.web.options,
      ...input,
      define: Object.fromEntries([...nodeOnly, '__dirname'].map((name) => [name, `NODE_${name}`])),
      absWorkingDir: root,
      bundle: true,
      format: 'esm',
      write: false,
      logLevel: 'silent',
    });
    return outputFiles[0].text.match(/(?<=\bNODE_)\w+/g) ?? [];
  }

  test('is built for these entry points', () => {
    const expected = ['src/index.ts', 'src/gallery/index.ts', 'src/io/index.ts'];
    expect(entrySources('web')).toEqual(expect.arrayContaining(expected));
  });

  test.each(entrySources('web'))('from %s uses nothing of Node.js', async (entry) => {
    expect(await nodeGlobalsIn({ entryPoints: [entry] })).toEqual([]);
  });

  test('would be caught if it did', async () => {
    const check = (contents) => nodeGlobalsIn({ stdin: { contents } });
    expect(await check('Buffer.from(process.title)')).toEqual(['Buffer', 'process']);
    await expect(check("import 'node:os'")).rejects.toThrow(/node:os/);
  });
});

test('both hosts hash, encode and decode alike', () => {
  for (const length of [0, 55, 56, 64, 1000]) {
    const bytes = Uint8Array.from({ length }, (_, k) => (k * k + 239 * k) % 256);
    expect([...web.sha256(bytes)]).toEqual([...node.sha256(bytes)]);
    expect(web.decodeUtf8(bytes)).toBe(node.decodeUtf8(bytes));
  }
  const text = '\ufeff−1 é \ud800';
  expect([...web.encodeUtf8(text)]).toEqual([...node.encodeUtf8(text)]);
  expect(web.decodeUtf8(web.encodeUtf8(text))).toBe(node.decodeUtf8(node.encodeUtf8(text)));
});
