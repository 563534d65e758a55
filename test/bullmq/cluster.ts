import { fork } from 'node:child_process';
import { join } from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import { isRedisInstalled, kill } from '../../scripts/redis.mjs';

/** Whether there is a Redis to start: `describe.skipIf(!hasRedis)`. CI never skips. */
export const hasRedis = isRedisInstalled();

if (!hasRedis) {
  const notice = 'redis-server is not installed';
  if (process.env.CI) throw new Error(notice);
  console.warn(`Skipping tests: ${notice}`);
}

export const until = (check) => vi.waitFor(check, { timeout: 60_000, interval: 10 });

/** Runs a fixture in a process of its own until the test ends. */
export async function startProcess(name, options) {
  const script = join(__dirname, 'fixtures', `${name}.mjs`);
  const child = fork(script, [JSON.stringify(options)], { execArgv: [] });
  onTestFinished(() => kill(child));
  const messages = [];
  child.on('message', (message) => messages.push(message));
  const says = (pattern) =>
    until(() => expect(messages).toContainEqual(expect.stringMatching(pattern)));
  await says(/^ready$/);
  return { child, messages, says };
}
