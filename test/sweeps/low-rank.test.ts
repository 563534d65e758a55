import { expect, it } from 'vitest';
import { randsvd } from '../../src/gallery/index';
import { cod, nullSpace, orth, pinv, qr, rank, singularValues } from '../../src/index';
import { countIn, flopsCounted, MONITOR_BYTES } from '../../src/kernels/monitor';
import {
  expectClose,
  expectOrthonormal,
  expectProduct,
  expectTriangular,
  ofRank,
  range,
  times,
} from '../factor/support';
import { describeBackends, DTYPES } from '../support/backends';

describeBackends('on large matrices of low rank', ({ backend }) => {
  it('finds the truncated SVD of a matrix of low rank, wherever its dependence first shows', () => {
    const sizes = backend === 'js' ? [[70, 66, 20]] : [[70, 66, 20], [260, 256, 5], [256, 270, 80]]; // prettier-ignore
    for (const [m, n, r] of sizes) {
      const s = range(Math.min(m, n)).map((j) => (j < r ? 1 + (r - j) / r : j === r ? 1e-11 : 0));
      const A = randsvd(m, n, { singularValues: s });
      expect([0.9e-11, 1.1e-11].map((cut) => rank(A, { rcond: cut / s[0] }))).toEqual([r + 1, r]);
      for (const [rcond, kept] of [
        [1e-9, r],
        [1e-13, r + 1],
      ]) {
        const { Q, T, Z } = cod(A, { rcond });
        expectTriangular(T);
        expectClose(singularValues(T), s.slice(0, kept), 1e-13);
        expectClose([A.subtract(times(Q, T, Z.adjoint())).norm()], [s[kept]], 1e-13);
      }
      expect(A.multiply(nullSpace(A, { rcond: 1e-9 })).norm()).toBeLessThan(1.1e-11);
    }
  });

  it.each(DTYPES)('completes a large matrix whose columns are alike, in %s', (dtype) => {
    const shapes = [[64, 80, 64], [70, 66, 65], [110, 100, 64]]; // prettier-ignore
    for (const [m, n, r] of backend === 'js' ? shapes.slice(0, 1) : shapes) {
      const A = randsvd(m, n, {
        singularValues: range(Math.min(m, n)).map((j) => +(j < r)),
        dtype,
      });
      const { Q, T, Z, rank } = cod(A);
      expect(rank).toBe(r);
      expectTriangular(T);
      expectProduct(A, [Q, T, Z.adjoint()]);
      expectProduct(A.adjoint(), [pinv(A)]);
      expectOrthonormal(Z);
    }
  });

  it.runIf(backend === 'js')('does work in proportion to the rank', () => {
    const monitor = new SharedArrayBuffer(MONITOR_BYTES);
    countIn(monitor);
    const flops = (action) => -flopsCounted(monitor) + (action(), flopsCounted(monitor));
    for (const A of [ofRank(400, 400, 5), ofRank(800, 300, 5)]) {
      // Reflecting takes 4mnr, and finding the pivots 2mnr. `orth` first factors 64 columns.
      const most = 8 * A.rows * A.cols * 5;
      expect(flops(() => qr(A, { tolerance: 1e-12 }))).toBeLessThan(most);
      expect(flops(() => qr(A, { maxColumns: 5 }))).toBeLessThan(most);
      expect(flops(() => orth(A, { rcond: 1e-10 }))).toBeLessThan(most + 4 * A.rows * 64 ** 2);
    }
  });
});
