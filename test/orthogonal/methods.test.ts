import { expect, it } from 'vitest';
import { gaussian, randsvd } from '../../src/gallery/index';
import { Matrix, OrthantError, orthogonalize } from '../../src/index';
import { describeBackends, DTYPES, unitRoundoff } from '../support/backends';
import { expectError } from '../support/errors';
import { build, columns, joined, loss, METHODS, orthonormal, residual, scaled } from './support';

const isFull = (method) => method.includes('svqb');

describeBackends('every method', () => {
  for (const dtype of DTYPES) {
    const u = unitRoundoff(dtype);

    it.each(METHODS)(`%s finds the one X = VS + QR in ${dtype}`, (method) => {
      const both = orthonormal(83, 16, { dtype });
      const [V, Q] = [columns(both, 0, 5), columns(both, 5)];
      const S = scaled(gaussian(5, 11, { dtype, seed: 1 }), 0.5);
      const G = gaussian(11, 11, { dtype, seed: 2 });
      const R = build(11, 11, (i, j) => (i < j ? G.get(i, j) : i === j ? 5 : 0), dtype);
      const X = Q.multiply(R).subtract(scaled(V.multiply(S), -1));
      const before = X.toColumnMajor();

      for (const blockSize of [undefined, 4]) {
        const found = orthogonalize(X, { against: V, method, blockSize });
        expect([found.Q.dtype, found.R.dtype, found.S.dtype]).toEqual([dtype, dtype, dtype]);
        expect(found.rank).toBe(11);
        expect(loss(joined(V, found.Q))).toBeLessThan(200 * u);
        expect(residual(X, found, V)).toBeLessThan(50 * u);
        expect(found.S.subtract(S).norm('max')).toBeLessThan(200 * u);
        if (!isFull(method)) expect(found.R.subtract(R).norm('max')).toBeLessThan(200 * u);
      }
      expect(X.toColumnMajor()).toEqual(before);
    });

    it.each(METHODS)(`%s takes columns of any scale, and no basis, in ${dtype}`, (method) => {
      const huge = dtype === 'float32' ? 1e30 : 1e300;
      const G = gaussian(40, 6, { dtype });
      const X = joined(...[huge, 1, 1 / huge].map((by, k) => scaled(columns(G, 2 * k, 2), by)));
      const found = orthogonalize(X, { method, blockSize: 4 });
      expect(found.rank).toBe(6);
      expect(loss(found.Q)).toBeLessThan(100 * u);
      expect(residual(X, found)).toBeLessThan(50 * u);
    });
  }

  it.each(METHODS)('%s fills the whole space, and takes empty shapes', (method) => {
    const V = orthonormal(7, 3);
    const X = orthonormal(7, 4, { seed: 1 });
    const found = orthogonalize(X, { against: V, method, blockSize: 3 });
    expect(loss(joined(V, found.Q))).toBeLessThan(1e-12);
    expect(residual(X, found, V)).toBeLessThan(1e-14);

    const none = orthogonalize(Matrix.zeros(7, 0), { against: V, method });
    expect([none.Q.rows, none.Q.cols, none.S.rows, none.rank]).toEqual([7, 0, 3, 0]);
    expect(orthogonalize(Matrix.zeros(0, 0), { method }).rank).toBe(0);
    expect([...orthogonalize([-2], { method }).Q]).toEqual([-1]);
  });

  it.each(METHODS)('%s throws on breakdown or keeps the equation, never NaN', (method) => {
    const G = gaussian(60, 3);
    const V = orthonormal(60, 4);
    const cases = [
      [Matrix.zeros(60, 3)],
      [joined(G, G)],
      [build(60, 5, (i, j) => (i === 7 ? j + 1 : 0))],
      [build(60, 5, () => 1)],
      [randsvd(60, 9, { cond: 1e18 })],
      [V, V],
      [build(60, 2, (i, j) => +(i === j)), build(60, 4, (i, j) => +(i === j))],
    ];
    for (const [X, against] of cases) {
      let found;
      try {
        found = orthogonalize(X, { method, against, blockSize: 4 });
      } catch (error) {
        expect(error).toBeInstanceOf(OrthantError);
        expect(error.code).toBe('ERR_BREAKDOWN');
        expect(error.message).toContain(`'${method}'`);
        continue;
      }
      expect(residual(X, found, against)).toBeLessThan(1e-13);
    }
  });

  it.each(METHODS)('%s names the cell that is not finite', (method) => {
    const X = gaussian(30, 7);
    X.set(11, 5, NaN);
    const options = { method, blockSize: 3, against: orthonormal(30, 2) };
    expectError(() => orthogonalize(X, options), 'ERR_NOT_FINITE', /X\[11\]\[5\] is NaN/);
    expectError(() => orthogonalize(X, { method }), 'ERR_NOT_FINITE', /X\[11\]\[5\] is NaN/);
  });

  it.each(['cgs', 'cgs-p', 'cgs2', 'mgs', 'icgs', 'imgs', 'cholqr', 'cholqr2', 'bcgs-pip', 'svqb'])(
    '%s names the column at which it breaks down',
    (method) => {
      const X = joined(gaussian(20, 5), Matrix.zeros(20, 1), gaussian(20, 1, { seed: 1 }));
      const options = { method, against: orthonormal(20, 2), blockSize: 4 };
      expectError(() => orthogonalize(X, options), 'ERR_BREAKDOWN', /column 5 of X/);
    },
  );
});
