import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { expect, test } from 'vitest';
import { LeastSquares } from '../../src/index';
import { addInBlocks, problem, sameBytes } from './support';

const { A, b } = problem(200, 3);
const batches = Array.from({ length: 20 }, (_, k) => ({
  A: A.slice(10 * k, 10 * k + 10),
  b: b.slice(10 * k, 10 * k + 10),
}));

function* forever() {
  for (;;) yield batches[0];
}

test('every kind of source gives the bits of a loop over add', async () => {
  const expected = addInBlocks(new LeastSquares(3), { A, b }, [10]).toBytes();
  const feeds = [
    (sink) => sink.addFrom(batches),
    (sink) => sink.addFrom(Readable.toWeb(Readable.from(batches))),
    (sink) => pipeline(Readable.from(batches), (source) => sink.addFrom(source)),
  ];
  for (const feed of feeds) {
    expect(sameBytes((await feed(new LeastSquares(3))).toBytes(), expected)).toBe(true);
  }
});

test('a stream is read no further ahead than its buffer', async () => {
  let made = 0;
  const read = () => stream.push(made < 500 ? batches[made++ % 20] : null);
  const stream = new Readable({ objectMode: true, highWaterMark: 4, read });
  const leads = [];
  await new LeastSquares(3).addFrom(stream, {
    onProgress: ({ rows }) => leads.push(made - rows / 10),
  });
  expect(leads).toHaveLength(500);
  expect(Math.max(...leads)).toBeLessThanOrEqual(5);
});

test('a failure adds nothing, names the batch and closes the stream', async () => {
  const accumulator = new LeastSquares(3).add(A, b);
  const before = accumulator.toBytes();
  const stream = Readable.from(batches.with(7, { A: [1, NaN, 1], b: 1 }));
  await expect(accumulator.addFrom(stream)).rejects.toMatchObject({
    code: 'ERR_NOT_FINITE',
    message: expect.stringContaining('in batch 7, A[1] is NaN'),
  });
  expect(stream.destroyed).toBe(true);

  async function* broken() {
    yield batches[0];
    throw new RangeError('the disk');
  }
  await expect(accumulator.addFrom(broken())).rejects.toThrow(RangeError);
  await expect(accumulator.addFrom([[A, b]])).rejects.toThrow('must be an object');
  await expect(accumulator.addFrom('file.csv')).rejects.toThrow('source must be');
  expect(sameBytes(accumulator.toBytes(), before)).toBe(true);
});

test('a signal stops a source that never waits, and one that never answers', async () => {
  for (const source of [forever(), new Readable({ objectMode: true, read() {} })]) {
    const accumulator = new LeastSquares(3);
    const adding = accumulator.addFrom(source, { signal: AbortSignal.timeout(20) });
    await expect(adding).rejects.toMatchObject({ name: 'TimeoutError' });
    expect(accumulator.rows).toBe(0);
  }
});
