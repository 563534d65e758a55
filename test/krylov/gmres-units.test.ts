import { expect, it } from 'vitest';
import { laplacian } from '../../src/gallery/index';
import { gmres, ilu0, jacobi, Matrix } from '../../src/index';
import { Random } from '../../src/kernels/random';
import { describeBackends, DTYPES } from '../support/backends';
import { hasData } from '../support/data';
import { denseOf, distance, listOf, relativeError, sparseOf, vectorOf } from './arithmetic';
import { expectCoherent, load, ones, operatorOf, residualOf } from './problems';

/** −u″ = 0 on n nodes, with u = 1 at the first by a penalty and 0 past the last. */
function penalized(n, penalty) {
  const entry = (i, j) => (i === j ? (i ? 2 : penalty) : -(Math.abs(i - j) === 1));
  const rows = Array.from({ length: n }, (_, i) =>
    Array.from({ length: n }, (_, j) => entry(i, j)),
  );
  return { rows, b: rows.map((_, i) => (i ? 0 : penalty)), u: rows.map((_, i) => 1 - i / n) };
}

/** diag(left)·A·diag(right). */
function inUnits(A, left, right) {
  const rows = Matrix.from(A).toArray();
  return sparseOf(rows.map((row, i) => row.map((entry, j) => left[i] * entry * right[j])));
}

describeBackends('gmres in any units', () => {
  it.each(DTYPES)('sees past a boundary condition by penalty in %s', (dtype) => {
    const { rows, b, u } = penalized(20, 1e15);
    for (const A of [sparseOf(rows, dtype), denseOf(rows, dtype)]) {
      for (const options of [{}, { preconditioner: jacobi(A) }, { sStep: 3 }]) {
        const result = gmres(A, vectorOf(b, dtype), options);
        expectCoherent(result);
        expect(result.reason).toBe('converged');
        expect(relativeError(result.x, u)).toBeLessThan(dtype === 'float32' ? 1e-3 : 1e-7);
      }
    }
  });

  it('judges each column of a block', () => {
    const { rows, b, u } = penalized(20, 1e15);
    const B = Matrix.from(b.map((entry, i) => [+(i === 19), 0, entry]));
    const { x, converged } = gmres(rows, B);
    expect(converged).toBe(true);
    expect(relativeError(x.column(2), u)).toBeLessThan(1e-7);
    expect(residualOf(Matrix.from(rows), x.column(0), B.column(0))).toBeLessThan(1e-8);
  });

  it('does not claim convergence when the steps run out first', () => {
    const { rows, b } = penalized(20, 1e15);
    for (const maxIterations of [1, 5])
      expect(gmres(rows, b, { maxIterations })).toMatchObject({
        reason: 'limit',
        iterations: maxIterations,
      });
    expect(gmres(rows, b, { onIteration: ({ iteration }) => iteration < 3 }).reason).toBe(
      'stopped',
    );
  });

  it('does not claim convergence when the light rows have no solution', () => {
    const A = [
      [1e12, 0, 0],
      [0, 1, 1],
      [0, 1, 1],
    ];
    expect(gmres(A, [1e12, 1, 2]).reason).toBe('stagnation');
  });

  it('is right whenever it converges, with rows and columns in random units', () => {
    const random = new Random(1);
    const L = laplacian([6, 6]);
    const units = () => ones(36).map(() => 10 ** (16 * random.uniform() - 8));
    for (let trial = 0; trial < 30; trial++) {
      const left = units();
      const right = [ones(36), left, units()][trial % 3];
      const A = inUnits(L, left, right);
      const b = A.multiply(right.map((unit) => 1 / unit));
      for (const preconditioner of [jacobi(A), ilu0(A)]) {
        const { x, converged } = gmres(A, b, { preconditioner, restart: 36 });
        if (trial % 3 === 0) expect(converged).toBe(true);
        const inOwnUnits = listOf(x).map(({ re }, j) => re * right[j]);
        if (converged) expect(distance(inOwnUnits, ones(36))).toBeLessThan(1e-3);
      }
    }
  });

  it('needs no preconditioner for a few extreme rows and columns together', () => {
    const random = new Random(1);
    const L = laplacian([5, 5]);
    const units = () => ones(25).map(() => (random.uniform() < 0.1 ? 1e8 : 1));
    for (let trial = 0; trial < 10; trial++) {
      const [left, right] = [units(), units()];
      const A = inUnits(L, left, right);
      const { x, reason } = gmres(A, A.multiply(right.map((unit) => 1 / unit)));
      expect(reason).toBe('converged');
      const inOwnUnits = x.map((entry, j) => entry * right[j]);
      expect(distance(inOwnUnits, ones(25))).toBeLessThan(1e-4);
    }
  });

  it('takes no more steps on a well-scaled matrix than on its operator', () => {
    const A = laplacian([12, 12]);
    for (const b of [ones(144), new Float64Array(144).with(70, 1)])
      expect(gmres(A, b).history).toEqual(gmres(operatorOf(A), b).history);
  });

  it('gives plain arrays in JSON', () => {
    expect(JSON.parse(JSON.stringify(gmres([[2]], [6])))).toMatchObject({
      x: [3],
      history: [6, 0],
    });
  });

  it.skipIf(!hasData)('solves pores_1 with its rows in other units', () => {
    const left = ones(30).map((_, i) => (i % 7 ? 1 : 1e12));
    const A = inUnits(load('pores_1'), left, ones(30));
    const { x, converged } = gmres(A, A.multiply(ones(30)), { tolerance: 1e-10 });
    expect(converged).toBe(true);
    expect(relativeError(x, ones(30))).toBeLessThan(1e-4);
  });
});
