import { expect, it } from 'vitest';
import { gaussian } from '../../src/gallery/index';
import { lstsq } from '../../src/index';
import { vectorView } from '../../src/kernels/view';
import { toVector } from '../../src/matrix/output';
import { readEquations, readProblem } from '../../src/solve/options';
import { gram } from '../../src/solve/routes/gram';
import { describeBackends } from '../support/backends';
import { exactFit } from './exact';
import { conditioned, distance, normals, U } from './problems';

describeBackends('the Gram route', () => {
  it.each([10, 1e6])('sees the low part of b, at κ = %d', (cond) => {
    const { A, b } = conditioned(20, 3, cond, 0, 1);
    const low = normals(20, 2).map((noise, i) => (noise * b[i] * U) / 4);
    const problem = readProblem(...readEquations(A, b), {});
    const given = { ...problem, b: { ...problem.b, low: vectorView(Float64Array.from(low)) } };
    const { x, residual } = gram.attempt(given, {});

    // Each row twice, with b and with its low part, has half the solution.
    const half = toVector(x.high).map((value) => value / 2);
    expect(exactFit([...A, ...A], [...b, ...low]).error(half)).toBeLessThan(2 * U);
    const [first, second] = [b, low].map((part) => lstsq(A, part).residual);
    expect(
      distance(
        toVector(residual),
        first.map((r, i) => r + second[i]),
      ),
    ).toBeLessThan(1e-6);
  });

  it('is exact for more right-hand sides than columns', () => {
    for (const dtype of ['float64', 'complex128']) {
      const [A, B] = [gaussian(150, 9, { dtype }), gaussian(150, 40, { dtype, seed: 1 })];
      const expected = lstsq(A, B, { method: 'qr' }).x;
      for (const refine of [true, false]) {
        const fit = lstsq(A, B, { refine });
        expect(fit.method).toBe('normal');
        expect(fit.x.subtract(expected).norm()).toBeLessThan(
          (refine ? 1 : 100) * U * expected.norm(),
        );
      }
    }
  });
});
