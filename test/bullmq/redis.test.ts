import { mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Queue } from 'bullmq';
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { kill, startRedis } from '../../scripts/redis.mjs';
import { cancelFold, foldShards, resumeFold, startWorker } from '../../src/bullmq/index';
import { sameBytes } from '../streaming/support';
import { codeBlocks, runBlock } from '../support/docs';
import { temporaryDirectory } from '../support/processes';
import { expectNoFolds, hasRedis, startProcess, until, withClient } from './cluster';
import { batchOf, COLS, loader, shardList } from './fixtures/shards.mjs';

const SHORT_LOCKS = { lockDuration: 500, stalledInterval: 100, maxStalledCount: 20 };

describe.skipIf(!hasRedis)('foldShards on workers', () => {
  const directory = temporaryDirectory();
  let redis, place, options;

  beforeAll(async () => {
    redis = await startRedis(directory);
    place = { connection: { host: '127.0.0.1', port: redis.port } };
    options = { ...place, pollInterval: 20, backoff: 5 };
  });
  afterAll(() => redis?.stop());

  afterEach(() => expectNoFolds(place.connection));

  function gate() {
    const path = join(mkdtempSync(join(directory, 'gate-')), 'open');
    return { shard: { gate: path }, open: () => writeFileSync(path, '') };
  }

  const workerProcess = (limits) => startProcess('worker', { ...place, ...SHORT_LOCKS, ...limits });

  /** A worker in this process. Gives the list of shards that it has started on. */
  async function workerHere(limits, load?) {
    const started = [];
    const worker = await startWorker(load ?? loader((index) => started.push(index)), {
      ...place,
      stalledInterval: SHORT_LOCKS.stalledInterval,
      ...limits,
    });
    onTestFinished(() => worker.close());
    return started;
  }

  /** The bytes hold the count of rows, so none was lost and none counted twice. */
  async function expectLocalBits(folding, shards, settings = {}) {
    const bytes = (await folding).toBytes();
    const local = await foldShards(shards, COLS, { ...settings, load: loader() });
    expect(local.rows).toBe(12 * shards.length);
    expect(sameBytes(bytes, local.toBytes())).toBe(true);
  }

  test('one worker, three workers and none give the same bits', async () => {
    const shards = shardList(273);
    const workers = [await workerProcess()];
    await expectLocalBits(foldShards(shards, COLS, options), shards);
    workers.push(...(await Promise.all([workerProcess({ concurrency: 4 }), workerProcess()])));

    const seen = [];
    const onProgress = ({ completed }) => seen.push(completed);
    await expectLocalBits(foldShards(shards, COLS, { ...options, onProgress }), shards);
    expect(workers.every(({ messages }) => messages.length > 1)).toBe(true);
    expect(seen).toEqual([...new Set(seen)].sort((a, b) => a - b));
    expect(seen.at(-1)).toBe(273);
  });

  test('folds of every kind share a queue', async () => {
    await workerHere({ concurrency: 3 });
    const complex = shardList(18).map((shard) => ({ ...shard, isComplex: true }));
    const folds = [
      [complex, { dtype: 'complex128', rhs: 1 }],
      [shardList(18), { dtype: 'float32', forgetting: 0.99 }],
      [shardList(1), {}],
      [[], {}],
    ];
    const check = ([shards, settings]) =>
      expectLocalBits(foldShards(shards, COLS, { ...options, ...settings }), shards, settings);
    await Promise.all(folds.map(check));
  });

  test('a worker killed in mid-shard', async () => {
    const held = gate();
    const shards = shardList(20, { 5: held.shard });
    const doomed = await workerProcess();
    const folding = foldShards(shards, COLS, options);
    await doomed.says(/^shard 5$/);
    await kill(doomed.child);
    held.open();
    const heir = await workerProcess();
    await expectLocalBits(folding, shards);
    expect(heir.messages).toContain('shard 5');
  });

  test.skipIf(process.platform === 'win32')('a job delivered twice, and done twice', async () => {
    const [first, last] = [gate(), gate()];
    const shards = shardList(6, { 2: first.shard, 5: last.shard });
    const sleeper = await workerProcess();
    const folding = foldShards(shards, COLS, options);
    await sleeper.says(/^shard 2$/);
    sleeper.child.kill('SIGSTOP');
    first.open();
    await (await workerProcess({ concurrency: 2 })).says(/^shard 2$/);
    sleeper.child.kill('SIGCONT');
    await sleeper.says(/^error .*moveTo(Finished|Delayed)/);
    last.open();
    await expectLocalBits(folding, shards);
  });

  test('Redis killed and restarted from its log', async () => {
    const held = gate();
    const shards = shardList(40, { 20: held.shard });
    const worker = await workerProcess();
    let completed;
    const onProgress = (progress) => ({ completed } = progress);
    const folding = foldShards(shards, COLS, { ...options, onProgress });
    await until(() => expect(completed).toBeGreaterThanOrEqual(20));
    await worker.says(/^shard 20$/);
    await redis.stop();
    held.open();
    await worker.says(/^error /);
    const unreachable = { code: 'ERR_WORKER_FAILED', message: expect.stringContaining('reached') };
    await expect(cancelFold('any', place)).rejects.toMatchObject(unreachable);
    await expect(startWorker(loader(), place)).rejects.toMatchObject(unreachable);
    redis = await startRedis(directory, redis.port);
    await expectLocalBits(folding, shards);
  });

  test('a caller that dies is succeeded by id, before or after the end', async () => {
    const shards = shardList(20);
    for (const id of ['early', 'late']) {
      await kill((await startProcess('caller', { ...options, id, shards })).child);
    }
    const other = foldShards(shardList(21), COLS, { ...options, id: 'late' });
    await expect(other).rejects.toThrow('other shards');
    const resuming = resumeFold('late', place);
    const started = await workerHere();
    await expectLocalBits(resuming, shards);
    await expectLocalBits(foldShards(shards, COLS, { ...options, id: 'early' }), shards);
    expect(started).toHaveLength(40);
    await expect(resumeFold('late', place)).rejects.toThrow('no fold with the id late');
    // What waits for the two dead callers expires.
    await withClient(place.connection, async (client) => {
      const keys = await client.keys('*/outcome');
      for (const key of keys) expect(await client.ttl(key)).toBeGreaterThan(0);
      expect(await client.del(keys)).toBe(2);
    });
  });

  test('a shard that fails once is tried again', async () => {
    let calls = 0;
    await workerHere({}, function* (shard) {
      yield batchOf(shard, 0);
      if (++calls === 3) throw new Error('a hiccup');
      yield batchOf(shard, 1);
    });
    await expectLocalBits(foldShards(shardList(5), COLS, options), shardList(5));
    expect(calls).toBe(6);
  });

  test.each([
    ['throw', 'ERR_WORKER_FAILED', 'the disk is gone'],
    ['NaN', 'ERR_NOT_FINITE', 'in batch 1, A[1] is NaN; entries must be finite'],
  ])('a shard that keeps failing fails the fold, by name: %s', async (fault, code, reason) => {
    // Shard 17 is still in a worker's hands when their parent fails.
    const shards = shardList(40, { 17: gate().shard, 18: { fault } });
    const started = await workerHere({ concurrency: 2 });
    const message = `shard 18, {"index":18,"fault":"${fault}"}, failed: ${reason}`;
    await expect(foldShards(shards, COLS, options)).rejects.toMatchObject({ code, message });
    expect(started.filter((index) => index === 18)).toHaveLength(3);
  });

  test('so does a shard that keeps killing its worker', async () => {
    const limits = { maxStalledCount: 0 };
    const doomed = await workerProcess(limits);
    const folding = foldShards(shardList(1, { 0: { fault: 'crash' } }), COLS, options);
    const rejection = expect(folding).rejects.toThrow(/shard 0, .*crash.* stalled/);
    await until(() => expect(doomed.child.exitCode).toBe(1));
    await workerProcess(limits);
    await rejection;
  });

  test('a job removed by hand fails the fold, and does not lose its rows in silence', async () => {
    let isSubmitted = false;
    const given = { ...options, id: 'cut', onProgress: () => (isSubmitted = true) };
    const rejection = expect(foldShards(shardList(3), COLS, given)).rejects.toThrow(
      /cut\/.*\/1-2 was removed/,
    );
    await until(() => expect(isSubmitted).toBe(true));
    const queue = new Queue('orthant', place);
    const { id } = (await queue.getWaiting()).find((job) => job.id.endsWith('/1-2'));
    expect(await queue.remove(id)).toBe(1);
    await queue.close();
    await workerHere();
    await rejection;
  });

  test('a signal cancels a fold, even if its loader never answers', async () => {
    const [controller, signals] = [new AbortController(), []];
    await workerHere(
      { concurrency: 2 },
      (_, { signal }) => new Promise(() => signals.push(signal)),
    );
    const folding = foldShards(shardList(300), COLS, { ...options, signal: controller.signal });
    await until(() => expect(signals).toHaveLength(2));
    controller.abort('enough');
    await expect(folding).rejects.toBe('enough');
    expect(signals.map(({ aborted }) => aborted)).toEqual([true, true]);
  });

  test('cancelFold ends a fold from elsewhere, with no worker running', async () => {
    let id;
    const onProgress = (progress) => ({ id } = progress);
    const folding = foldShards(shardList(40), COLS, { ...options, onProgress });
    const rejection = expect(folding).rejects.toMatchObject({ name: 'AbortError' });
    await until(() => expect(id).toBeDefined());
    expect(await cancelFold(id, place)).toBe(true);
    await rejection;
    expect(await cancelFold(id, place)).toBe(false);
  });

  test('the manual runs', async () => {
    const blocks = codeBlocks('docs/many-machines.md', 'js redis');
    expect(blocks).not.toEqual([]);
    for (const block of blocks)
      await runBlock(block, { REDIS_URL: `redis://127.0.0.1:${redis.port}` });
  });
});
