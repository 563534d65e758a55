import { expect, it } from 'vitest';
import { lstsqIterative, Matrix, pinv } from '../../src/index';
import { describeBackends, DTYPES, unitRoundoff } from '../support/backends';
import {
  addMultiple,
  adjointOf,
  apply,
  complex,
  denseOf,
  distance,
  integers,
  listOf,
  norm,
  relativeError,
  rowsOf,
  sparseOf,
  vectorOf,
} from './arithmetic';

const chebyshevT = (k, t) =>
  Math.abs(t) <= 1
    ? Math.cos(k * Math.acos(t))
    : Math.sign(t) ** k * Math.cosh(k * Math.acosh(Math.abs(t)));

describeBackends('Björck and Elfving', () => {
  // For two lines at an angle θ, I − Q of (4.3) is diag(1, sin²θ), and so is I − P of (4.6).
  const theta = 0.2;
  const A = Matrix.from([
    [3, 0],
    [Math.cos(theta), Math.sin(theta)],
  ]);
  const eigenvalues = [1, Math.sin(theta) ** 2];

  it.each([
    [0.01, 1],
    [0.5, 1],
  ])('§4: Chebyshev steps on [%d, %d] damp each eigenvalue by their polynomial', (a, b) => {
    for (const k of [1, 2, 3, 12]) {
      const factors = eigenvalues.map(
        (lambda) =>
          chebyshevT(k, (b + a - 2 * lambda) / (b - a)) / chebyshevT(k, (b + a) / (b - a)),
      );
      const options = { spectrum: [a, b], tolerance: 0, maxIterations: k };
      const { history } = lstsqIterative(A, A.multiply([1, 1]), {
        method: 'chebyshev',
        ...options,
      });
      expect(history[k]).toBeCloseTo(norm(A.multiply(factors)), 12);
      const byColumns = lstsqIterative(A.transpose(), [1, 1], {
        method: 'chebyshev-columns',
        ...options,
      });
      expect(byColumns.history[k]).toBeCloseTo(norm(factors), 12);
    }
  });

  it('§4: a good bound takes far fewer steps than SSOR, and a high one regularizes', () => {
    const b = A.multiply([1, 1]);
    const steps = (options) => lstsqIterative(A, b, options).iterations;
    const plain = steps({ method: 'symmetric-kaczmarz' });
    expect(steps({ method: 'chebyshev', spectrum: [eigenvalues[1], 1] })).toBeLessThan(plain / 6);
    expect(steps({ method: 'chebyshev', spectrum: [1, 1] })).toBe(plain);
    const { x } = lstsqIterative(A, b, {
      method: 'chebyshev',
      spectrum: [0.8, 1],
      maxIterations: 4,
    });
    expect(x[0]).toBeCloseTo(1, 4);
    expect(x[1]).toBeLessThan(0.2);
  });

  it('ends, with its best iterate, when the spectrum leaves out an eigenvalue above', () => {
    const result = lstsqIterative(A, [3, 1], { method: 'chebyshev', spectrum: [0.01, 0.1] });
    expect(result.reason).toBe('stagnation');
    expect(result.residualNorm).toBeLessThanOrEqual(result.history[0]);
  });

  it.each(['kaczmarz', 'symmetric-kaczmarz', 'chebyshev', 'cgmn', 'cgpcmn'])(
    'algorithm 6.2: %s takes Ax = 0 from a solution to its part in the null space',
    (method) => {
      expect(
        distance(lstsqIterative([[1, 1]], [0], { method, x0: [1, 0] }).x, [0.5, -0.5]),
      ).toBeLessThan(1e-7);

      const M = [0, 0, 1, 1, 1].map((group) => [1, 1 - group, group]);
      const { x: any } = lstsqIterative(M, [3, 5, 4, 6, 5], { method: 'cgpcne' });
      const { x: inNullSpace, converged } = lstsqIterative(M, [0, 0, 0, 0, 0], { method, x0: any });
      expect(converged).toBe(true);
      expect(norm(inNullSpace)).toBeGreaterThan(1);
      expect(
        distance(
          any.map((entry, j) => entry - inNullSpace[j]),
          [3, 1, 2],
        ),
      ).toBeLessThan(1e-6);
    },
  );

  it.each(DTYPES)('§5: a %s block sweep projects on each block, of any rank', (dtype) => {
    const rows = integers(8, 7, dtype, 3, 0.6);
    rows[1] = rows[0];
    rows[4] = rows[4].map(() => complex(0));
    const omega = 1.25;
    const blocks = [0, 3, 6].map((first) => rows.slice(first, first + 3));
    const inverses = blocks.map((block) => rowsOf(pinv(denseOf(block, 'complex128'))));
    const options = { omega, blockSize: 3, maxIterations: 1 };
    const near = 1000 * unitRoundoff(dtype);

    const exact = integers(7, 1, dtype, 4).flat();
    const x = blocks.reduce(
      (y, block, k) =>
        addMultiple(y, omega, apply(inverses[k], apply(block, addMultiple(exact, -1, y)))),
      exact.map(() => complex(0)),
    );
    const b = vectorOf(apply(rows, exact), dtype);
    const byRows = lstsqIterative(sparseOf(rows, dtype), b, { method: 'kaczmarz', ...options });
    expect(relativeError(byRows.x, x)).toBeLessThan(near);

    // The columns of the adjoint are the same blocks, and its residual is that error.
    const adjoint = adjointOf(rows);
    const byColumns = lstsqIterative(sparseOf(adjoint, dtype), vectorOf(exact, dtype), {
      method: 'sor',
      ...options,
    });
    expect(relativeError(apply(adjoint, listOf(byColumns.x)), x)).toBeLessThan(near);
  });

  it.each(['kaczmarz', 'cgmn', 'cgpcmn', 'ssor', 'cgpcne', 'chebyshev-columns'])(
    '§5: %s takes fewer steps with larger blocks',
    (method) => {
      const S = sparseOf(
        integers(12, 12, 'float64', 5, 0.5).map((row, i) => row.with(i, complex(5))),
      );
      const b = S.multiply(new Float64Array(12).fill(1));
      const spectrum = method.startsWith('chebyshev') ? [0.9, 1] : undefined;
      const results = [1, 6, 12].map((blockSize) =>
        lstsqIterative(S, b, { method, blockSize, spectrum }),
      );
      for (const { x } of results) expect(distance(x, new Array(12).fill(1))).toBeLessThan(1e-5);
      expect(results[1].iterations).toBeLessThan(results[0].iterations);
      expect(results[2].iterations).toBeLessThan(spectrum ? 8 : 2);
    },
  );

  it('refuses a spectrum or blocks that are malformed, or of no use to the method', () => {
    for (const [options, message] of [
      [{ method: 'chebyshev', spectrum: [0, 1] }, /0 < lower/],
      [{ method: 'chebyshev', spectrum: [1, 0.5] }, /0 < lower/],
      [{ method: 'chebyshev', spectrum: [1] }, /spectrum/],
      [{ method: 'cgmn', spectrum: [0.5, 1] }, /Chebyshev/],
      [{ blockSize: 2 }, /blockSize/],
      [{ method: 'sor', blockSize: 1e6 }, /blockSize/],
    ])
      expect(() => lstsqIterative(A, [1, 1], options)).toThrow(message);
  });
});
