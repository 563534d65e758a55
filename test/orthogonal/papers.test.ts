/** The experiments of the papers, at their sizes or smaller. Losses are in the 2-norm, as there. */
import { describe, expect, it, vi } from 'vitest';
import { singularValues } from '../../src/factor/svd/svd';
import { gaussian, glued, hilbert, laplacian, lauchli, randsvd } from '../../src/gallery/index';
import { Matrix, orthogonalityError, orthogonalize } from '../../src/index';
import { allocate } from '../../src/kernels/allocate';
import { kernels } from '../../src/kernels/backend';
import { adjoint, diagonal } from '../../src/kernels/view';
import { Step } from '../../src/orthogonal/step';
import { describeBackends } from '../support/backends';
import { expectError } from '../support/errors';
import { build, DESIGN, joined, krylovColumns, orthonormal, residual, scaled } from './support';

const lossOf = (X, method, options = {}) =>
  orthogonalityError(orthogonalize(X, { method, ...options }).Q);

function expectBetween(value, least, most) {
  expect(value).toBeGreaterThan(least);
  expect(value).toBeLessThan(most);
}

/** The result, and how many times the method changed the basis of its block. */
function withPasses(X, method) {
  const record = vi.spyOn(Step.prototype, 'record');
  const found = orthogonalize(X, { method });
  const passes = record.mock.calls.filter(([, N]) => N !== undefined).length;
  record.mockRestore();
  return { ...found, passes };
}

function choleskyResidual(A, method) {
  const { R } = orthogonalize(A, { method });
  const G = A.adjoint().multiply(A);
  return G.subtract(R.adjoint().multiply(R)).norm() / G.norm();
}

