/** A private Redis, for the tests and the benchmark. */
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';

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
export async function startRedis(directory, port) {
  port ??= await freePort();
  const settings = { port, bind: '127.0.0.1', dir: directory, save: '', appendonly: 'yes' };
  const parameters = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, `${value}`]);
  const child = spawn('redis-server', parameters, { stdio: ['ignore', 'pipe', 'inherit'] });
  let log = '';
  await new Promise((resolve, reject) => {
    child.on('exit', () => reject(new Error(`redis-server did not start:\n${log}`)));
    child.stdout.on('data', (text) => (log += text).includes('Ready to accept') && resolve(child));
  });
  return { port, stop: () => kill(child) };
}
