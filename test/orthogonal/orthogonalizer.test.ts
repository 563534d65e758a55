/** The step as the Krylov drivers use it: in place, in one preallocated basis. */
import { afterEach, expect, it, vi } from 'vitest';
import { gaussian, randsvd } from '../../src/gallery/index';
import { Matrix } from '../../src/index';
import { kernels } from '../../src/kernels/backend';
import { columnRange } from '../../src/kernels/view';
import { toMatrix } from '../../src/matrix/output';
import { countNew, Orthogonalizer } from '../../src/orthogonal/orthogonalizer';
import { describeBackends } from '../support/backends';
import { build, columns, joined, loss, METHODS, orthonormal, residual, scaled } from './support';

const factors = ({ S, R }, Q) => ({ S: toMatrix(S), R: toMatrix(R), Q });

function stepInPlace(V, X, settings) {
  const basis = joined(V, X);
  const all = Matrix.viewOf(basis);
  const W = columnRange(all, V.cols);
  const found = new Orthogonalizer(settings).step(W, W, columnRange(all, 0, V.cols));
  return { basis, independent: countNew(found, 1e-14), ...factors(found, columns(basis, V.cols)) };
}

describeBackends('Orthogonalizer', () => {
  afterEach(() => vi.restoreAllMocks());

  it.each(METHODS)('recovers from a breakdown of %s, and says where it was', (method) => {
    const V = orthonormal(60, 4);
    const X = joined(gaussian(60, 3), Matrix.zeros(60, 1), gaussian(60, 2, { seed: 1 }));
    const found = stepInPlace(V, X, { method, blockSize: 2, recover: true });
    expect(residual(X, found, V)).toBeLessThan(1e-14);
    if (!method.includes('svqb')) expect(found.independent).toBe(3);
    expect(stepInPlace(V, columns(V, 1, 1), { method, recover: true }).independent).toBe(0);
  });

  it.each([
    ['a column nearly orthogonal to V', 1, 0.01, 2],
    ['a column mostly along V', 1, 1e4, 3],
    ['a block nearly orthogonal to V', 6, 0.01, 2],
    ['a block mostly along V', 6, 1e4, 3],
    ['a block within 1e-12 of V', 6, 1e12, 4],
  ])("'auto' takes %s in few passes over V, and no reflector", (_, cols, along, passes) => {
    const V = orthonormal(1000, 8);
    const X = gaussian(1000, cols).subtract(scaled(V.multiply(gaussian(8, cols)), along));
    const pass = vi.spyOn(kernels(), 'choleskyPass');
    const reflect = vi.spyOn(kernels(), 'householderFactor');
    const { basis } = stepInPlace(V, X, {});
    expect(pass.mock.calls.filter(([operands]) => operands.V).length).toBeLessThanOrEqual(passes);
    expect(reflect).not.toHaveBeenCalled();
    expect(loss(basis)).toBeLessThan(1e-14);
  });

  it.each(['two-stage-pip', 'two-stage-sketched'])(
    '%s takes a big panel block by block',
    (method) => {
      const V = orthonormal(200, 5);
      const X = randsvd(200, 9, { cond: 1e5 });
      const basis = joined(
        V,
        X,
        build(200, 2, () => 0),
      );
      const panel = new Orthogonalizer({ method }).bigPanel(Matrix.viewOf(basis), 5, 11);
      for (let j = 0; j < 9; j += 3) {
        const added = factors(panel.add(3), columns(basis, 5 + j, 3));
        expect(residual(columns(X, j, 3), added, columns(basis, 0, 5 + j))).toBeLessThan(1e-14);
      }
      expect(panel.add(2)).toBeUndefined();

      const preconditioned = Matrix.from(columns(basis, 5, 9));
      const finished = factors(panel.finish(), columns(basis, 5, 9));
      expect(residual(preconditioned, finished, V)).toBeLessThan(1e-14);
      expect(loss(columns(basis, 0, 14))).toBeLessThan(1e-14);
    },
  );
});
