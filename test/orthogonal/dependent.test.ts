import fc from 'fast-check';
import { expect, it } from 'vitest';
import { gaussian, hilbert, kahan } from '../../src/gallery/index';
import { Basis, Matrix, orthogonalize } from '../../src/index';
import { exactRank } from '../solve/exact';
import { describeBackends, DTYPES, unitRoundoff } from '../support/backends';
import { expectError } from '../support/errors';
import { table, tableRecipes } from '../support/tables';
import {
  build,
  columns,
  DESIGN,
  joined,
  loss,
  METHODS,
  orthonormal,
  residual,
  scaled,
} from './support';

const dependent = 'drop';

function expectDropped(X, options, rank, bound = 1e-14) {
  const found = orthogonalize(X, { dependent, ...options });
  const { against, innerProduct } = options;
  const shapes = [found.Q.cols, found.R.rows, found.R.cols, found.signature.length];
  expect([found.rank, ...shapes], options.method).toEqual([rank, rank, rank, X.cols, rank]);
  expect(residual(X, found, against)).toBeLessThan(bound);
  const both = against ? joined(against, found.Q) : found.Q;
  expect(loss(both, innerProduct, against ? undefined : found.signature)).toBeLessThan(bound);
  return found;
}

describeBackends("dependent: 'drop'", () => {
  it('gives the 13×8 example of Leon, Björck and Gander 6 columns and their first row, by every method', () => {
    for (const method of METHODS) {
      const { Q, R } = expectDropped(Matrix.from(DESIGN), { method, blockSize: 3 }, 6);
      const published = ['0.2774', '0.3508', '0.5275', '0.0301'];
      expect(
        Q.toArray()[0]
          .slice(0, 4)
          .map((q) => q.toFixed(4)),
      ).toEqual(published);
      expect(R.toArray().map((row) => row.findIndex((r) => r !== 0))).toEqual([0, 1, 3, 4, 6, 7]);
    }
  });

  it('finds the exact rank of tables, by any method', () => {
    const holds = (recipe, method) => {
      const { A } = table(recipe);
      // A method that loses uκ² is left alone down to singular values of u^¼.
      expectDropped(Matrix.from(A), { method }, exactRank(A), 1e-7);
      expectDropped(Matrix.from(A), {}, exactRank(A), 3e-14);
    };
    const property = fc.property(tableRecipes(), fc.constantFrom(...METHODS), holds);
    fc.assert(property, { seed: 1, numRuns: 40 });
  });

  it.each(DTYPES)('drops what lies in V, at any scale, in %s', (dtype) => {
    const [against, G] = [orthonormal(20, 3, { dtype }), gaussian(20, 2, { dtype })];
    const huge = dtype === 'float32' ? 1e30 : 1e300;
    const X = joined(against, scaled(G, huge), Matrix.zeros(20, 1, { dtype }), scaled(G, 1 / huge));
    for (const method of ['auto', 'cgs', 'cholqr2']) {
      expectDropped(X, { method, against }, 2, 50 * unitRoundoff(dtype));
      expectDropped(against, { method, against }, 0, 50 * unitRoundoff(dtype));
    }
  });

  it('keeps the equation where no column is near the span of those before it', () => {
    for (const X of [kahan(40, { angle: 0.8 }), hilbert(30)]) {
      const { rank } = orthogonalize(X);
      expect(rank).toBeLessThan(X.cols);
      expectDropped(X, {}, rank, 1e-13);
    }
  });

  it('takes more columns than there is room for', () => {
    const G = gaussian(4, 3);
    expectDropped(joined(G, G, G), { method: 'mgs' }, 3);
    expectDropped(gaussian(4, 7), { against: orthonormal(4, 1) }, 3);
    expectDropped(G, { against: orthonormal(4, 4) }, 0);
    const spoiled = joined(G, G);
    spoiled.set(1, 5, NaN);
    expectError(() => orthogonalize(spoiled, { dependent }), 'ERR_NOT_FINITE', /X\[1\]\[5\]/);
  });

  it('keeps the signs of an indefinite inner product', () => {
    const innerProduct = build(6, 6, (i, j) => (i === j ? [1, -1, 2][i % 3] : 0));
    const G = build(6, 2, (i, j) => (i === j ? 3 : 1 / (2 + i + j)));
    const { signature } = expectDropped(joined(columns(G, 0, 1), G, G), { innerProduct }, 2);
    expect([...signature]).toEqual([1, -1]);
  });

  it.each(['auto', 'cgs2', 'tspqr-tree', 'two-stage-householder'])(
    'grows a Basis by %s with real directions only, until it is full',
    (method) => {
      const innerProduct = method.endsWith('householder') ? [1, 2, 3, 4, 5] : undefined;
      const basis = new Basis(5, { method, dependent, innerProduct });
      const G = gaussian(5, 5);
      const parts = [joined(columns(G, 0, 1), columns(G, 0, 2)), columns(G, 1, 2), joined(G, G), G];
      const ranks = parts.map((X) => {
        const V = basis.toMatrix();
        const found = basis.append(X);
        expect(residual(X, found, V)).toBeLessThan(1e-14);
        return found.rank;
      });
      expect([...ranks, basis.size]).toEqual([2, 1, 2, 0, 5]);
      const { Q, R, S } = basis.append(G.column(0));
      expect([Q.length, R.length, S.length]).toEqual([0, 0, 5]);
    },
  );
});

describeBackends('completing Q', () => {
  const G = build(12, 2, (i, j) => (j ? i : 1));
  const X = joined(columns(G, 0, 1), Matrix.zeros(12, 1), G, G);

  it.each([
    { method: 'imgs', pivoting: 'column' },
    { method: 'superorthogonal' },
    { method: 'icgs', dependent: 'complete' },
    { method: 'cholqr', dependent: 'complete' },
  ])('is what %j does with equal and zero columns', (options) => {
    for (const [A, rank] of [
      [X, 2],
      [Matrix.from(DESIGN), 6],
    ]) {
      const found = orthogonalize(A, options);
      const inOrder = build(A.rows, A.cols, (i, j) => A.get(i, found.permutation[j]));
      expect(found.rank).toBe(rank);
      expect(loss(found.Q)).toBeLessThan(1e-14);
      expect(residual(inOrder, found)).toBeLessThan(1e-14);
    }
  });
});
