/** The papers' choices within a method, and their rival methods, each against a figure of its paper. */
import { afterEach, describe, expect, it, vi } from 'vitest';
import { gaussian, hilbert, randsvd } from '../../src/gallery/index';
import {
  arnoldi,
  Basis,
  cond,
  jacobi,
  Matrix,
  orthogonalityError,
  orthogonalize,
} from '../../src/index';
import { kernels } from '../../src/kernels/backend';
import { describeBackends, DTYPES, unitRoundoff } from '../support/backends';
import { expectError } from '../support/errors';
import { columns, joined, residual } from './support';

const u = 2 ** -53;
const lossOf = (X, method, options = {}) =>
  orthogonalityError(orthogonalize(X, { method, ...options }).Q);

function expectBetween(value, least, most) {
  expect(value).toBeGreaterThan(least);
  expect(value).toBeLessThan(most);
}

afterEach(() => vi.restoreAllMocks());

describeBackends('the variants', () => {
  it('a threshold of κ gives the bits of CGS, and K = 10 about 1.9e-14 on Hilbert 900×40', () => {
    const X = randsvd(50, 10, { cond: 1e4 });
    const bits = (options) => orthogonalize(X, options).Q.toColumnMajor();
    expect(bits({ method: 'icgs', threshold: 1e4 })).toEqual(bits({ method: 'cgs' }));
    expect(bits({ method: 'cgs-k', threshold: 1e4 })).toEqual(bits({ method: 'cgs-p' }));
    expectBetween(lossOf(hilbert(900, { cols: 40 }), 'icgs', { threshold: 10 }), 2e-15, 2e-13);
  });

  it('the L criterion holds on a matrix where every column passes the test of length', () => {
    // Column j keeps 0.72 of its length, but leans on all before it, so their errors add up.
    const U = orthogonalize(gaussian(70, 60)).Q;
    const T = Matrix.zeros(60, 60);
    for (let j = 0; j < 60; j++) {
      for (let i = 0; i <= j; i++) T.set(i, j, i === j ? 1 : -0.96 / Math.sqrt(j));
    }
    const X = U.multiply(T);
    for (const method of ['icgs', 'imgs']) {
      expect(lossOf(X, method)).toBeGreaterThan(1e-13);
      expect(lossOf(X, method, { criterion: 'coefficients' })).toBeLessThan(2e-15);
    }
    expect(lossOf(X, 'icgs', { criterion: 'coefficients', threshold: 1e-30 })).toBeLessThan(2e-15);
  });

  it('at κ = 1e12 the blocked forms of MGS lose what MGS does, and MGS twice over nothing', () => {
    const X = randsvd(100, 40, { cond: 1e12 });
    expectBetween(lossOf(X, 'bmgs', { inBlock: 'mgs' }), 1e-6, 1e12 * u);
    for (const method of ['blocked-mgs', 'recursive-mgs'])
      expectBetween(lossOf(X, method), 1e-6, 1e12 * u);
    expect(lossOf(X, 'tmgs')).toBeLessThan(2e-15);
  });

  it('one shifted pass meets theorem 3.3 of Fukaya et al., with their shift', () => {
    const shift = 11 * (300 * 10 + 10 * 11) * u;
    const X = randsvd(300, 10, { cond: 1e10 });
    const found = orthogonalize(X, { method: 'shifted-cholqr3', passes: 1, shift });
    const bound = 2 * Math.sqrt(3 * (1 + shift * 1e20));
    expectBetween(cond(found.Q), bound / 30, bound);
    expect(residual(X, found)).toBeLessThan(2 * 10 ** 2 * u);
  });

  it('each pass of SVQB takes about 1/√u off the κ of Hilbert(100): 3e11, 2e3, 1', () => {
    const [first, second, third] = [1, 2, 3].map((passes) =>
      cond(orthogonalize(hilbert(100), { method: 'svqb', passes }).Q),
    );
    expectBetween(first, 1e10, 1e13);
    expectBetween(second, 1e2, 1e5);
    expect(third).toBeLessThan(1 + 1e-6);
  });

  it.each(DTYPES)(
    'mixed-precision Cholesky QR reaches κ near 1/u in %s, where two passes fail',
    (dtype) => {
      const X = randsvd(100, 30, { cond: 0.01 / unitRoundoff(dtype), dtype });
      expectError(() => lossOf(X, 'cholqr2'), 'ERR_BREAKDOWN');
      const found = orthogonalize(X, { method: 'mixed-cholqr' });
      expect(orthogonalityError(found.Q)).toBeLessThan(20 * unitRoundoff(dtype));
      expect(residual(X, found)).toBeLessThan(20 * unitRoundoff(dtype));
    },
  );

  it('recursive Cholesky QR goes on where a pivot fails', () => {
    const G = gaussian(80, 3);
    const X = joined(G, G.subtract(gaussian(80, 3, { seed: 1 }).scale(1e-11)));
    expectError(() => lossOf(X, 'cholqr'), 'ERR_BREAKDOWN', /column 3/);
    const found = orthogonalize(X, { method: 'recursive-cholqr' });
    expect(residual(X, found)).toBeLessThan(1e-15);
    expect(orthogonalityError(found.Q)).toBeLessThan(1e12 * u);
  });

  it('at κ = 1e8 a tree is stable only if its local and its reduction methods both are', () => {
    const X = randsvd(512, 16, { cond: 1e8 });
    const lossBy = (inBlock, acrossRanges) =>
      lossOf(X, 'tspqr-tree', { blockSize: 4, inBlock, acrossRanges });
    expect(lossBy('householder', 'cgs2')).toBeLessThan(5e-15);
    expect(lossBy('cgs2', 'householder')).toBeLessThan(5e-15);
    expect(lossBy('householder', 'cgs')).toBeGreaterThan(1e-5);
    expect(lossBy('cgs', 'householder')).toBeGreaterThan(1e-5);
  });

  it('a tree of six levels keeps every problem small, and the loss of table 6.1a', () => {
    const X = randsvd(1024, 8, { cond: 1e4 });
    const pass = vi.spyOn(kernels(), 'choleskyPass');
    const { Q } = orthogonalize(X, {
      method: 'tspqr-tree',
      inBlock: 'bcgs-pip2',
      blockSize: 4,
      rangeSize: 16,
    });
    expect(Math.max(...pass.mock.calls.map(([operands]) => operands.X.rows))).toBe(16);
    expect(orthogonalityError(Q)).toBeLessThan(5.3e-15);
  });
});

