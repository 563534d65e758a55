import { describe, expect, it } from 'vitest';
import { gaussian, laplacian, randsvd } from '../../src/gallery/index';
import { Basis, Matrix, orthogonalityError, orthogonalize } from '../../src/index';
import { describeBackends, DTYPES, unitRoundoff } from '../support/backends';
import { expectError } from '../support/errors';
import { build, joined, loss, METHODS, orthonormal, residual } from './support';

const STANDARD_ONLY = [
  'superorthogonal',
  'householder',
  'mixed-cholqr',
  'tspqr-tree',
  'tspqr-flat',
];
const SIGNED = ['auto', 'cholqr', 'cholqr2', 'cgs-p', 'cgs2'];
const DEFINITE = METHODS.filter((method) => !STANDARD_ONLY.includes(method));

const diagonal = (entries) =>
  build(entries.length, entries.length, (i, j) => (i === j ? entries[i] : 0));

/** U·diag(eigenvalues)·Uᴴ. */
function hermitian(eigenvalues, U) {
  return U.multiply(Matrix.from(diagonal(eigenvalues), { dtype: U.dtype })).multiply(U.adjoint());
}

describeBackends('inner products', () => {
  it.each([-600, 600])('normalizes a small column under weights of 2^%d', (exponent) => {
    const innerProduct = [1, 2, 3].map((weight) => weight * 2 ** exponent);
    const x = [1, 1 / 3, 1 / 7].map((entry) => entry * 2 ** (0.38 * exponent));
    const { Q } = orthogonalize(x, { innerProduct, method: 'cgs2' });
    expect(orthogonalityError(Q, { innerProduct })).toBeLessThan(4 * 2 ** -53);
  });

  for (const dtype of DTYPES) {
    const u = unitRoundoff(dtype);
    const spectrum = (sign) => Array.from({ length: 40 }, (_, i) => (1 + i / 8) * sign(i));

    it.each(DEFINITE)(`%s works in a definite one, in ${dtype}`, (method) => {
      const B = hermitian(
        spectrum(() => 1),
        orthonormal(40, 40, { dtype }),
      );
      const V = orthogonalize(gaussian(40, 3, { dtype, seed: 1 }), { innerProduct: B }).Q;
      const X = gaussian(40, 7, { dtype, seed: 2 });
      const found = orthogonalize(X, { method, against: V, innerProduct: B, blockSize: 3 });
      expect(loss(joined(V, found.Q), B)).toBeLessThan(150 * u);
      expect(residual(X, found, V)).toBeLessThan(50 * u);
      expect([found.rank, ...found.signature]).toEqual([7, 1, 1, 1, 1, 1, 1, 1]);
    });

    it.each(SIGNED)(
      `%s recovers the factors and signs of an indefinite one, in ${dtype}`,
      (method) => {
        const U = orthonormal(40, 40, { dtype });
        const eigenvalues = spectrum((i) => (i % 3 === 1 ? -1 : 1));
        const B = hermitian(eigenvalues, U);
        const G = gaussian(8, 8, { dtype });
        const triangle = build(40, 8, (i, j) => (i === j ? 4 : i < j ? G.get(i, j) : 0), dtype);
        const X = U.multiply(triangle);
        const signs = eigenvalues.slice(0, 8).map(Math.sign);

        const whole = orthogonalize(X, { method, innerProduct: B });
        expect([...whole.signature]).toEqual(signs);
        expect(loss(whole.Q, B, signs)).toBeLessThan(300 * u);
        expect(residual(X, whole)).toBeLessThan(50 * u);

        const part = (first, count) => build(40, count, (i, j) => X.get(i, first + j), dtype);
        const basis = new Basis(40, { method, innerProduct: B, dtype });
        const { Q: V } = basis.append(part(0, 3));
        const against = orthogonalize(part(3, 5), { method, innerProduct: B, against: V });
        basis.append(part(3, 5));
        expect([...against.signature]).toEqual(signs.slice(3));
        expect([...basis.signature]).toEqual(signs);
        for (const Q of [joined(V, against.Q), basis.toMatrix()]) {
          expect(Q.subtract(whole.Q).norm('max')).toBeLessThan(300 * u);
        }
      },
    );

    it(`weights, dense, sparse and an operator agree, in ${dtype}`, () => {
      const X = gaussian(30, 4, { dtype });
      const S = laplacian(30);
      const weights = Array.from({ length: 30 }, (_, i) => i + 1);
      const operator = { rows: 30, cols: 30, apply: (x, out) => out.set(S.multiply(x)) };
      const pairs = [
        [weights, diagonal(weights)],
        [S, S.toDense()],
        [operator, S.toDense().toArray()],
      ];
      for (const [innerProduct, dense] of pairs) {
        const { Q } = orthogonalize(X, { innerProduct });
        expect(Q.dtype).toBe(dtype);
        expect(Q.subtract(orthogonalize(X, { innerProduct: dense }).Q).norm()).toBeLessThan(50 * u);
        expect(orthogonalityError(Q, { innerProduct })).toBeLessThan(50 * u);
      }
    });

    it.each(['auto', 'two-stage-householder'])(
      `%s takes degenerate blocks, in ${dtype}`,
      (method) => {
        const weights = spectrum(() => 1);
        const G = gaussian(40, 3, { dtype, seed: 4 });
        for (const B of [diagonal(weights), hermitian(weights, orthonormal(40, 40, { dtype }))]) {
          const axes = build(40, 4, (i, j) => +(i === j), dtype);
          const V = orthogonalize(axes, { innerProduct: B }).Q;
          for (const [X, rank] of [
            [Matrix.zeros(40, 3, { dtype }), 0],
            [axes, 0],
            [joined(G, V, G), 3],
            [randsvd(40, 9, { cond: 1e16, dtype })],
          ]) {
            const found = orthogonalize(X, { method, against: V, innerProduct: B });
            expect(loss(joined(V, found.Q), B)).toBeLessThan(150 * u);
            expect(residual(X, found, V)).toBeLessThan(50 * u);
            if (rank !== undefined) expect(found.rank).toBe(rank);
          }
        }
      },
    );
  }

  it.each(['bcgs2', 'bmgs', 'bcgs-pio'])('%s takes any method within its blocks', (method) => {
    const innerProduct = laplacian(40);
    const X = randsvd(40, 9, { cond: method === 'bcgs2' ? 1e10 : 3 });
    for (const inBlock of ['mgs', 'imgs', 'svqb', 'two-stage-householder']) {
      const found = orthogonalize(X, { method, inBlock, innerProduct, blockSize: 6 });
      expect(loss(found.Q, innerProduct)).toBeLessThan(2e-14);
      expect(residual(X, found)).toBeLessThan(1e-14);
      expect(found.rank).toBe(9);
    }
  });

  it('modified Gram-Schmidt applies B a few times to each column, not to each pair', () => {
    let products = 0;
    const apply = (x, out) => {
      products++;
      out.set(x);
    };
    orthogonalize(gaussian(50, 40), {
      method: 'mgs2',
      innerProduct: { rows: 50, cols: 50, apply },
    });
    expect(products).toBeLessThan(3 * 40);
  });

  it('gives the Legendre polynomials under Gauss-Legendre weights', () => {
    const nodes = [-Math.sqrt(0.6), 0, Math.sqrt(0.6)];
    const X = nodes.map((x) => [1, x, x * x]);
    const { Q } = orthogonalize(X, { innerProduct: [5 / 9, 8 / 9, 5 / 9] });
    const legendre = nodes.map((x) => [
      0.5 ** 0.5,
      1.5 ** 0.5 * x,
      2.5 ** 0.5 * (1.5 * x * x - 0.5),
    ]);
    expect(Q.subtract(legendre).norm('max')).toBeLessThan(1e-15);
  });

  it('takes weights of any scale, and zeros among them', () => {
    const X = gaussian(20, 5);
    for (const weight of [() => 1e-200, () => 1e200, (i) => 10 ** (6 * i - 60), (i) => i % 2]) {
      const innerProduct = Array.from({ length: 20 }, (_, i) => weight(i));
      const found = orthogonalize(X, { innerProduct });
      expect(loss(found.Q, diagonal(innerProduct))).toBeLessThan(1e-14);
    }
  });

  it.each(SIGNED)('%s names an isotropic column', (method) => {
    const innerProduct = [1, 1, -1];
    for (const [X, place] of [
      [[[0], [1], [1]], /column 0 of X is isotropic/],
      [[[0], [0.1 + 0.2], [0.3]], /column 0 of X is isotropic/],
      [
        [
          [1, 5],
          [0, 2],
          [0, 2],
        ],
        /column 1 of X is isotropic/,
      ],
    ]) {
      expectError(() => orthogonalize(X, { method, innerProduct }), 'ERR_BREAKDOWN', place);
    }
  });

  it('refuses a column that only a zero weight sees', () => {
    const X = [
      [1, 1],
      [0, 0],
      [0, 1],
    ];
    expectError(() => orthogonalize(X, { innerProduct: [1, 1, 0] }), 'ERR_BREAKDOWN', /column 1/);
  });

  it.each(SIGNED)('%s never gives a negative sign in a definite one', (method) => {
    const innerProduct = laplacian(50);
    const outcomes = Array.from({ length: 20 }, (_, seed) => {
      try {
        const X = randsvd(50, 8, { cond: 1e12, seed });
        return Math.min(...orthogonalize(X, { method, innerProduct }).signature);
      } catch (error) {
        return error.code;
      }
    });
    expect(outcomes.filter((outcome) => outcome !== 1 && outcome !== 'ERR_BREAKDOWN')).toEqual([]);
  });

  it.each(DEFINITE.filter((method) => !SIGNED.includes(method)))(
    '%s refuses an indefinite one by name',
    (method) => {
      const weights = [1, 2, -1];
      const refuses = (X, innerProduct, code) =>
        expectError(() => orthogonalize(X, { method, innerProduct }), code, `'${method}'`);
      refuses([1, 0, 0], weights, 'ERR_NOT_POSITIVE_DEFINITE');
      refuses([0, 0, 1], diagonal(weights), 'ERR_NOT_POSITIVE_DEFINITE');
      // Each column has a positive square, but their span holds a negative one.
      const hidden = [
        [1, 1],
        [0, 0],
        [0.5, -0.5],
      ];
      expect(() => orthogonalize(hidden, { method, innerProduct: diagonal(weights) })).toThrow(
        /indefinite/,
      );
    },
  );

  describe('Rozložník, Okulicka-Dłużewska and Smoktunowicz 2015', () => {
    const V = () => orthonormal(10, 10);
    const logspace = (from, to) =>
      Array.from({ length: 10 }, (_, k) => 10 ** (from + ((to - from) * k) / 9));
    function saddle(M11, M12, sign) {
      const at = (M, i, j) => (M.get(i % 10, j % 10) + M.get(j % 10, i % 10)) / 2;
      return build(20, 20, (i, j) =>
        i < 10 !== j < 10 ? at(M12, i, j) : (i < 10 ? 1 : sign) * at(M11, i, j),
      );
    }
    function lossOf(innerProduct, method) {
      const { Q, signature } = orthogonalize(Matrix.identity(20), { method, innerProduct });
      expect([...signature]).toEqual([...Array(10).fill(1), ...Array(10).fill(-1)]);
      return orthogonalityError(Q, { innerProduct });
    }

    it.each(SIGNED)('%s gives the factors of examples 2.4 and 2.5', (method) => {
      const e = 1e-8;
      const r = Math.sqrt(e);
      for (const [innerProduct, exact] of [
        [
          [
            [1, r],
            [r, -e],
          ],
          [1, 0, r, Math.sqrt(2 * e)],
        ],
        [
          [
            [e, 1],
            [1, -e],
          ],
          [r, 0, 1 / r, Math.sqrt((1 + e * e) / e)],
        ],
      ]) {
        const { R, signature } = orthogonalize(Matrix.identity(2), { method, innerProduct });
        expect([...signature]).toEqual([1, -1]);
        R.toColumnMajor().forEach((entry, k) => {
          expect(Math.abs(entry - exact[k])).toBeLessThanOrEqual(1e-15 * exact[k]);
        });
      }
    });

    it('problem 1: one pass loses 3e-8 at i = 4, and two lose 5e-12, and hold at i = 8', () => {
      const problem = (i) =>
        saddle(hermitian(logspace(-2, 0), V()), hermitian(logspace(0, -i), V()), 0);
      for (const method of ['cholqr', 'cgs-p']) {
        expect(Math.abs(Math.log10(lossOf(problem(4), method) / 3e-8))).toBeLessThan(1.3);
      }
      for (const method of ['cholqr2', 'cgs2', 'auto']) {
        expect(lossOf(problem(4), method)).toBeLessThan(2e-11);
        expect(lossOf(problem(8), method)).toBeLessThan(3e-7);
      }
    });

    it('problem 2: all lose about u‖Q‖², though κ(B) = 1', () => {
      const problem = (i) => {
        const d = logspace(0, -i).map((value) => value / 2);
        const root = d.map((value) => Math.sqrt(1 - value * value));
        return saddle(hermitian(d, V()), hermitian(root, V()), -1);
      };
      for (const method of SIGNED) {
        expect(Math.abs(Math.log10(lossOf(problem(8), method) / 1e-9))).toBeLessThan(1.3);
      }
      expect(lossOf(problem(14), 'cholqr2')).toBeLessThan(1e-2);
    });
  });
});
