import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { Cluster, Redis } from 'ioredis';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startRedis, startRedisCluster } from '../../scripts/redis.mjs';
import { cancelFold, foldShards, startWorker } from '../../src/bullmq/index';
import { temporaryDirectory } from '../support/processes';
import { expectNoFolds, hasRedis, line, slopeOf, until } from './cluster';

const coded = (code, pattern) => ({ code, message: expect.stringMatching(pattern) });

describe.skipIf(!hasRedis)('a Redis that misbehaves', () => {
  const directory = temporaryDirectory();

  async function ownRedis() {
    const redis = await startRedis(mkdtempSync(join(directory, 'redis-')));
    onTestFinished(() => redis.stop());
    return { ...redis, connection: { host: '127.0.0.1', port: redis.port } };
  }

  /** Resolves once the fold is in Redis, to the error that it will end with. */
  async function started(options, shards = [2, 2]) {
    let hasLooked = false;
    const onProgress = () => (hasLooked = true);
    const folding = foldShards(shards, 1, { ...options, pollInterval: 10, onProgress });
    const error = folding.catch((error) => error);
    await until(() => expect(hasLooked).toBe(true));
    return { error };
  }

  // Without the deadline these would take minutes, or never end.
  const soon = { timeout: 20_000 };

  test.each(['stop', 'freeze'])('an abort settles after a %s', soon, async (fault) => {
    const { connection, ...redis } = await ownRedis();
    const controller = new AbortController();
    const { error } = await started({ connection, signal: controller.signal });
    await redis[fault]();
    controller.abort('enough');
    expect(await error).toBe('enough');
  });

  test('so does an abort while connecting', soon, async () => {
    const { connection, freeze } = await ownRedis();
    freeze();
    const folding = foldShards([2], 1, { connection, signal: AbortSignal.timeout(100) });
    await expect(folding).rejects.toMatchObject({ name: 'TimeoutError' });
  });

  test('an aborted fold is still removed if Redis comes back soon', soon, async () => {
    const { connection, freeze, thaw } = await ownRedis();
    const controller = new AbortController();
    const { error } = await started({ connection, signal: controller.signal });
    freeze();
    controller.abort('enough');
    expect(await error).toBe('enough');
    thaw();
    await until(() => expectNoFolds(connection));
  });

  test('a Redis that stays away is a coded error, also while progress is counted', async () => {
    const { connection, stop } = await ownRedis();
    const client = new Redis({ ...connection, retryStrategy: () => 1 }).on('error', () => {});
    onTestFinished(() => client.disconnect());
    const { error } = await started({ connection: client }, Array(300).fill(2));
    await stop();
    expect(await error).toMatchObject(coded('ERR_WORKER_FAILED', /may still hold the fold/));
  });

  test('so is a client that is closed in mid-fold', async () => {
    const client = new Redis((await ownRedis()).connection);
    const { error } = await started({ connection: client });
    client.disconnect();
    expect(await error).toMatchObject(coded('ERR_WORKER_FAILED', /must stay open/));
  });

  test('at maxmemory a new fold is refused, and an old one can be cancelled', async () => {
    const { connection } = await ownRedis();
    const { error } = await started({ connection, id: 'old' }, Array(40).fill(2));
    const client = new Redis(connection);
    onTestFinished(() => client.disconnect());
    await client.config('SET', 'maxmemory', '1');
    await expect(client.set('any', 1)).rejects.toThrow('OOM');
    const refusal = coded('ERR_WORKER_FAILED', /at maxmemory/);
    await expect(foldShards([3], 1, { connection })).rejects.toMatchObject(refusal);
    expect(await cancelFold('old', { connection })).toBe(true);
    expect(await error).toMatchObject({ name: 'AbortError' });
    await expectNoFolds(connection);
  });

  test('Redis Cluster works with the default prefix, and a wrong way in names the cure', async () => {
    const { nodes, stop } = await startRedisCluster(directory);
    onTestFinished(stop);
    const connection = new Cluster(nodes);
    onTestFinished(() => connection.disconnect());
    const worker = await startWorker(line, { connection });
    const seen = [];
    const options = { connection, pollInterval: 10, onProgress: (step) => seen.push(step) };
    const calls = [0, 1].map(() => foldShards(Array(20).fill(2), 1, { ...options, id: 'both' }));
    expect((await Promise.all(calls)).map(slopeOf)).toEqual([2, 2]);
    expect(seen.at(-1)).toEqual({ id: 'both', completed: 20, total: 20 });
    await worker.close();

    for (const [place, refusal] of [
      [{ connection, prefix: 'fits' }, coded('ERR_INVALID_ARGUMENT', /in braces/)],
      [{ connection: nodes[0] }, coded('ERR_WORKER_FAILED', /give a Cluster client/)],
    ]) {
      await expect(foldShards([2], 1, place)).rejects.toMatchObject(refusal);
      await expect(startWorker(line, place)).rejects.toMatchObject(refusal);
    }
  });
});