describe('what a growing basis keeps', () => {
  it.each(['tspqr-tree', 'tspqr-flat'])(
    'arnoldi by %s factors its basis anew only as it doubles',
    (method) => {
      const factor = vi.spyOn(kernels(), 'householderFactor');
      const options = { orthogonalization: method, inBlock: 'householder', rangeSize: 100 };
      const { V } = arnoldi(gaussian(100, 100), gaussian(100, 2), 30, options);
      const wide = factor.mock.calls.filter(([, , A]) => A.cols > 2);
      expectBetween(wide.length, 0, Math.log2(62));
      expect(orthogonalityError(V)).toBeLessThan(5e-15);
    },
  );

  it('two-stage Householder multiplies by B no more often for a large basis than for a small one', () => {
    let products = 0;
    const apply = (x, out) => void (products++, out.set(x.map((entry, i) => entry * (1 + i))));
    const basis = new Basis(60, {
      method: 'two-stage-householder',
      innerProduct: { rows: 60, cols: 60, apply },
    });
    const X = gaussian(60, 40);
    const costs = Array.from({ length: 20 }, (_, k) => {
      products = 0;
      basis.append(columns(X, 2 * k, 2));
      return products;
    });
    expect(costs[19]).toBeLessThan(1.5 * costs[2]);
  });
});

describe('options that do not go together', () => {
  it.each([
    [{ method: 'icgs', threshold: 0.5 }, /threshold must be at least 1, unless/],
    [
      { method: 'cgs2', threshold: 2 },
      /does not take threshold; it is for 'cgs-k', 'icgs', 'imgs'/,
    ],
    [{ method: 'bcgs', inBlock: 'svqb', passes: 1 }, /does not take passes/],
    [{ method: 'svqb', passes: 1, dependent: 'drop' }, /a rank needs an orthonormal Q/],
    [{ method: 'tspqr-tree', acrossRanges: 'tspqr-flat' }, /acrossRanges must be one of/],
  ])('%j', (options, message) => {
    expectError(() => orthogonalize([1], options), 'ERR_INVALID_ARGUMENT', message);
  });

  it('the methods of Basis, Arnoldi and a preconditioner take none', () => {
    const basis = new Basis(2);
    const options = { method: 'mgs' };
    for (const call of [
      () => basis.append([1, 0], options),
      () => basis.toMatrix(options),
      () => basis.toString(options),
      () => arnoldi([[1]], [1], 1).ritz(options),
      () => jacobi([[1]]).solve([1], options),
    ]) {
      expectError(call, 'ERR_INVALID_ARGUMENT', /takes no options, but was given method/);
    }
    expect(JSON.parse(JSON.stringify([[0, 2]].map(basis.append, basis)[0])).Q).toEqual([0, 1]);
  });
});
