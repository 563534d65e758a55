/** The browser build, in headless Chromium and in an edge runtime, bundled and as it is. */
import { once } from 'node:events';
import { cpSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { extname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { root } from '../../scripts/targets.mjs';
import { execute, temporaryDirectory } from '../support/processes';
import { entryPoints, keepingAll, project, requireTool, SOLUTION, toolPath } from './project';
import { webpack } from './webpack';

const QUIET = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];
const TYPES = { '.html': 'text/html', '.js': 'text/javascript', '.mjs': 'text/javascript' };

const cwd = temporaryDirectory();
const server = createServer(async ({ url }, response) => {
  const body = await readFile(join(cwd, url)).catch(() => undefined);
  response.writeHead(body ? 200 : 404, { 'content-type': TYPES[extname(url)] ?? '' }).end(body);
});
let browser;

beforeAll(async () => {
  project(cwd);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const executablePath = execute(['which', 'chromium']).stdout.trim();
  browser = await requireTool('playwright-core').chromium.launch({ executablePath, args: QUIET });
});

afterAll(async () => {
  await browser?.close();
  server.close();
});

/** Uses a page, which must leave the console empty. */
async function visit(path, use) {
  const page = await browser.newPage();
  const messages = [];
  page.on('console', (message) => messages.push(message.text()));
  page.on('pageerror', (error) => messages.push(error.message));
  await page.goto(`http://127.0.0.1:${server.address().port}/${path}`);
  expect(messages).toEqual([]);
  await use(page);
  expect(messages).toEqual([]);
}

function esbuild(entry, outfile, options = {}) {
  const common = { absWorkingDir: cwd, bundle: true, minify: true, logLevel: 'silent' } as const;
  const { warnings } = buildSync({ entryPoints: [entry], outfile, ...common, ...options });
  expect(warnings).toEqual([]);
  return join(cwd, outfile);
}

describe('the example', () => {
  const folder = 'node_modules/orthant/examples/browser';

  async function expectCurve(page) {
    await page.fill('input', '7');
    const points = (await page.getAttribute('polyline', 'points')).split(' ');
    const errors = points.slice(10, -10).map((point) => {
      const [x, y] = point.split(',').map(Number);
      return Math.abs(y - (180 - 110 * Math.sin(x / 100)));
    });
    expect(errors).toHaveLength(141);
    expect(Math.max(...errors)).toBeLessThan(15); // the height of the ripple
    await page.click('svg');
    expect(await page.textContent('output')).toMatch(/^7, 32 points/);
  }

  test('draws its curve with no bundler', () => visit(`${folder}/index.html`, expectCurve));

  test('draws its curve when built by Vite', async () => {
    cpSync(join(cwd, folder), join(cwd, 'site'), { recursive: true });
    const { stderr } = execute([toolPath('.bin', 'vite'), 'build', 'site', '--base=./'], { cwd });
    expect(stderr).toBe('');
    await visit('site/dist/index.html', expectCurve);
  });

  test('draws its curve when built by webpack', async () => {
    await webpack(cwd, `./${folder}/main.mjs`, join(cwd, 'packed'));
    const html = readFileSync(join(cwd, folder, 'index.html'), 'utf8');
    writeFileSync(join(cwd, 'packed', 'index.html'), html.replace('main.mjs', 'main.js'));
    await visit('packed/index.html', expectCurve);
  });
});

describe('all that runs on the web', () => {
  const stored = [...readFileSync(join(root, 'test', 'streaming', 'golden', 'complex128.bin'))];
  const packed = [...gzipSync('%%MatrixMarket matrix array real general\n1 2\n0.1\n-3')];
  const input = { stored, packed };
  let expected;

  beforeAll(() => {
    const program = `await import('./web.mjs'); console.log(JSON.stringify(await observe(${JSON.stringify(input)})))`;
    const command = [process.execPath, '--input-type=module', '--eval', program];
    const { written } = JSON.parse(
      execute(command, { cwd, env: { ORTHANT_BACKEND: 'js' } }).stdout,
    );
    const codes = ['ERR_FORMAT', 'ERR_NO_NATIVE', 'ERR_INVALID_ARGUMENT'];
    expected = {
      name: 'js',
      x: SOLUTION,
      written,
      rewritten: stored,
      unpacked: [[0.1, -3]],
      codes,
    };
    const everything = keepingAll(entryPoints(({ browser }) => browser));
    writeFileSync(join(cwd, 'everything.mjs'), `${everything}import './web.mjs';`);
  });

  test.each([
    ['esbuild', () => esbuild('everything.mjs', 'esbuild/main.js')],
    // This program uses so much of Orthant that webpack would remark on its size.
    ['webpack', () => webpack(cwd, './web.mjs', join(cwd, 'webpack'), { performance: false })],
  ])('gives the bytes that Node.js gives, bundled by %s', async (name, bundle) => {
    await bundle();
    const html =
      '<meta charset="utf-8"><link rel="icon" href="data:,"><script src="main.js"></script>';
    writeFileSync(join(cwd, name, 'index.html'), html);
    await visit(`${name}/index.html`, async (page) => {
      expect(await page.evaluate((input) => globalThis.observe(input), input)).toEqual(expected);
    });
  });

  test("and in Vercel's edge runtime, which forbids eval", async () => {
    const { EdgeRuntime } = requireTool('edge-runtime');
    const initialCode = readFileSync(esbuild('everything.mjs', 'edge.js'), 'utf8');
    const call = `observe(${JSON.stringify(input)}).then(JSON.stringify)`;
    expect(JSON.parse(await new EdgeRuntime({ initialCode }).evaluate(call))).toEqual(expected);
  });

  test('is left out of a bundle that does not use it', () => {
    writeFileSync(join(cwd, 'small.mjs'), "import { qr } from 'orthant'; globalThis.qr = qr;");
    const [small, whole] = ['small', 'everything'].map(
      (name) => statSync(esbuild(`${name}.mjs`, `${name}.js`)).size,
    );
    expect(small).toBeLessThan(whole / 2);
  });
});
