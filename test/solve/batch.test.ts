import fc from 'fast-check';
import { expect, it, vi } from 'vitest';
import { gaussian } from '../../src/gallery/index';
import { configure, lstsq, lstsqBatch, Matrix } from '../../src/index';
import { kernels } from '../../src/kernels/backend';
import { describeBackends, describeInstructionSets } from '../support/backends';
import { expectError } from '../support/errors';
import { INDEPENDENT_FEATURES, table, tableRecipes } from '../support/tables';
import { exactFit } from './exact';
import { apply, conditioned, distance, normals, randomRows, range, U } from './problems';

function stacked(list, Type = Float64Array) {
  const shape = [list.length, list[0].length, list[0][0].length].filter(Boolean);
  return { data: Type.from(list.flat(2)), shape };
}

function unknowns({ x, rank }, k) {
  const n = x.length / rank.length;
  return Array.from(x.subarray(k * n, (k + 1) * n));
}

function randomBatch(count, m, n) {
  return {
    A: range(count).map((k) => randomRows(m, n, 2 * k)),
    b: range(count).map((k) => normals(m, 2 * k + 1)),
  };
}

/** Checks each problem against `lstsq`, failures included. */
function expectAsAlone(fits, A, b, { weights, ridge } = {}, u = U) {
  A.forEach((rows, k) => {
    const failure = fits.failures.find(({ index }) => index === k);
    const alone = () => lstsq(rows, b[k], { weights: weights?.[k], ridge });
    if (failure) {
      expectError(alone, failure.code);
      expect(unknowns(fits, k).every(Number.isNaN)).toBe(true);
      expect([fits.rank[k], fits.residualNorm[k], fits.errorBound[k]]).toEqual([0, NaN, Infinity]);
      return;
    }
    const fit = alone();
    expect(fits.rank[k], `rank ${k}`).toBe(fit.rank);
    const gap = Math.hypot(...unknowns(fits, k).map((value, j) => value - fit.x[j]));
    expect(gap, `x ${k}`).toBeLessThanOrEqual(4 * u * Math.hypot(...fit.x));
    const size = Math.max(...b[k].filter(Number.isFinite).map(Math.abs));
    expect(Math.abs(fits.residualNorm[k] - fit.residualNorm), `residual ${k}`).toBeLessThanOrEqual(
      128 * u * (fit.residualNorm + u ** 0.5 * size),
    );
    expect(fits.errorBound[k], `bound ${k}`).toBeLessThanOrEqual(Math.max(40 * u, fit.errorBound));
  });
}

/** Every route of `lstsq` takes norms, and the stacked one does not. */
function together(action) {
  const spy = vi.spyOn(kernels(), 'columnNorms');
  try {
    const result = action();
    expect(spy).not.toHaveBeenCalled();
    return result;
  } finally {
    spy.mockRestore();
  }
}

function expectExact(fits, k, A, b, options?) {
  const reference = exactFit(A, b, options);
  expect(reference.error(unknowns(fits, k))).toBeLessThanOrEqual(fits.errorBound[k]);
  expect(reference.worstEntry(unknowns(fits, k))).toBeLessThan(2 * U);
}

describeInstructionSets('a batch that is fitted together', () => {
  it.each([
    [20, 3],
    [8, 8],
    [1, 1],
    [37, 9],
  ])('is exact at %i×%i, with and without weights and a ridge', (m, n) => {
    const { A, b } = randomBatch(11, m, n);
    const weights = b.map((values) => values.map(Math.exp));
    for (const [w, ridge] of [[], [weights], [undefined, 0.3], [weights, 2]]) {
      const fits = together(() => lstsqBatch(stacked(A), stacked(b), { weights: w, ridge }));
      expectAsAlone(fits, A, b, { weights: w, ridge });
      for (const k of [0, 10]) expectExact(fits, k, A[k], b[k], { weights: w?.[k], ridge });
    }
  });

  it('takes trends in epoch seconds, and fits that are exact or zero', () => {
    const A = [1, 60, 86400, 60, 60].map((step) => range(12).map((i) => [1, 1.76e9 + step * i]));
    const b = [
      ...[1, 2, 3].map((seed) => normals(12, seed)),
      apply(A[3], [3, 2]),
      range(12).fill(0),
    ];
    const fits = together(() => lstsqBatch(A, b));
    expectAsAlone(fits, A, b);
    for (const k of range(4)) expectExact(fits, k, A[k], b[k]);
  });

  it('leaves out rows of weight zero, whatever they hold', () => {
    const { A, b } = randomBatch(9, 7, 2);
    [A[4][2][1], b[5][2]] = [NaN, Infinity];
    const weights = [1, 2, 0, 1, 1, 3, 1];
    const fits = together(() => lstsqBatch(stacked(A), stacked(b), { weights }));
    expectAsAlone(fits, A, b, { weights: A.map(() => weights) });
  });

  it('gives bits that depend on neither the threads nor the neighbours', () => {
    const [count, m, n] = [3001, 6, 3];
    const [data, rhs] = [m * n, m].map((size) => gaussian(size, count).toColumnMajor());
    const from = (first) =>
      lstsqBatch(
        { data, shape: [count - first, m, n], offset: first * m * n },
        { data: rhs.map(Math.cos), shape: [count - first, m], offset: first * m },
      ).x;
    configure({ threads: 1 });
    const expected = from(0).subarray(3 * n);
    configure({ threads: 3 });
    expect(Buffer.from(from(3).buffer).equals(Buffer.from(expected.slice().buffer))).toBe(true);
  });
});

