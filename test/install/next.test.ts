/** A Next.js app with a route and a client component, built and served. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { execute, temporaryDirectory } from '../support/processes';
import { entryPoints, keepingAll, SOLUTION, tarball } from './project';

const cwd = temporaryDirectory();
const elsewhere = temporaryDirectory();
const next = join(cwd, 'node_modules', '.bin', 'next');

beforeAll(() => {
  cpSync(join(__dirname, 'next'), cwd, { recursive: true });
  writeFileSync(join(cwd, 'all.mjs'), keepingAll(entryPoints()));
  execute(['npm', 'install', '--prefer-offline', '--ignore-scripts', tarball], { cwd });
});

function build(configuration, flags = []) {
  rmSync(join(cwd, '.next'), { recursive: true, force: true });
  writeFileSync(join(cwd, 'next.config.mjs'), `export default ${JSON.stringify(configuration)}`);
  const { stdout, stderr } = execute([next, 'build', ...flags], { cwd });
  expect(stdout + stderr).not.toMatch(/with warnings|encountered \d+ warning/i);
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Starts a server, checks its page, and returns what its route answers. */
async function serve(cwd, ...parameters) {
  const PORT = await freePort();
  const env = { ...process.env, PORT, HOSTNAME: '127.0.0.1' };
  const child = spawn(process.execPath, parameters, { cwd, env, stdio: 'ignore' });
  onTestFinished(() => void child.kill('SIGKILL'));
  const origin = `http://127.0.0.1:${PORT}`;
  const page = await vi.waitFor(() => fetch(origin), { timeout: 60_000, interval: 200 });
  expect(await page.text()).toContain('<output>41.000</output>');
  const response = await fetch(`${origin}/fit`, { method: 'POST' });
  expect(response.status).toBe(200);
  return response.json();
}

test('builds with no setting, and falls back with the name of one', async () => {
  build({});
  const reason = expect.stringContaining('serverExternalPackages');
  const answer = await serve(cwd, next, 'start', '--hostname', '127.0.0.1');
  expect(answer).toMatchObject({ name: 'js', x: SOLUTION, reason });
});

test.each(['turbopack', 'webpack'])(
  'standalone output of %s is native, with workers',
  async (bundler) => {
    build({ output: 'standalone', serverExternalPackages: ['orthant'] }, [`--${bundler}`]);
    const deployed = join(elsewhere, bundler);
    cpSync(join(cwd, '.next', 'standalone'), deployed, { recursive: true, verbatimSymlinks: true });
    expect(await serve(deployed, 'server.js')).toMatchObject({
      name: 'native',
      x: SOLUTION,
      inWorker: true,
    });
  },
);
