import { setImmediate } from 'node:timers/promises';
import { expect, test } from 'vitest';
import {
  describeBackends,
  expectRejection,
  gaussian,
  observed,
  orthant,
  promises,
  randomVector,
} from './support';

const { Matrix } = orthant;

const detach = ({ buffer }) => structuredClone(buffer, { transfer: [buffer] });

describeBackends('inputs', () => {
  test.each([10, 50_000])('of %i rows are neither changed nor detached', async (m) => {
    const [A, b, neighbour] = [gaussian(m, 4), randomVector(m), Matrix.identity(3)];
    const before = observed([A, b, neighbour]);
    await promises.qr(A, { overwrite: true });
    await promises.lstsq(A, b);
    expect(observed([A, b, neighbour])).toEqual(before);
  });

  test('may be complex numbers whose parts are inherited', async () => {
    const b = [Object.create({ re: 2, im: 4 })];
    expect(observed(await promises.solve([[2]], b))).toEqual(observed(orthant.solve([[2]], b)));
  });

  test('that are small are read before the call returns, beside a large one too', async () => {
    const [A, b] = [gaussian(50_000, 4), randomVector(50_000)];
    const options = { constraints: { C: [[1, 1, 1, 1]], d: [1] } };
    const expected = observed(orthant.lstsq(A, b, options));
    const call = promises.lstsq(A, b, options);
    detach(b);
    options.constraints.C[0].fill(NaN);
    options.constraints.d.pop();
    expect(observed(await call)).toEqual(expected);
  });

  test('that are large are refused if taken away before they are copied', async () => {
    const data = () => new Float64Array(new ArrayBuffer(1 << 22, { maxByteLength: 1 << 22 }));
    const shrink = (array) => array.buffer.resize(8);
    for (const [value, toArgument, takeAway] of [
      [data(), (array) => array, detach],
      [data(), (array) => Matrix.fromRowMajor(array, 1 << 18, 2), shrink],
      [data(), (array) => ({ data: array, shape: [140_000], stride: [3] }), shrink],
      [Array(140_000).fill(1), (list) => list, (list) => (list.length = 0)],
    ]) {
      const call = promises.orthogonalize(toArgument(value));
      takeAway(value);
      await expectRejection(call, 'ERR_INVALID_ARGUMENT', /^X was detached or shrunk/);
    }
  });

  test('that keep changing give the result for some mixture of their values', async () => {
    const m = 1 << 21;
    const data = new Float64Array(m).fill(1);
    let isDone = false;
    const call = promises.qr(Matrix.fromColumnMajor(data, m, 1), { eager: ['Q'] });
    call.finally(() => (isDone = true));
    for (let sign = -1; !isDone; sign = -sign) await setImmediate(data.fill(sign));
    const { Q, R } = await call;
    expect(R.get(0, 0)).toBeCloseTo(Math.sqrt(m), 9);
    expect(Q.norm('one')).toBeCloseTo(Math.sqrt(m), 6);
  });

  test('that are windows on a huge array are copied without it', async () => {
    const data = new Float64Array(1 << 27);
    const b = data.subarray(5, 7).fill(2);
    data[0] = data[(1 << 26) + 1] = 1;
    const before = process.memoryUsage().arrayBuffers;
    const call = promises.solve({ data, shape: [2, 2], stride: [1, 1 << 26] }, b);
    expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(1 << 20);
    const x = await call;
    expect([[...x], x.buffer.byteLength]).toEqual([[2, 2], 16]);
  });

  const repeated = (entry, ...shape) => ({ data: [entry], shape, stride: shape.map(() => 0) });
  const ramp = Array.from({ length: 10_000 }, (_, k) => k);

  test.each([
    ['ridge', { ridge: repeated(1, 5000, 5000) }],
    ['weights', { weights: repeated(1, 5000, 5000) }],
    ['a list of weights', { weights: [repeated(1, 25e6), 1] }],
    ['complex weights', { weights: repeated({ re: 1, im: 1 }, 25e6) }],
    ['overlapping rows', { weights: { data: ramp, shape: [5000, 5000], stride: [1, 1] } }],
    ['ragged rows', { weights: [ramp, ...Array(2500).fill([])] }],
  ])(
    'that are short but ask for much are judged before they are expanded: %s',
    async (_, options) => {
      const held = () => process.memoryUsage().arrayBuffers;
      const before = held();
      const problem = [[[1], [2]], [1, 2], options];
      let expected;
      try {
        orthant.lstsq(...problem);
      } catch (error) {
        expected = { code: error.code, message: error.message };
      }
      expect(held() - before).toBeLessThan(2e7);
      await expect(promises.lstsq(...problem)).rejects.toMatchObject(expected);
      expect(held() - before).toBeLessThan(2e7);
    },
  );

  test('results are independent: writing one changes no other', async () => {
    const A = gaussian(20_000, 3);
    const f = await promises.qr(A, { eager: ['Q'] });
    const before = observed(f.solve(A));
    f.Q.set(0, 0, 99);
    f.R.set(0, 0, 99);
    expect(observed(f.solve(A))).toEqual(before);
  });
});

test.each([
  ['qr', { signal: new AbortController() }, /^signal must be an AbortSignal/],
  ['qr', { onProgress: true }, /^onProgress must be a function/],
  ['qr', { eager: 'Q' }, /^eager must be an array, such as \['Q'\]/],
  ['qr', { eager: ['R'] }, /^eager\[0\] must be one of 'Q', 'rank', 'cond'/],
  ['qr', { sginal: 1 }, /"sginal"; the valid ones are method, .*, signal, onProgress, eager$/],
  ['polar', { eager: [] }, /"eager"; the valid ones are signal, onProgress$/],
  ['polar', { method: 'auto' }, /"method"; the valid ones are signal, onProgress$/],
  ['qr', { method: Symbol('auto') }, /^method must be one of/],
])('%s rejects the options %o', async (name, options, message) => {
  await expectRejection(promises[name]([[1]], options), 'ERR_INVALID_ARGUMENT', message);
});
