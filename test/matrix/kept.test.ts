import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Matrix, qr } from '../../src/index';
import { allocate } from '../../src/kernels/allocate';
import { compact, compactView } from '../../src/kernels/compact';
import { reals } from '../../src/kernels/operations';
import { complexAt, view } from '../../src/kernels/view';
import { describeBackends, DTYPES } from '../support/backends';
import { runScript } from '../support/child';

const allowed = (bytes) => 1.25 * bytes + 2048;
const heldBy = (A) => Matrix.viewOf(A).data.buffer.byteLength;

describeBackends('what a result holds', () => {
  test('a compacted view has the same entries, in little more than their room', () => {
    const [size, step] = [fc.integer({ min: 0, max: 24 }), fc.integer({ min: -40, max: 40 })];
    const stride = fc.oneof(step, fc.constantFrom(-1, 0, 1));
    const entries = (A) =>
      Array.from({ length: A.rows * A.cols }, (_, k) => complexAt(A, k % A.rows, (k / A.rows) | 0));
    const numbers = Float64Array.from({ length: 8000 }, (_, k) => k + 1);
    const layouts = fc.tuple(size, size, stride, stride);
    const property = fc.property(fc.constantFrom(...DTYPES), layouts, (dtype, layout) => {
      const data = dtype === 'float32' ? Float32Array.from(numbers) : numbers;
      const A = view(data, dtype, 2000, ...layout, dtype === 'complex128');
      const copy = compactView(A);
      expect(entries(copy)).toEqual(entries(A));
      const bytes = A.rows * A.cols * { float32: 4, float64: 8, complex128: 16 }[dtype];
      expect(copy.data.buffer.byteLength).toBeLessThanOrEqual(allowed(bytes));
      expect(compactView(copy)).toBe(copy);
    });
    fc.assert(property, { seed: 1, numRuns: 100 });
  });

  test('a state is compacted at any depth', () => {
    const state = compact({ list: [{ A: allocate(2, 2, 'float64') }], norms: reals(3).fill(7) });
    expect(state.list[0].A.data.buffer.byteLength).toBeLessThanOrEqual(allowed(32));
    expect(state.norms.buffer.byteLength).toBeLessThanOrEqual(allowed(24));
    expect([...state.norms]).toEqual([7, 7, 7]);
  });

  test.each([1, 64, 65, 513, 3000, 2 ** 17 + 1, 2 ** 18 + 1, 2 ** 20 + 1])(
    'a matrix of %i entries holds about its size',
    (entries) => expect(heldBy(Matrix.zeros(entries, 1))).toBeLessThanOrEqual(allowed(8 * entries)),
  );

  test('R does not hold the reflectors, and a wrapped window still shares its array', () => {
    expect(heldBy(qr(Matrix.zeros(400, 10)).R)).toBeLessThanOrEqual(allowed(800));
    const data = new Float64Array(10_000);
    Matrix.fromRowMajor(data.subarray(5, 9), 2, 2).set(0, 0, 3);
    expect(data[5]).toBe(3);
  });
});

test('small results that are kept pin no slab, on either side of orthant/promises', () => {
  const script = `
    const [orthant, promises] = [require('orthant'), require('orthant/promises')];
    const { LeastSquares, Matrix, SparseMatrix } = orthant;
    const b = [1, 4, 9, 17, 25, 30];
    const [A, repeated] = [b.map((y, t) => [1, t]), b.map((y, t) => [1, t, t])];
    const used = (result, ...parts) => {
      for (const part of parts) if (typeof result[part] === 'function') result[part]();
      return result;
    };
    const statistics = ['covariance', 'standardErrors', 'warnings', 'residual', 'cond'];
    const calls = (from) => ({
      qr: async () => used(await from.qr(A), 'Q', 'R', 'rank'),
      pivoted: async () => {
        const f = await from.qr(repeated, { pivoting: 'column' });
        return [f, f.solve(b), f.deleteRows(0)];
      },
      lstsq: async () => used(await from.lstsq(A, b), ...statistics),
      deficient: async () => used(await from.lstsq(repeated, b), ...statistics),
      wide: () => from.lstsq([[1, 2, 3]], [1]),
      polyfit: async () => used(await from.polyfit(b, b, 2), ...statistics),
      stepwise: () => from.stepwise(A, b),
      regress: () => from.regress({ y: b, a: b.map(Math.sqrt), c: b.map(Math.sqrt) }, { response: 'y', standardErrors: 'hc3' }),
      sparseQR: async () => used(await from.sparseQR(repeated), 'R'),
      svd: () => from.svd(A),
      cod: () => from.cod(repeated),
      orthogonalize: () => from.orthogonalize(A),
      arnoldi: async () => used(await from.arnoldi([[1, 2], [3, 4]], [1, 0], 2), 'ritz'),
      ilu0: () => from.ilu0([[1, 2], [3, 4]]),
      lstsqIterative: () => from.lstsqIterative(A, b),
    });
    const makers = [
      ...Object.entries(calls(orthant)),
      ...Object.entries(calls(promises)).map(([name, make]) => ['promised ' + name, make]),
      ['Matrix', () => Matrix.from(A).transpose()],
      ['SparseMatrix', () => SparseMatrix.fromTriplets(1, 1, [0], [0], [{ re: 1, im: 1 }]).transpose()],
      ['LeastSquares', () => new LeastSquares(2).add(A, b).remove(A[2], b[2])],
      ['curveFit', () => orthant.curveFit((x, p) => p[0] * p[1] * x, b.map(Math.sqrt), b, [1, 1])],
      ['Basis', () => { const basis = new orthant.Basis(6); basis.append(b); return basis; }],
      ['its fit', () => new LeastSquares(2).add(A, b).solve()],
    ];
    // Every slab is watched, and each result is made in new ones.
    const { allocate } = require('./dist/kernels/allocate');
    const nextSlab = () => {
      const { data } = allocate(1, 1, 'float64');
      while (allocate(512, 1, 'float64').data === data);
      return allocate(1, 1, 'float64').data.buffer;
    };
    (async () => {
      const slabs = [];
      globalThis.kept = [];
      for (const [name, make] of makers) {
        slabs.push([name, new WeakRef(nextSlab())]);
        kept.push(await make());
        slabs.push([name, new WeakRef(allocate(1, 1, 'float64').data.buffer)]);
      }
      nextSlab();
      await new Promise(setImmediate);
      gc();
      report(slabs.filter(([, slab]) => slab.deref()).map(([name]) => name));
    })();`;
  expect(runScript(script, { flags: ['--expose-gc'] })).toEqual([]);
});
