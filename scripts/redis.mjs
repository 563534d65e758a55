/** A private Redis, for the tests and the benchmark. */
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

export const isRedisInstalled = () => spawnSync('redis-server', ['--version']).status === 0;

export async function kill(child) {
  if (child.exitCode !== null || child.signalCode !== null) return;
  child.kill('SIGKILL');
  await once(child, 'exit');
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Starts one on loopback, by default on a free port. It keeps its log of writes in `directory`. */
export async function startRedis(directory, port, more = {}) {
  port ??= await freePort();
  const settings = {
    port,
    bind: '127.0.0.1',
    dir: directory,
    save: '',
    appendonly: 'yes',
    ...more,
  };
  const parameters = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, `${value}`]);
  const child = spawn('redis-server', parameters, { stdio: ['ignore', 'pipe', 'inherit'] });
  let log = '';
  await new Promise((resolve, reject) => {
    child.on('exit', () => reject(new Error(`redis-server did not start:\n${log}`)));
    child.stdout.on('data', (text) => (log += text).includes('Ready to accept') && resolve(child));
  });
  return {
    port,
    stop: () => kill(child),
    freeze: () => child.kill('SIGSTOP'),
    thaw: () => child.kill('SIGCONT'),
  };
}

/** Starts a cluster of three on loopback. */
export async function startRedisCluster(directory) {
  const servers = [];
  for (let k = 0; k < 3; k++) {
    const settings = { 'cluster-enabled': 'yes', 'cluster-port': await freePort() };
    servers.push(await startRedis(mkdtempSync(join(directory, 'node-')), undefined, settings));
  }
  const stop = () => Promise.all(servers.map((server) => server.stop()));
  const nodes = servers.map(({ port }) => ({ host: '127.0.0.1', port }));
  const command = (...words) => spawnSync('redis-cli', words, { encoding: 'utf8' }).stdout;
  const addresses = nodes.map(({ host, port }) => `${host}:${port}`);
  const log = command('--cluster', 'create', ...addresses, '--cluster-yes');
  const isUp = ({ port }) => command('-p', `${port}`, 'cluster', 'info').includes('state:ok');
  for (let tries = 0; tries < 300; tries++, await sleep(100)) {
    if (nodes.every(isUp)) return { nodes, stop };
  }
  await stop();
  throw new Error(`the cluster did not form:\n${log}`);
}
