import { Redis } from 'ioredis';
import { describe, expect, onTestFinished, test } from 'vitest';
import { cancelFold, foldShards, resumeFold, startWorker } from '../../src/bullmq/index';
import { fingerprintOf, flowOf } from '../../src/bullmq/jobs';
import { loadBullMQ } from '../../src/bullmq/peer';
import { hasRedis, line, slopeOf, until, useRedis } from './cluster';

describe.skipIf(!hasRedis)('callers that share an id', () => {
  const redis = useRedis();
  const given = (options = {}) => ({ ...redis.place, id: 'one', pollInterval: 10, ...options });

  async function serve(place = redis.place) {
    const worker = await startWorker(line, { ...place, concurrency: 4 });
    onTestFinished(() => worker.close());
  }

  /** Resolves once the call has had its first look at the fold, to its slope or its error. */
  async function waiting(call) {
    let hasLooked = false;
    const outcome = call(() => (hasLooked = true)).then(slopeOf, (error) => error);
    await until(() => expect(hasLooked).toBe(true));
    return { outcome };
  }
  const folding = (shards, options = {}) =>
    waiting((onProgress) => foldShards(shards, 1, given({ onProgress, ...options })));

  test('of different folds that race for it, one wins, and gets its own fit', async () => {
    for (let round = 0; round < 5; round++) {
      const slopes = [2, 3, 5];
      const errors = [];
      const calls = slopes.map((slope) =>
        foldShards(Array(4).fill(slope), 1, given()).then(slopeOf, ({ code }) => {
          errors.push(code);
        }),
      );
      await until(() => expect(errors).toEqual(Array(2).fill('ERR_INVALID_ARGUMENT')));
      const worker = await startWorker(line, redis.place);
      const found = await Promise.all(calls);
      await worker.close();
      expect(found.filter((slope, k) => slope === slopes[k])).toHaveLength(1);
    }
  });

  test('a fold that is cancelled and started anew between two looks is not mistaken', async () => {
    const first = await folding([2, 2], { pollInterval: 500 });
    await cancelFold('one', redis.place);
    const second = await folding([3, 3], { pollInterval: 700 });
    await serve();
    expect(await first.outcome).toMatchObject({ name: 'AbortError' });
    expect(await second.outcome).toBe(3);
  });

  test.each([
    ['result', [2, 2], 2],
    [
      'failure',
      [2, null],
      expect.objectContaining({ message: expect.stringMatching(/^shard 1, /) }),
    ],
  ])('every caller gets the %s, though the id is in use again', async (_, shards, expected) => {
    const quick = await folding(shards, { attempts: 1 });
    const slow = [
      await folding(shards, { pollInterval: 500 }),
      await waiting((onProgress) => resumeFold('one', { ...redis.place, onProgress })),
    ];
    await serve();
    expect(await quick.outcome).toEqual(expected);
    expect(slopeOf(await foldShards([7], 1, given()))).toBe(7);
    for (const { outcome } of slow) expect(await outcome).toEqual(expected);
  });

  test('callers that start the same fold at once load each shard once', async () => {
    let [loads, looks] = [0, 0];
    const calls = [0, 1, 2].map(() => foldShards([2, 2], 1, given({ onProgress: () => looks++ })));
    await until(() => expect(looks).toBe(3));
    const worker = await startWorker((slope) => (loads++, line(slope)), redis.place);
    onTestFinished(() => worker.close());
    expect((await Promise.all(calls)).map(slopeOf)).toEqual([2, 2, 2]);
    expect(loads).toBe(2);
  });

  test('a fold that was started without a claim is defended and resumed', async () => {
    const [problem, shards] = [{ cols: 1, options: {} }, [2, 2]];
    const run = { name: 'one', fingerprint: fingerprintOf(problem, shards), total: 2 };
    const producer = new (await loadBullMQ()).FlowProducer(redis.place);
    await producer.add(flowOf(run, problem, shards, 'orthant', {}));
    await producer.close();
    await expect(foldShards([3], 1, given())).rejects.toThrow('other shards');
    await serve();
    expect(slopeOf(await resumeFold('one', redis.place))).toBe(2);
  });

  test('an ordinary client serves both sides, and is left open', async () => {
    const connection = new Redis(redis.place.connection);
    const worker = await startWorker(line, { connection });
    expect(slopeOf(await foldShards([2], 1, given({ connection })))).toBe(2);
    await worker.close();
    expect(await connection.quit()).toBe('OK');
  });

  test('a client that cannot serve is refused, with the cure', async () => {
    const closed = new Redis(redis.place.connection);
    await closed.quit();
    await until(() => expect(closed.status).toBe('end'));
    const prefixed = new Redis({ ...redis.place.connection, keyPrefix: 'app:' });
    onTestFinished(() => prefixed.disconnect());
    for (const [connection, cure] of [
      [closed, /give an open one/],
      [prefixed, /use the prefix option/],
    ]) {
      const refusal = { code: 'ERR_INVALID_ARGUMENT', message: expect.stringMatching(cure) };
      await expect(foldShards([2], 1, { connection })).rejects.toMatchObject(refusal);
      await expect(startWorker(line, { connection })).rejects.toMatchObject(refusal);
    }
  });
});
