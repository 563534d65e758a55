import { expect, it, vi } from 'vitest';
import { gaussian } from '../../src/gallery/index';
import { Basis, Matrix, orthogonalize } from '../../src/index';
import { Step } from '../../src/orthogonal/step';
import { describeBackends, DTYPES, unitRoundoff } from '../support/backends';
import { expectError } from '../support/errors';
import { columns, joined, loss, METHODS, residual, scaled } from './support';

describeBackends('Basis', () => {
  it.each(METHODS)('grows by vectors and blocks with %s', (method) => {
    const X = gaussian(30, 12);
    const basis = new Basis(30, { method, blockSize: 2 });
    for (const width of [1, 3, 0, 1, 7]) {
      const [V, part] = [basis.toMatrix(), columns(X, basis.size, width)];
      const found = basis.append(part);
      expect(found.rank).toBe(width);
      expect(residual(part, found, V)).toBeLessThan(1e-14);
      expect(basis.toMatrix().toColumnMajor()).toEqual(joined(V, found.Q).toColumnMajor());
    }
    expect(loss(basis.toMatrix())).toBeLessThan(2e-14);
    expectError(() => basis.append(gaussian(30, 19)), 'ERR_SHAPE', /room for 30.*19 to add to 12/);
  });

  it.each(DTYPES)('converts what it is given to %s', (dtype) => {
    const basis = new Basis(3, { dtype });
    basis.append([3, 4, 0]);
    basis.append(Float32Array.of(3, 4, 2));
    const expected = [
      [0.6, 0],
      [0.8, 0],
      [0, 1],
    ];
    expect(basis.toMatrix().dtype).toBe(dtype);
    expect(basis.toMatrix().subtract(expected).norm()).toBeLessThan(8 * unitRoundoff(dtype));
  });

  it('answers a vector with vectors, and completes a dependent one', () => {
    const basis = new Basis(3);
    basis.append([2, 0, 0]);
    const { Q, R, S, rank } = basis.append([5, 0, 0]);
    expect([S, R, rank, basis.size]).toEqual([Float64Array.of(5), Float64Array.of(0), 0, 2]);
    expect(Math.abs(Q[0]) + Math.abs(Math.hypot(...Q) - 1)).toBeLessThan(1e-15);
    expect(String(basis)).toBe("Basis 3×2 float64, by 'auto'");
  });

  it('is unchanged by an append that throws, and goes on as if there had been none', () => {
    const X = gaussian(20, 6);
    const [basis, twin] = [0, 1].map(() => new Basis(20, { method: 'mgs' }));
    for (const each of [basis, twin]) each.append(columns(X, 0, 2));
    const spoiled = Matrix.from(X);
    spoiled.set(4, 5, Infinity);
    expectError(() => basis.append(spoiled), 'ERR_NOT_FINITE', /X\[4\]\[5\]/);
    const zeroLast = joined(columns(X, 2), Matrix.zeros(20, 1));
    expectError(() => basis.append(zeroLast), 'ERR_BREAKDOWN', /column 4/);
    expectError(() => basis.append([1, 2]), 'ERR_SHAPE', /2 entries, but needs 20/);
    const complex = gaussian(20, 1, { dtype: 'complex128' });
    expectError(() => basis.append(complex), 'ERR_INVALID_ARGUMENT', /complex/);
    expect(basis.size).toBe(2);
    for (const each of [basis, twin]) each.append(columns(X, 2));
    expect(basis.toMatrix().toColumnMajor()).toEqual(twin.toMatrix().toColumnMajor());
  });

  it('shares nothing that a user can change', () => {
    const X = gaussian(4, 2);
    const innerProduct = Matrix.identity(4);
    const basis = new Basis(4, { innerProduct });
    innerProduct.set(0, 0, 100);
    basis.append(columns(X, 0, 1)).Q.set(0, 0, 7);
    basis.append(X.column(1)).Q.fill(7);
    basis.toMatrix().set(1, 1, 7);
    basis.signature.fill(-1);
    expect(basis.toMatrix().subtract(orthogonalize(X).Q).norm()).toBeLessThan(1e-15);
    expect([...basis.signature]).toEqual([1, 1]);
  });

  it.each(['tspqr-tree', 'tspqr-flat'])(
    'with %s factors itself anew only as it doubles',
    (method) => {
      const X = gaussian(150, 32);
      const tooLong = scaled(gaussian(150, 2, { seed: 1 }), 3e307);
      const basis = new Basis(150, { method });
      const divide = vi.spyOn(Step.prototype, 'divide');
      let refactorings = 0;
      for (let j = 0; j < 32; j++) {
        if (j % 5 === 4) expectError(() => basis.append(tooLong), 'ERR_NOT_FINITE', /overflows/);
        const [V, x] = [basis.toMatrix(), columns(X, j, 1)];
        divide.mockClear();
        expect(residual(x, basis.append(x), V)).toBeLessThan(1e-14);
        if (divide.mock.calls.some(([N]) => N.cols > 1)) refactorings++;
      }
      divide.mockRestore();
      expect(refactorings).toBeLessThanOrEqual(Math.log2(32));
      expect(loss(basis.toMatrix())).toBeLessThan(1e-14);
    },
  );

  it('moves its columns a logarithmic number of times, and never within its capacity', () => {
    const X = gaussian(2100, 40);
    const homes = (options) => {
      const basis = new Basis(2100, options);
      const arrays = Array.from({ length: 40 }, (_, j) => {
        basis.append(X.column(j));
        return Matrix.viewOf(basis.toMatrix()).data;
      });
      return new Set(arrays).size;
    };
    expect(homes({})).toBeLessThanOrEqual(Math.log2(40) + 1);
    expect(homes({ capacity: 40 })).toBe(1);
  });
});
