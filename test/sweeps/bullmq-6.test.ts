import { Redis } from 'ioredis';
import { describe, expect, test } from 'vitest';
import { foldShards, startWorker } from '../../src/bullmq/index';
import { fingerprintOf } from '../../src/bullmq/jobs';
import { hasRedis, line, slopeOf, useRedis } from '../bullmq/cluster';
import '../bullmq/faults';

describe.skipIf(!hasRedis)('a caller that died between its claim and its jobs', () => {
  const redis = useRedis();

  test('is succeeded by the next', async () => {
    const client = new Redis(redis.place.connection);
    const fingerprint = fingerprintOf({ cols: 1, options: {} }, [2]);
    const claim = { name: 'one/dead', fingerprint, total: 1, outcome: '', 'caller dead': 1000 };
    await client.hset('bull:orthant:one/claim', claim);
    await client.quit();
    const worker = await startWorker(line, redis.place);
    expect(slopeOf(await foldShards([2], 1, { ...redis.place, id: 'one' }))).toBe(2);
    await worker.close();
  });
});
