import { cpSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { compileFunction } from 'node:vm';
import { expect, onTestFinished, test, vi } from 'vitest';
import { foldShards } from '../../src/bullmq/index';
import { loadBullMQ } from '../../src/bullmq/peer';
import { lstsq } from '../../src/index';
import { relativeError } from '../streaming/support';
import { describeBackends, DTYPES, unitRoundoff } from '../support/backends';
import { root } from '../support/docs';
import { execute, temporaryDirectory } from '../support/processes';
import { batchOf, COLS, loader, shardList } from './fixtures/shards.mjs';

const load = loader();
const directory = temporaryDirectory();

function exactFit(shards, forgetting = 1) {
  const batches = shards.flatMap((shard) => [batchOf(shard, 0), batchOf(shard, 1)]);
  const [A, b, weights] = ['A', 'b', 'weights'].map((name) => batches.flatMap((one) => one[name]));
  return lstsq(A, b, { weights: weights.map((w, i) => w * forgetting ** (A.length - 1 - i)) });
}

describeBackends('foldShards in this process', () => {
  test.each([1, 16, 17, 273])('fits the rows of %i shards, in their order', async (count) => {
    const shards = shardList(count);
    const accumulator = await foldShards(shards, COLS, { load, forgetting: 0.999 });
    const [fit, exact] = [accumulator.solve(), exactFit(shards, 0.999)];
    expect(accumulator.rows).toBe(12 * count);
    expect(relativeError(fit.x, exact.x)).toBeLessThan(Math.min(1e-12, fit.errorBound));
    expect(fit.residualNorm).toBeCloseTo(exact.residualNorm, 11);
  });

  test.each(DTYPES)('in %s', async (dtype) => {
    const shards = shardList(5).map((shard) => ({ ...shard, isComplex: dtype === 'complex128' }));
    const { x } = (await foldShards(shards, COLS, { load, dtype })).solve();
    expect(relativeError(x, exactFit(shards).x)).toBeLessThan(1e-14 + unitRoundoff(dtype));
  });
});

test('takes no shards, a single batch for a shard, and shards as JSON would carry them', async () => {
  expect((await foldShards([], COLS, { load })).rows).toBe(0);
  const seen = [];
  const one = async (shard) => (seen.push(shard), { A: [[2]], b: [6] });
  expect((await foldShards([new Date(0)], 1, { load: one })).solve().x[0]).toBe(3);
  expect(seen).toEqual(['1970-01-01T00:00:00.000Z']);
});

test('reports progress, and stops at a signal', async () => {
  const [controller, seen] = [new AbortController(), []];
  const onProgress = ({ completed, total }) => {
    if (seen.push(`${completed}/${total}`) === 3) controller.abort('enough');
  };
  const folding = foldShards(shardList(20), COLS, { load, onProgress, signal: controller.signal });
  await expect(folding).rejects.toBe('enough');
  expect(seen).toEqual(['0/20', '1/20', '2/20']);
});

test('gives timers their turn between short shards', async () => {
  const options = { load: () => ({ A: [1], b: 1 }), signal: AbortSignal.timeout(1) };
  const folding = foldShards(Array(20_000).fill(0), 1, options);
  await expect(folding).rejects.toMatchObject({ name: 'TimeoutError' });
});

test.each([
  ['throw', 'ERR_WORKER_FAILED', 'the disk is gone'],
  ['NaN', 'ERR_NOT_FINITE', 'in batch 1, A[1] is NaN; entries must be finite'],
])('names a shard that fails: %s', async (fault, code, reason) => {
  const message = `shard 2, {"index":2,"fault":"${fault}"}, failed: ${reason}`;
  const folding = foldShards(shardList(4, { 2: { fault } }), COLS, { load });
  await expect(folding).rejects.toMatchObject({ code, message });
});

test('refuses bad arguments', async () => {
  for (const [call, message] of [
    [() => foldShards('a.csv', COLS, { load }), 'shards must be an array'],
    [() => foldShards([1n], COLS, { load }), 'shards[0]'],
    [() => foldShards([undefined], COLS, { load }), 'shards[0]'],
    [() => foldShards([1], 0, { load }), 'cols'],
    [() => foldShards([1], COLS, {}), 'load must be a function'],
    [() => foldShards([1], COLS, { load: () => {} }), 'what load returns'],
    [() => foldShards([1], COLS, { load, id: 'a:b' }), 'id must be'],
  ]) {
    const expected = { code: 'ERR_INVALID_ARGUMENT', message: expect.stringContaining(message) };
    await expect(call()).rejects.toMatchObject(expected);
  }
});

test('without BullMQ installed, folds here, and says what a connection needs', () => {
  for (const name of ['dist', 'package.json']) {
    cpSync(join(root, name), join(directory, name), { recursive: true });
  }
  const script = `
    import { cancelFold, foldShards, resumeFold, startWorker } from 'orthant/bullmq';
    const load = (x) => ({ A: [x], b: 2 * x });
    console.log((await foldShards([3], 1, { load })).solve().x[0]);
    const calls = [(given) => startWorker(load, given), (given) => resumeFold('a', given), (given) => cancelFold('a', given)];
    for (const connection of [{ path: 'none.sock' }, undefined, {}, { url: undefined }, 'text']) {
      for (const call of calls) await call({ connection }).catch(({ message }) => console.log(message));
    }`;
  const { stdout } = execute([process.execPath, '--input-type=module', '-e', script], {
    cwd: directory,
  });
  const [x, ...messages] = stdout.trim().split('\n');
  expect(x).toBe('2');
  const causes = messages.map(
    (message) => /npm install bullmq|connection must be/.exec(message)?.[0],
  );
  expect(causes).toEqual([
    ...Array(3).fill('npm install bullmq'),
    ...Array(12).fill('connection must be'),
  ]);
});

test.each(['4.18.3', '5.1.0', '7.0.0'])('BullMQ %s is refused, with the cure', async (version) => {
  const { Queue } = await loadBullMQ();
  const stamp = vi.spyOn(Queue.prototype, 'metaValues', 'get');
  onTestFinished(() => stamp.mockRestore());
  stamp.mockReturnValue({ version: `bullmq:${version}` });
  await expect(loadBullMQ()).rejects.toThrow(`${version} is installed: npm install bullmq@6`);
});

test('BullMQ loads where import() is refused, as it is under Jest', async () => {
  const file = join(root, 'dist', 'bullmq', 'peer.js');
  const exports = {};
  compileFunction(readFileSync(file, 'utf8'), ['exports', 'require'])(exports, createRequire(file));
  expect(await exports.loadBullMQ()).toHaveProperty('FlowProducer');
});

test('a window is refused, and not ignored', async () => {
  await expect(foldShards([], 1, { load: loader(), window: 5 })).rejects.toThrow('key "window"');
});
