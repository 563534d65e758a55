import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { gaussian, hilbert, kahan, lauchli, randsvd } from '../../src/gallery/index';
import { Basis, Matrix, orthogonalityError, orthogonalize } from '../../src/index';
import { describeBackends, DTYPES } from '../support/backends';
import {
  build,
  columns,
  joined,
  krylovColumns,
  loss,
  orthonormal,
  residual,
  scaled,
} from './support';

const stewartExtreme = (rows, cols) =>
  randsvd(rows, cols, {
    singularValues: Array.from({ length: cols }, (_, j) =>
      j < cols / 2 ? 1e-10 ** (j / (cols / 2 - 1)) : 0,
    ),
  });

function check(X, against, options, rank?) {
  const bound = X.dtype === 'float32' ? 1e-5 : 1e-13;
  const found = orthogonalize(X, { against, ...options });
  expect(found.Q.cols).toBe(X.cols);
  expect(loss(against ? joined(against, found.Q) : found.Q)).toBeLessThan(bound);
  expect(residual(X, found, against)).toBeLessThan(bound);
  if (rank !== undefined) expect(found.rank).toBe(rank);
}

describeBackends('the methods that cannot fail', () => {
  describe.each([
    { method: 'auto' },
    { method: 'auto', blockSize: 1 },
    { method: 'two-stage-householder' },
    { method: 'two-stage-householder', reflector: 'polar', blockSize: 5 },
  ])('%j', (options) => {
    it.each(DTYPES)('take degenerate %s blocks, and count their rank', (dtype) => {
      const m = 150;
      const G = gaussian(m, 4, { dtype, seed: 5 });
      const mixing = gaussian(6, 8, { dtype, seed: 6 });
      for (const V of [orthonormal(m, 6, { dtype }), build(m, 6, (i, j) => +(i === j), dtype)]) {
        const inside = V.multiply(mixing);
        const dust = scaled(gaussian(m, 8, { dtype }), dtype === 'float32' ? 1e-9 : 1e-17);
        check(inside, V, options, 0);
        check(inside.subtract(dust), V, options, 0);
        check(V, V, options, 0);
        check(joined(inside, G), V, options, 4);
        for (const against of [V, undefined]) {
          check(Matrix.zeros(m, 5, { dtype }), against, options, 0);
          check(joined(G, G, G), against, options, 4);
          check(joined(Matrix.zeros(m, 2, { dtype }), G), against, options, 4);
          check(G.multiply(gaussian(4, 9, { dtype })), against, options, 4);
          check(
            build(m, 7, (i, j) => (i === 20 ? j - 2 : 0), dtype),
            against,
            options,
            1,
          );
          check(
            build(m, 7, () => 0.1, dtype),
            against,
            options,
            1,
          );
        }
      }
    });

    it.each(DTYPES)('take %s at every κ, within X and against V', (dtype) => {
      for (const cond of [1, 10, 1e2, 1e3, 1e4, 1e6, 1e7, 1e8, 1e10, 1e13, 1e16, 1e20]) {
        const X = randsvd(120, 10, { cond, dtype });
        const V = orthonormal(120, 7, { dtype });
        const rank = cond <= (dtype === 'float32' ? 1e4 : 1e13) ? 10 : undefined;
        check(X, undefined, options, rank);
        check(X, V, options, rank);
        const nearlyInside = V.multiply(gaussian(7, 10, { dtype }));
        check(nearlyInside.subtract(scaled(gaussian(120, 10, { dtype }), 1 / cond)), V, options);
      }
    });

    it('judge each column by its own length, whatever its part along V', () => {
      const X = build(5, 3, (i, j) => (i === j + 1 ? [1e-200, 1, 1e200][j] : i ? 0 : 1e-250));
      check(X, columns(Matrix.identity(5), 0, 1), options, 3);
    });

    it('take the classic bad matrices', () => {
      for (const X of [hilbert(60), kahan(60), lauchli(30, { epsilon: 1e-48 })]) {
        check(X, undefined, options);
      }
    });

    it('take subnormal and nearly overflowing entries', () => {
      const V = orthonormal(30, 3);
      check(scaled(gaussian(30, 4), 1e307), V, options, 4);
      const { Q } = orthogonalize(scaled(gaussian(30, 4), 1e-322), { against: V, ...options });
      expect(loss(joined(V, Q))).toBeLessThan(1e-13);
    });
  });

  describe.each(['auto', 'two-stage-householder'])('%s', (method) => {
    it.each([
      ['s-step', () => krylovColumns(400, 120, Infinity, true)],
      ['stewart_extreme', () => stewartExtreme(400, 120)],
    ])("grows a basis from He and Shao's %s matrix", (_, make) => {
      const X = make();
      for (const width of [10, 1].slice(0, method === 'auto' ? 2 : 1)) {
        const basis = new Basis(X.rows, { method });
        for (let j = 0; j < X.cols; j += width) {
          const [V, part] = [basis.toMatrix(), columns(X, j, width)];
          expect(residual(part, basis.append(part), V)).toBeLessThan(1e-13);
        }
        expect(orthogonalityError(basis.toMatrix())).toBeLessThan(1e-13);
      }
    });

    it('counts half of stewart_extreme as real', () => {
      check(stewartExtreme(200, 40), undefined, { method }, 20);
    });

    it('keeps a tall float32 Q orthonormal at κ = 1e6', () => {
      const X = randsvd(20000, 12, { cond: 1e6, dtype: 'float32' });
      check(X, orthonormal(20000, 4, { dtype: 'float32' }), { method });
    });

    it.each(['float32', 'float64'])('takes many constant %s columns, whose sums drift', (dtype) => {
      const X = build(1610, 24, (i, j) => (j + 1) / 10, dtype);
      check(X, undefined, { method }, 1);
    });

    it('takes any small matrix of awkward entries', () => {
      const entry = fc.constantFrom(0, 0, 0, 1, 1, -1, 3, 1 + 2 ** -52, 1e-9, 1e-17, 1e-160, 1e150);
      const problem = fc
        .tuple(fc.integer({ min: 1, max: 7 }), fc.nat(6), fc.nat(6), fc.boolean())
        .chain(([m, a, b, isAxes]) => {
          const p = a % m;
          const n = 1 + (b % (m - p));
          const row = fc.array(entry, { minLength: n, maxLength: n });
          const rows = fc.array(row, { minLength: m, maxLength: m });
          return fc.tuple(rows, fc.constant(p), fc.constant(isAxes));
        });
      const holds = ([rows, p, isAxes]) => {
        const m = rows.length;
        const V = isAxes ? columns(Matrix.identity(m), 0, p) : orthonormal(m, p);
        check(Matrix.from(rows), V, { method });
      };
      fc.assert(fc.property(problem, holds), { seed: 1, numRuns: 400 });
    });
  });

  it('lets no loss build up over columns that each lean on the last', () => {
    const U = orthonormal(200, 150);
    for (const lean of [0.05, 0.3, 0.99, 3]) {
      const X = U.multiply(
        build(150, 150, (i, j) => (i === j ? 1 : i < j ? lean / Math.sqrt(j) : 0)),
      );
      expect(loss(orthogonalize(X, { blockSize: 1 }).Q)).toBeLessThan(1e-13);
    }
  });
});