describeBackends('lstsqBatch', () => {
  it('bounds its error at any condition and residual', () => {
    const cases = [1e2, 1e5, 1e7, 1e9, 1e11, 1e13].flatMap((cond) =>
      [0, 1e-6, 1, 1e4].map((residual, seed) => conditioned(14, 4, cond, residual, seed)),
    );
    const [A, b] = [cases.map(({ A }) => A), cases.map(({ b }) => b)];
    const fits = lstsqBatch(A, b);
    A.forEach((rows, k) => {
      const error = exactFit(rows, b[k]).error(unknowns(fits, k));
      expect(error).toBeLessThanOrEqual(fits.errorBound[k]);
      expect(error).toBeLessThan(4 * U);
    });
  });

  it.each([undefined, INDEPENDENT_FEATURES])('agrees with lstsq on tables of %s', (from) => {
    const property = fc.property(tableRecipes({ from }), fc.boolean(), (recipe, isWeighted) => {
      const { A, b, weights } = table(recipe);
      const options = { weights: isWeighted ? [weights] : undefined };
      expectAsAlone(lstsqBatch([A], [b], options), [A], [b], options);
    });
    fc.assert(property, { numRuns: 30, seed: 1 });
  });

  it('sends on what it cannot certify, and lists what has no answer', () => {
    const { A, b } = randomBatch(14, 6, 3);
    const weights = b.map((values) => values.map(() => 1));
    const times = (factor) => (value) => value * factor;
    A[1].forEach((row) => (row[2] = row[0]));
    A[2].forEach((row) => (row[1] = 0));
    A[3] = A[3].map((row) => row.map(times(1e-160)));
    b[4] = b[4].map(times(1e-310));
    b[5] = b[5].map(times(1e300));
    weights[6][0] = 1e40;
    weights[7].fill(0, 2);
    [A[8][2][1], b[9][0], weights[10][3], weights[11][1]] = [NaN, -Infinity, -1, NaN];
    [A[12], b[12]] = [A[12].map((row) => row.map(times(1e-200))), b[12].map(times(1e200))];

    const fits = lstsqBatch(stacked(A), stacked(b), { weights: stacked(weights) });
    expectAsAlone(fits, A, b, { weights });
    expect(fits.failures.map(({ index, message }) => [index, message.split(';')[0]])).toEqual([
      [8, 'A[8][2][1] is NaN'],
      [9, 'b[9][0] is -Infinity'],
      [10, 'weights[3] is -1'],
      [11, 'weights[1] is NaN'],
      [12, 'x overflows float64'],
    ]);
  });

  it('takes lists of any heights, and lists their failures in order', () => {
    const heights = [5, 2, 9, 5, 1400, 2, 5];
    const [A, b] = [heights.map((m, k) => randomRows(m, 3, k)), heights.map(normals)];
    [b[6][0], b[5][0]] = [NaN, NaN];
    const fits = lstsqBatch(A.with(2, Matrix.from(A[2])), b);
    expectAsAlone(fits, A, b);
    expect(fits.failures.map(({ index }) => index)).toEqual([5, 6]);
    expectAsAlone(lstsqBatch(A, b, { ridge: [0, 1, 2] }), A, b, { ridge: [0, 1, 2] });
  });

  it('reads a stack at any strides, of any numbers', () => {
    const [count, m, n] = [10, 5, 2];
    const data = Int16Array.from(normals(300, 1), (value) => 100 * value);
    const b = randomRows(count, m, 2);
    const strides = [
      [0, 2, 1],
      [1, 20, 10],
      [10, 1, 5],
      [-11, -2, 1],
    ];
    for (const stride of strides) {
      const at = (k, i, j) => data[150 + k * stride[0] + i * stride[1] + j * stride[2]];
      const A = range(count).map((k) => range(m).map((i) => range(n).map((j) => at(k, i, j))));
      for (const entries of [data, Float64Array.from(data)]) {
        const stack = { data: entries, shape: [count, m, n], stride, offset: 150 };
        expectAsAlone(lstsqBatch(stack, Matrix.from(b)), A, b);
      }
    }
  });

  it('keeps float32, and judges its rank and range in float32', () => {
    const { A, b } = randomBatch(3, 9, 2);
    A[1].forEach((row) => (row[1] = row[0] / 3));
    [A[2], b[2]] = [A[2].map((row) => row.map((a) => a * 1e-30)), b[2].map((y) => y * 1e30)];
    const fits = lstsqBatch(stacked(A, Float32Array), stacked(b, Float32Array));
    expect([fits.x.constructor, [...fits.rank]]).toEqual([Float32Array, [2, 1, 0]]);
    const single = (values) => Float32Array.from(values);
    expectAsAlone(
      fits,
      A.map((rows) => rows.map(single)),
      b.map(single),
      {},
      2 ** -24,
    );
  });

  it('takes complex problems', () => {
    const A = [gaussian(5, 2, { dtype: 'complex128' }), gaussian(4, 2)];
    const b = [normals(5, 1), normals(4, 2)];
    const x = lstsqBatch(A, b).x.toArray().flat();
    const first = lstsq(A[0], b[0]).x.toArray().flat();
    const parts = (z) => z.flatMap(({ re, im }) => [re, im]);
    const second = [...lstsq(A[1], b[1]).x].flatMap((re) => [re, 0]);
    expect(distance(parts(x), [...parts(first), ...second])).toBeLessThan(4 * U);
  });

  it('takes empty batches and empty problems, and gives plain JSON', () => {
    const none = { x: [], rank: [], residualNorm: [], errorBound: [], failures: [] };
    const plain = (fits) => JSON.parse(JSON.stringify(fits));
    expect(plain(lstsqBatch([], []))).toEqual(none);
    expect(plain(lstsqBatch({ data: [], shape: [0, 4, 2] }, { data: [], shape: [0, 4] }))).toEqual(
      none,
    );
    expect(plain(lstsqBatch([[], [[2]]], [[], [6]]))).toMatchObject({ x: [0, 3], rank: [0, 1] });
    expect(plain(lstsqBatch({ data: [], shape: [1, 2, 0] }, [[3, 4]]))).toMatchObject({
      x: [],
      residualNorm: [5],
    });
  });

  it('refuses arguments of the wrong form or shape', () => {
    const { A, b } = randomBatch(3, 4, 2);
    const stack = stacked(A);
    for (const [parameters, code, message] of [
      [[Matrix.from(A[0]), b], 'ERR_INVALID_ARGUMENT', /list of matrices/],
      [[A[0], b[0].map((y) => [y])], 'ERR_SHAPE', /A\[0\] is a flat list/],
      [[{ ...stack, shape: [12, 2] }, b], 'ERR_SHAPE', /needs 3/],
      [[{ ...stack, shape: [4, 4, 2] }, b], 'ERR_SHAPE', /spans/],
      [[{ ...stack, shape: [3, -4, 2] }, b], 'ERR_INVALID_ARGUMENT', /A.shape\[1\]/],
      [[{ ...stack, stride: [8, 2] }, b], 'ERR_INVALID_ARGUMENT', /A.stride/],
      [[{ data: [], shape: [2e9, 0, 2e9] }, b], 'ERR_TOO_LARGE', /the result/],
      [[stack, b.flat()], 'ERR_SHAPE', /b is a flat list/],
      [[stack, b.slice(1)], 'ERR_SHAPE', /b has 2 problems/],
      [[A, b.slice(1)], 'ERR_SHAPE', /b has 2 problems/],
      [[stack, b.map((y) => y.slice(1))], 'ERR_SHAPE', /b has 3 entries/],
      [[A, b.with(1, [1])], 'ERR_SHAPE', /b\[1\] has 1 entries.*A\[1\]/],
      [[A.with(2, randomRows(4, 3, 1)), b], 'ERR_SHAPE', /A\[2\] is 4×3/],
      [[A, b, { weights: [1, 2] }], 'ERR_SHAPE', /weights has 2/],
      [
        [stack, b, { weights: b[0].map((re) => ({ re, im: 1 })) }],
        'ERR_INVALID_ARGUMENT',
        /complex/,
      ],
      [[A, b, { ridge: [1] }], 'ERR_SHAPE', /ridge/],
      [[A, b, { method: 'qr' }], 'ERR_INVALID_ARGUMENT', /weights, ridge$/],
    ]) {
      expectError(() => lstsqBatch(...parameters), code, message);
    }
  });
});
