import { fork } from 'node:child_process';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { afterAll, afterEach, beforeAll, expect, onTestFinished, vi } from 'vitest';
import { isRedisInstalled, kill, startRedis } from '../../scripts/redis.mjs';
import { temporaryDirectory } from '../support/processes';

/** Whether there is a Redis to start: `describe.skipIf(!hasRedis)`. CI never skips. */
export const hasRedis = isRedisInstalled();

if (!hasRedis) {
  const notice = 'redis-server is not installed';
  if (process.env.CI) throw new Error(notice);
  console.warn(`Skipping tests: ${notice}`);
}

export const until = (check) => vi.waitFor(check, { timeout: 60_000, interval: 10 });

/** A shard that is the slope of its one row, and the slope that a fold of such shards finds. */
export const line = (slope) => ({ A: [1], b: slope });
export const slopeOf = (accumulator) => Number(accumulator.solve().x[0].toFixed(9));

/** BullMQ's own keys for a queue, whose number does not grow with its folds. */
const QUEUE_KEY = /^bull:\w+:(id|meta|events|marker|stalled|stalled-check)$/;

export async function withClient(connection, use) {
  const client = new Redis(connection);
  return use(client).finally(() => client.disconnect());
}

export const expectNoFolds = (connection) =>
  withClient(connection, async (client) => {
    expect((await client.keys('*')).filter((key) => !QUEUE_KEY.test(key))).toEqual([]);
    expect(await client.xlen('bull:orthant:events')).toBe(0);
  });

/** A Redis for the tests of a group, each of which must leave no fold behind. */
export function useRedis() {
  const directory = temporaryDirectory();
  const redis = { place: undefined };
  let server;
  beforeAll(async () => {
    server = await startRedis(directory);
    redis.place = { connection: { host: '127.0.0.1', port: server.port } };
  });
  afterAll(() => server?.stop());
  afterEach(() => expectNoFolds(redis.place.connection));
  return redis;
}

/** Runs a fixture in a process of its own until the test ends. */
export async function startProcess(name, options) {
  const script = join(__dirname, 'fixtures', `${name}.mjs`);
  const child = fork(script, [JSON.stringify(options)], {
    execArgv: ['--require', join(__dirname, 'fixtures', 'release.cjs')],
  });
  onTestFinished(() => kill(child));
  const messages = [];
  child.on('message', (message) => messages.push(message));
  const says = (pattern) =>
    until(() => expect(messages).toContainEqual(expect.stringMatching(pattern)));
  await says(/^ready$/);
  return { child, messages, says };
}