describeBackends('the papers', () => {
  describe('Leon, Björck and Gander 2013', () => {
    it('50×10 at κ = 1e9: CGS loses everything, MGS 4.6e-8, and two passes nothing', () => {
      const A = randsvd(50, 10, { cond: 1e9 });
      expectBetween(lossOf(A, 'cgs'), 0.01, 3);
      expectBetween(lossOf(A, 'mgs'), 1e-9, 2e-7);
      for (const method of ['cgs2', 'mgs2']) expect(lossOf(A, method)).toBeLessThan(1e-15);
    });

    it('super-orthogonalization corrects an entry of size 1e-25', () => {
      const x = [1, 1e-40, 1e-20, 1e-10, 1e-15];
      const y = [1e-20, 1, 1e-10, 1e-20, 1e-10];
      const first = (method) => orthogonalize(y, { against: x, method }).Q[0] / -1.00002e-25;
      expect(Math.abs(first('superorthogonal') - 1)).toBeLessThan(1e-15);
      expect(Math.abs(first('icgs') - 1)).toBeGreaterThan(1e-13);
    });

    it('the 13×8 design matrix has rank 6, and the published first row of Q', () => {
      const A = DESIGN;
      expect(orthogonalize(A).rank).toBe(6);
      const { Q } = orthogonalize(A, { method: 'superorthogonal', dependent: 'drop' });
      expect(
        Q.toArray()[0]
          .slice(0, 4)
          .map((q) => q.toFixed(4)),
      ).toEqual(['0.2774', '0.3508', '0.5275', '0.0301']);
    });

    it('the 900×40 Hilbert section defeats MGS, but no iterated method', () => {
      const A = hilbert(900, { cols: 40 });
      expect(lossOf(A, 'mgs')).toBeGreaterThan(0.9);
      for (const method of ['icgs', 'imgs', 'householder']) {
        expect(lossOf(A, method)).toBeLessThan(2e-14);
      }
      // The published 4.3e-16 is below the rounding of a plain Gram matrix, so use doubled precision.
      const Q = Matrix.viewOf(orthogonalize(A, { method: 'superorthogonal' }).Q);
      const [G, low] = [0, 1].map(() => allocate(40, 40, 'float64'));
      kernels().accumulateProduct(G, low, adjoint(Q), Q, 1);
      kernels().fill(diagonal(G), 0, 0);
      expect(singularValues(G)[0]).toBeLessThan(1e-15);
    });
  });

  describe('Smoktunowicz, Barlow and Langou 2006', () => {
    it('6×5: only the Pythagorean diagonal gives RᵀR = AᵀA', () => {
      const A = build(6, 5, (i, j) => (j < 3 ? 1 + 0.01 / (i + j + 1) : j === 3 ? 1 : i + 1));
      expectBetween(choleskyResidual(A, 'cgs'), 1e-11, 1e-7);
      expectBetween(lossOf(A, 'cgs-p'), 1e-6, 1e-3);
      for (const method of ['cgs-p', 'cgs-k', 'cgs2']) {
        expect(choleskyResidual(A, method)).toBeLessThan(1e-15);
      }
      for (const method of ['cgs-k', 'cgs2']) expect(lossOf(A, method)).toBeLessThan(1e-15);
    });

    it('glued 200×200 at κ near 500: CGS breaks the uκ² law, and CGS-P keeps it', () => {
      const A = glued(200, 200, { cond: 10, blockCond: 100, blockSize: 5 });
      expect(lossOf(A, 'cgs')).toBeGreaterThan(1e-6);
      expect(lossOf(A, 'cgs-p')).toBeLessThan(3e-11);
    });
  });

  it('Björck 1967: without square roots, a projection with an exact quotient is exact', () => {
    const A = [[1, 1], [1, 1], [0, 1e-30]]; // prettier-ignore
    expect(lossOf(A, 'mgs')).toBeGreaterThan(0.5);
    expect(lossOf(A, 'root-free-mgs')).toBeLessThan(1e-15);
    expect(orthogonalize(A, { method: 'root-free-mgs' }).R.get(1, 1) / 1e-30).toBeCloseTo(1, 14);
  });

  describe('Dax 2000', () => {
    const pivoting = 'column';

    it('section 7: sweeping b again makes a small residual orthogonal to A, as (7.7) asks', () => {
      const A = hilbert(30, { cols: 6 });
      const b = A.toArray().map((row, i) => [row[0] + row[5] + 1e-12 * (-1) ** i]);
      const { Q } = orthogonalize(A, { method: 'imgs', pivoting });
      const slopeBy = (method) =>
        A.adjoint()
          .multiply(orthogonalize(b, { against: Q, method }).Q)
          .norm();
      expect(slopeBy('mgs')).toBeGreaterThan(1e-7);
      expect(slopeBy('imgs')).toBeLessThan(1e-15);
    });

    it('Hilbert 100×40: one pass fails, two nearly serve, and iterating serves', () => {
      const A = hilbert(100, { cols: 40 });
      expect(lossOf(A, 'mgs', { pivoting })).toBeGreaterThan(0.5);
      // Two passes are proved only while uκ < 1, as for 10 columns. For 40 this is what is observed.
      expect(lossOf(hilbert(100, { cols: 10 }), 'mgs2', { pivoting })).toBeLessThan(10 * 2 ** -53);
      expect(lossOf(A, 'mgs2', { pivoting })).toBeLessThan(1e-11);
      expect(lossOf(A, 'imgs', { pivoting })).toBeLessThan(2e-15);
    });

    it('pivoting moves the tiny diagonal entry from the third place to the last', () => {
      const G = gaussian(20, 6);
      const A = build(20, 6, (i, j) => (j === 2 ? G.get(i, 0) + G.get(i, 1) : G.get(i, j)));
      const isTiny = ({ R }) => R.toArray().map((row, j) => row[j] < 1e-14);
      expect(isTiny(orthogonalize(A, { method: 'imgs' })).indexOf(true)).toBe(2);
      const pivoted = orthogonalize(A, { method: 'imgs', pivoting });
      expect([isTiny(pivoted).indexOf(true), pivoted.rank]).toEqual([5, 5]);
    });

    it.each(['float64', 'float32', 'complex128'])(
      'each %s pivot dominates what follows',
      (dtype) => {
        const V = orthonormal(40, 3, { dtype });
        const sizes = [1e-3, 1e25, 1, 1e-25, 30];
        const A = joined(...sizes.map((by, seed) => scaled(randsvd(40, 2, { dtype, seed }), by)));
        const found = orthogonalize(A, { method: 'imgs', pivoting, against: V });
        const inOrder = build(40, 10, (i, j) => A.get(i, found.permutation[j]), dtype);
        expect(residual(inOrder, found, V)).toBeLessThan(dtype === 'float32' ? 1e-6 : 2e-15);
        const R = found.R.toArray().map((row) => row.map((r) => Math.hypot(r.re ?? r, r.im ?? 0)));
        R.forEach((row, k) => expect(Math.max(...R.slice(k).flat())).toBe(row[k]));
      },
    );
  });

  describe('Carson, Lund and Rozložník 2021', () => {
    it.each([
      ['glued', () => glued(1000, 40, { cond: 1e3, blockCond: 1e3, blockSize: 20 }), 1e-5],
      ['monomial', () => krylovColumns(500, 120, 6, false), 1e-2],
    ])('on the %s matrix BCGS fails where PIP and PIO do not', (_, make, failure) => {
      const X = make();
      const options = { blockSize: 2 };
      expect(lossOf(X, 'bcgs', { ...options, inBlock: 'householder' })).toBeGreaterThan(failure);
      expectBetween(lossOf(X, 'bcgs-pip', options), 1e-10, 1e-6);
      expectBetween(lossOf(X, 'bcgs-pio', options), 1e-10, 1e-6);
    });
  });

  describe('Stathopoulos and Wu 2002', () => {
    it('section 7: only the vectors that need it are projected again', () => {
      const [V, G] = [orthonormal(400, 3), gaussian(400, 8)];
      const W = build(400, 8, (i, j) => (j === 2 ? V.get(i, 0) + 1e-9 * G.get(i, j) : G.get(i, j)));
      const measure = vi.spyOn(Step.prototype, 'measure');
      const found = orthogonalize(W, { against: V, method: 'locking-svqb' });
      const widths = measure.mock.contexts.map((step) => step.Q.cols);
      measure.mockRestore();
      expect([...new Set(widths)]).toEqual([8, 1]);
      expect(orthogonalityError(joined(V, found.Q))).toBeLessThan(5e-15);
      const rebuilt = joined(V, found.Q).multiply([...found.S.toArray(), ...found.R.toArray()]);
      expect(rebuilt.subtract(W).norm()).toBeLessThan(5e-15 * W.norm());
    });

    function powers() {
      const A = laplacian([33, 33]);
      let x = new Float64Array(1089).fill(1);
      const all = Array.from({ length: 30 }, () => {
        const y = A.multiply(x);
        const norm = Math.hypot(...y);
        return (x = y.map((entry) => entry / norm));
      });
      return Matrix.from(all).transpose();
    }

    it.each([
      // The paper counts 3: it stops after a pass from κ = 10, which loses 100u, and we go on to κ ≤ 2.
      ['powers of the Laplacian', 4, powers],
      ['Hilbert(100)', 4, () => hilbert(100)],
      ['ones over a diagonal of ε³', 5, () => lauchli(30, { epsilon: 2 ** -156 })],
    ])('iterated SVQB orthonormalizes %s in %d passes, with a full R', (_, passes, make) => {
      const W = make();
      const found = withPasses(W, 'svqb');
      expect(found.passes).toBe(passes);
      expect(orthogonalityError(found.Q)).toBeLessThan(4 * W.cols * 2 ** -53);
      expect(residual(W, found)).toBeLessThan(1e-13);
      expect(found.R.get(1, 0)).not.toBe(0);
    });

    it('iGS-SVQB mends what SVQB does to the orthogonality against V', () => {
      const W = build(3, 2, (i, j) => (i === 1 && j === 1 ? 1 + 1e-6 : 1));
      const v = [0.17164335073404, 3.278e-11, -0.17164335076682];
      const V = Matrix.from(v.map((entry) => [entry / Math.hypot(...v)]));
      const { Q } = orthogonalize(W, { against: V, method: 'gs-svqb' });
      expect(orthogonalityError(joined(V, Q))).toBeLessThan(1e-15);
    });
  });

  describe('Fukaya et al. 2020', () => {
    it('300×10: shifted Cholesky QR holds from κ = 1e8 to 1e13, and iterated to 1e15', () => {
      for (let exponent = 8; exponent <= 15; exponent++) {
        for (const by of [1e-8, 1e8]) {
          const X = scaled(randsvd(300, 10, { cond: 10 ** exponent, seed: exponent }), by);
          for (const method of ['iterated-cholqr', 'shifted-cholqr3'].slice(
            0,
            exponent > 13 ? 1 : 2,
          )) {
            const found = orthogonalize(X, { method });
            expect(orthogonalityError(found.Q)).toBeLessThan(3e-15);
            expect(residual(X, found)).toBeLessThan(2e-15);
          }
        }
      }
    });

    it('holds in an inner product of κ = 1e10, for κ(X) up to 1e10', () => {
      const root = randsvd(150, 150, { cond: 1e5, seed: 7 });
      const innerProduct = root.multiply(root.adjoint());
      for (const cond of [10, 1e5, 1e10]) {
        const X = randsvd(150, 10, { cond });
        const { Q } = orthogonalize(X, { method: 'shifted-cholqr3', innerProduct });
        expect(orthogonalityError(Q, { innerProduct })).toBeLessThan(2e-14);
      }
    });
  });

  describe('He and Shao 2026', () => {
    const reflectors = ['lu', 'qr', 'polar'];
    const reflected = (A, against, reflector) =>
      orthogonalize(A, { against, reflector, method: 'two-stage-householder' });

    it('example 1: projecting and then factoring fails, and no reflector does', () => {
      const c = Math.SQRT1_2;
      const V = build(4, 2, (i, j) => (i > 1 ? 0 : i > j ? -c : c));
      const A = build(4, 2, (i, j) => (i < 2 ? 1 : i === j + 2 ? 1e-30 : 0));
      const { Q } = orthogonalize(A, { against: V, method: 'bcgs', inBlock: 'householder' });
      expect(orthogonalityError(joined(V, Q))).toBeGreaterThan(0.5);
      for (const reflector of reflectors) {
        expect(orthogonalityError(joined(V, reflected(A, V, reflector).Q))).toBeLessThan(1e-15);
      }
    });

    it('example 2: the s-step matrix defeats BCGS2 with Householder, and no reflector', () => {
      const X = krylovColumns(500, 150, Infinity, true);
      expect(lossOf(X, 'bcgs2', { blockSize: 10, inBlock: 'householder' })).toBeGreaterThan(1);
      for (const reflector of reflectors) {
        expect(lossOf(X, 'two-stage-householder', { blockSize: 10, reflector })).toBeLessThan(
          3e-14,
        );
      }
    });

    it('example 3: so it does in an inner product of κ = 1e5', () => {
      const X = krylovColumns(300, 80, Infinity, true);
      const innerProduct = Array.from({ length: 300 }, (_, i) => 1e5 ** (((i * 7) % 300) / 299));
      const found = orthogonalize(X, {
        method: 'two-stage-householder',
        blockSize: 10,
        innerProduct,
      });
      expect(orthogonalityError(found.Q, { innerProduct })).toBeLessThan(5e-14);
      // H is unitary in B, not column by column, so the paper's residual is that of the whole X.
      const norm = (A) => singularValues(Matrix.viewOf(A))[0];
      expect(norm(X.subtract(found.Q.multiply(found.R))) / norm(X)).toBeLessThan(5e-14);
    });

    /** Appendix A: adds a row and a column so that the first row of the LU factor is b, mirrored. */
    function bordered(V, b) {
      const [n, k] = [V.rows, V.cols];
      const rest = Matrix.from(b.slice(1).map((entry) => [-entry / (1 + b[0])]));
      // The reflector's vector is (1 + b₀, x), where Vᵀx is fixed by b and ‖(b₀, x)‖ = 1.
      const along = k > 0 ? V.multiply(scaled(rest, 1 + b[0])).column(0) : new Float64Array(n);
      const { Q: normal } = orthogonalize(gaussian(n, 1, { seed: k }).column(0), { against: V });
      const gap = Math.sqrt(1 - Math.hypot(...b) ** 2);
      const w = [1 + b[0], ...along.map((entry, i) => entry + gap * normal[i])];
      const unit = Matrix.from(w.map((entry) => [entry / Math.hypot(...w)]));
      const padded = build(n + 1, k + 1, (i, j) =>
        i && j ? V.get(i - 1, j - 1) : i || j ? 0 : -1,
      );
      return padded.subtract(scaled(unit.multiply(unit.adjoint().multiply(padded)), 2));
    }

    it('example 4: a basis made against the LU choice defeats it alone', () => {
      let V = Matrix.zeros(20, 0);
      for (let k = 1; k <= 100; k++) {
        V = bordered(
          V,
          Array.from({ length: k }, (_, j) => (j ? -1 : 0.1) / Math.sqrt(k)),
        );
      }
      const A = gaussian(120, 10);
      const [lu, qr, polar] = reflectors.map((reflector) =>
        orthogonalityError(joined(V, reflected(A, V, reflector).Q)),
      );
      expect(lu).toBeGreaterThan(1e-9);
      expect(Math.max(qr, polar)).toBeLessThan(2e-14);
    });
  });

  describe('Dreier and Engwer', () => {
    it.each(['tspqr-tree', 'tspqr-flat'])('%s is as stable as the method within it', (method) => {
      const X = randsvd(1024, 16, { cond: 1e4 });
      const within = (inBlock) => lossOf(X, method, { blockSize: 4, inBlock });
      expectBetween(within('bcgs-pip'), 1e-10, 1e-7);
      expect(within('bcgs-pip2')).toBeLessThan(1e-14);
      expect(within('householder')).toBeLessThan(1e-14);
    });

    it('a range of zero rows breaks a local PIP, but not the default', () => {
      const G = gaussian(400, 4);
      const X = build(400, 4, (i, j) => (i < 200 ? G.get(i, j) : 0));
      expectError(() => lossOf(X, 'tspqr-tree', { inBlock: 'bcgs-pip2' }), 'ERR_BREAKDOWN');
      expect(lossOf(X, 'tspqr-tree')).toBeLessThan(2e-15);
    });
  });

  describe('Yamazaki, Higgins, Boman and Szyld', () => {
    it('glued at κ near 1e14: the Cholesky schemes break down, and the sketched ones do not', () => {
      const X = glued(1000, 60, { cond: 10 ** 7.5, blockCond: 10 ** 7.5, blockSize: 5 });
      const [one, two] = [{ blockSize: 5 }, { blockSize: 5, panelSize: 20 }];
      expectError(() => lossOf(X, 'cholqr2', one), 'ERR_BREAKDOWN');
      expectError(() => lossOf(X, 'two-stage-pip', two), 'ERR_BREAKDOWN');
      expect(lossOf(X, 'randomized-cholqr', one)).toBeLessThan(5e-15);
      expect(lossOf(X, 'two-stage-sketched', two)).toBeLessThan(5e-15);
    });
  });
});

describe('Fukaya et al. 2020, at full size', () => {
  const u = 2 ** -53;

  it('1000×50 at κ = 1e15: iterating takes one shifted pass and at most three more', () => {
    const X = randsvd(1000, 50, { cond: 1e15 });
    const found = withPasses(X, 'iterated-cholqr');
    expect([3, 4]).toContain(found.passes);
    expect(orthogonalityError(found.Q)).toBeLessThan(X.cols * u);
    expect(residual(X, found)).toBeLessThan(X.cols * u);
  });

  it.each([1e8, 1e15])('300×50 at κ = 1e10 and κ(B) = %d: the loss is below u‖B‖‖Q‖²', (cond) => {
    const root = randsvd(300, 300, { cond: Math.sqrt(cond), seed: 7 });
    const innerProduct = root.multiply(root.adjoint());
    const X = randsvd(300, 50, { cond: 1e10 });
    const { Q } = orthogonalize(X, { method: 'shifted-cholqr3', innerProduct });
    expect(orthogonalityError(Q, { innerProduct })).toBeLessThan(u * Q.norm() ** 2);
  });
});
