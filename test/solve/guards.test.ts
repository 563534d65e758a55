/** Each of these fails if the guard that it names is taken out. */
import { expect, it } from 'vitest';
import { randsvd } from '../../src/gallery/index';
import { lstsq, rank } from '../../src/index';
import { describeBackends } from '../support/backends';
import { exactFit } from './exact';
import { expectExact, range } from './problems';

describeBackends('the guards of lstsq', () => {
  it('promise nothing past the contraction at which first-order reasoning ends', () => {
    // The first unknown is so large that the error in the others, however wrong, would not show.
    const A = range(12).map((i) => [+(i === 0) * 1e-30, +(i > 0), i && 1 + 2 ** -47 * (i % 4)]);
    const fit = lstsq(A, Array(12).fill(1), { refine: false });
    expect([fit.rank, fit.errorBound]).toEqual([3, Infinity]);
  });

  it('keep the large columns where the shortest solution leans on them', () => {
    const [large, small] = [2 ** 80, 2 ** -80];
    const first = [100 * large, 101 * large, 3 * small];
    const second = [101 * large, 102 * large, -7 * small];
    expect(expectExact([first, second, first], [1, 2, 4]).rank).toBe(2);
  });

  it('do not take the rounding of the data for an exact dependence', () => {
    const parts = [[1, 1e-20], [2, 3], [5, 1], [1, 4]]; // prettier-ignore
    const fit = lstsq(
      parts.map(([p, q]) => [p, q, p + q]),
      [1, 2, 3, 4],
    );
    expect([fit.rank, fit.errorBound]).toEqual([2, Infinity]);
  });

  it('allow for the estimate before they call a rank clearly full', () => {
    // One singular value is below the cut, and so near many above it that an estimate misses it.
    const singularValues = range(80).map((j) => (j < 10 ? 1 : j < 79 ? 1.1e-6 : 0.97e-6));
    expect(rank(randsvd(80, 80, { singularValues }), { rcond: 1e-6 })).toBe(79);
  });

  it('judge a wide matrix by its unit columns, and not by its rows', () => {
    // Ten thousand small columns raise the largest singular value a hundredfold once they are scaled.
    const A = [1, 1 + 2 ** -35].map((entry) => [1, entry, ...Array(10_000).fill(2 ** -20)]);
    expect([rank(A), lstsq(A, [1, 1], { refine: false }).rank]).toEqual([1, 1]);
  });

  it('count the condition of a covariance that is undone by substitution', () => {
    const A = range(7).map((i) => range(7).map((j) => (3 * i * i + 5 * j * j * j + i * j) % 11));
    const b = [9, 4, 1, 5, 6, 3, 10];
    const errorCovariance = range(7).map((i) =>
      range(7).map((j) => Math.exp(-(((i - j) / 8) ** 2)) + (i === j ? 1e-12 : 0)),
    );
    for (const method of ['svd', 'mgs', 'lu', 'riley']) {
      const { x, errorBound } = lstsq(A, b, { errorCovariance, method, refine: false });
      expect(exactFit(A, b).error(x), method).toBeLessThan(errorBound);
      expect(errorBound).toBeLessThan(1e-4);
    }
  });
});
