/** Each method against the law its paper proves, from both sides. */
import { expect, it } from 'vitest';
import { gaussian, glued, randsvd } from '../../src/gallery/index';
import { orthogonalize } from '../../src/index';
import { describeBackends, DTYPES, unitRoundoff } from '../support/backends';
import { build, joined, loss, lossOf, METHODS, orthonormal, residual, UNSTABLE } from './support';

function expectNear(value, law, below, above) {
  expect(value).toBeGreaterThan(law / below);
  expect(value).toBeLessThan(law * above);
}

function outcome(X, options) {
  try {
    const found = orthogonalize(X, options);
    return loss(found.Q) < 1e-12 && residual(X, found) < 1e-13 ? 'right' : 'wrong';
  } catch (error) {
    return error.code;
  }
}

describeBackends('the loss of orthogonality', () => {
  for (const dtype of DTYPES) {
    const u = unitRoundoff(dtype);
    const conds = dtype === 'float32' ? [1e2, 1e3] : [1e4, 1e6];
    const each = (check) => conds.forEach((cond) => check(randsvd(100, 24, { cond, dtype }), cond));

    it.each(['mgs', 'bmgs', 'blocked-mgs', 'recursive-mgs', 'root-free-mgs'])(
      `of %s is about uκ in ${dtype}`,
      (method) => {
        each((X, cond) => expectNear(lossOf(X, method, { blockSize: 2 }), u * cond, 20, 10));
      },
    );

    it.each(['cgs-p', 'cholqr', 'bcgs-pip', 'bcgs-pio'])(
      `of %s is about uκ² in ${dtype}`,
      (method) => {
        const blockSize = method === 'cholqr' ? undefined : 5;
        each((X, cond) => expectNear(lossOf(X, method, { blockSize }), u * cond ** 2, 50, 10));
      },
    );

    it.each(METHODS.filter((method) => !UNSTABLE.includes(method)))(
      `of %s is a multiple of u in ${dtype}`,
      (method) => {
        each((X) => {
          for (const blockSize of [undefined, 5]) {
            const found = orthogonalize(X, { method, blockSize });
            expect(loss(found.Q)).toBeLessThan(250 * u);
            expect(residual(X, found)).toBeLessThan(50 * u);
          }
        });
      },
    );
  }

  it.each(['cgs', 'bcgs'])('of %s is far above uκ, and on glued columns above uκ²', (method) => {
    expect(lossOf(randsvd(100, 24, { cond: 1e6 }), method, { blockSize: 2 })).toBeGreaterThan(1e-7);
    const X = glued(200, 40, { cond: 1e3, blockCond: 1e3, blockSize: 20 });
    const pythagorean = lossOf(X, 'bcgs-pip', { blockSize: 2 });
    expect(lossOf(X, method, { blockSize: 2 })).toBeGreaterThan(30 * pythagorean);
  });

  it('of bcgs within one block is that of the method within the block', () => {
    const X = randsvd(100, 12, { cond: 1e6 });
    for (const inBlock of ['mgs', 'cholqr', 'householder']) {
      expect(lossOf(X, 'bcgs', { inBlock })).toBe(lossOf(X, inBlock));
    }
  });

  it.each([
    ['cholqr2', 1e7, 1e11],
    ['bcgs-pip2', 1e7, 1e11],
    ['two-stage-pip', 1e7, 1e11],
    ['shifted-cholqr3', 1e13, 1e18],
  ])('of %s is at rounding level at κ = %d, or it throws, at %d', (method, within, beyond) => {
    for (let seed = 0; seed < 5; seed++) {
      expect(lossOf(randsvd(300, 10, { cond: within, seed }), method)).toBeLessThan(1e-14);
    }
    const each = Array.from({ length: 10 }, (_, seed) => randsvd(100, 10, { cond: beyond, seed }));
    const outcomes = each.map((X) => outcome(X, { method }));
    expect(outcomes).toContain('ERR_BREAKDOWN');
    expect(outcomes).not.toContain('wrong');
  });

  it.each([
    ['iterated-cholqr', {}],
    ['svqb', {}],
    ['locking-svqb', {}],
    ['gs-svqb', { blockSize: 4 }],
    ['randomized-cholqr', { sketch: 'gaussian' }],
    ['randomized-cholqr', { sketch: 'count' }],
    ['randomized-cholqr', { sketch: 'count-gauss' }],
    ['two-stage-sketched', { blockSize: 3, sketch: 'count-gauss' }],
    ['tspqr-tree', { blockSize: 4 }],
    ['tspqr-flat', { blockSize: 4 }],
  ])('of %s %j is at rounding level at κ = 1e15', (method, options) => {
    const X = randsvd(1000, 10, { cond: 1e15 });
    const found = orthogonalize(X, { method, ...options });
    expect(loss(found.Q)).toBeLessThan(2e-14);
    expect(residual(X, found)).toBeLessThan(1e-14);
  });

  it.each(['cholqr2', 'shifted-cholqr3', 'randomized-cholqr'])(
    'of %s does not compound over columns inside the span of V',
    (method) => {
      const outcomes = Array.from({ length: 40 }, (_, seed) => {
        const V = orthonormal(20, 6, { seed });
        try {
          const X = V.multiply(gaussian(6, 3, { seed: 99 }));
          const { Q } = orthogonalize(X, { against: V, method, blockSize: 1 });
          // Each of the three columns can at most double the loss so far.
          return loss(joined(V, Q)) < 2 ** 3 * loss(V) ? 'right' : 'wrong';
        } catch (error) {
          return error.code;
        }
      });
      expect(outcomes).toContain('ERR_BREAKDOWN');
      expect(outcomes).not.toContain('wrong');
    },
  );

  it('is never silently large when a Count sketch merges the only nonzero rows', () => {
    const mixing = gaussian(12, 12);
    const X = build(2000, 12, (i, j) => (i < 12 ? mixing.get(i, j) : 0));
    const outcomes = Array.from({ length: 30 }, (_, seed) =>
      outcome(X, { method: 'randomized-cholqr', sketch: 'count', seed }),
    );
    expect(new Set(outcomes)).toEqual(new Set(['right', 'ERR_BREAKDOWN']));
  });
});
