import { expect, it } from 'vitest';
import { gaussian } from '../../src/gallery/index';
import { lstsq, lstsqIterative, Matrix } from '../../src/index';
import { Random } from '../../src/kernels/random';
import { describeBackends, DTYPES } from '../support/backends';
import { hasData } from '../support/data';
import { sampleRecipes, table } from '../support/tables';
import { denseOf, distance, norm, relativeError, sparseOf, vectorOf } from './arithmetic';
import { expectCoherent, load, ones, operatorOf, residualOf } from './problems';

const BY_PRODUCTS = ['lsqr', 'lsmr', 'cgls'];
const range = (length) => Array.from({ length }, (_, i) => i);

/** Three dummies and a time in epoch seconds, with a response of exactly 10, 20 or 30. */
function groups(count, step) {
  const rows = range(count).map((i) => [...range(3).map((k) => +(i % 3 === k)), 1.76e9 + step * i]);
  return { rows, b: range(count).map((i) => 10 + 10 * (i % 3)) };
}

/** Differences of heights on a grid, after a first row that holds the sum of the `held` heights. */
function levelling(side, held) {
  const random = new Random(1);
  const n = side * side;
  const heights = range(n).map(() => 450 + 100 * random.uniform());
  const rows = [range(n).map((p) => +held.includes(p))];
  for (let p = 0; p < n; p++) {
    for (const q of [(p + 1) % side ? p + 1 : n, p + side].filter((q) => q < n))
      rows.push(range(n).map((k) => +(k === q) - +(k === p)));
  }
  const A = sparseOf(rows);
  const b = A.multiply(heights).map((value, i) => value + (i && 0.01 * random.uniform()));
  return { A, b, weights: (datum) => rows.map((_, i) => (i ? 1 : datum)) };
}

describeBackends('lstsqIterative in any units', ({ backend }) => {
  it.each(BY_PRODUCTS)('%s sees dummies beside epoch seconds', (method) => {
    const { rows, b } = groups(60, 3600);
    for (const dtype of ['float64', 'complex128']) {
      for (const A of [sparseOf(rows, dtype), denseOf(rows, dtype)]) {
        const result = lstsqIterative(A, vectorOf(b, dtype), { method });
        expectCoherent(result);
        expect(result.reason).toBe('converged');
        expect(residualOf(A, result.x, b)).toBeLessThan(1e-8 * norm(b));
      }
    }
    expect(lstsqIterative(rows, b, { method, maxIterations: 1 }).reason).toBe('limit');
  });

  it.each(DTYPES)('fits %s columns whose sizes span twelve decades', (dtype) => {
    const units = [1e-6, 1, 1e6, 1e-3, 1e3];
    const [G, b] = [gaussian(30, 5), gaussian(30, 1, { seed: 2 }).column(0)];
    const A = denseOf(
      G.toArray().map((row) => row.map((entry, j) => entry * units[j])),
      dtype,
    );
    const { x, converged } = lstsqIterative(A, vectorOf(b, dtype));
    expect(converged).toBe(true);
    expect(relativeError(A.multiply(x), G.multiply(lstsq(G, b).x))).toBeLessThan(
      dtype === 'float32' ? 1e-3 : 1e-7,
    );
  });

  it('still gives the shortest solution when an intercept repeats the dummies', () => {
    for (const step of [3600, 60]) {
      const { rows, b } = groups(30, step);
      const { x, converged } = lstsqIterative(
        rows.map((row) => [1, ...row]),
        b,
      );
      expect(converged).toBe(true);
      expect(distance(x, [15, -5, 5, 15, 0])).toBeLessThan(1e-2);
    }
  });

  it.each([
    ['one height', [0], 1e20],
    ['two heights', [0, 20], 1e12],
    ['every height', range(36), 1e10],
  ])('sees past a heavy row that holds %s', (_, held, heaviest) => {
    const { A, b, weights } = levelling(6, held);
    // The datum can be met exactly, so its weight does not move the answer.
    const exact = lstsq(A.toDense(), b).x;
    for (const method of [...BY_PRODUCTS, 'cgpcne']) {
      for (const datum of [1e6, heaviest, 1e30]) {
        const result = lstsqIterative(A, b, { method, weights: weights(datum) });
        expectCoherent(result);
        if (datum <= heaviest && method === 'lsqr') expect(result.reason).toBe('converged');
        if (result.converged) expect(distance(result.x, exact)).toBeLessThan(1e-5);
      }
    }
  });

  it('gives the shortest solution of a wide system whose rows are in any units', () => {
    const [G, b] = [gaussian(8, 20), gaussian(8, 1, { seed: 2 }).column(0)];
    const weights = range(8).map((i) => 1e5 ** i);
    for (const method of [...BY_PRODUCTS, 'cgpcmn', 'kaczmarz', 'pseudoinverse']) {
      const { x, converged } = lstsqIterative(G, b, { method, weights });
      expect(converged, method).toBe(true);
      expect(relativeError(x, lstsq(G, b).x), method).toBeLessThan(1e-6);
    }
  });

  it.each([0, 2])('solves extreme rows and columns together, with %d rows to spare', (spare) => {
    const random = new Random(1);
    const units = () => range(16).map(() => 1e12 ** Math.trunc(2.2 * random.uniform() - 1.1));
    const entry = (i, j) => (i === j ? 2 : -(Math.abs(i - j) === 1));
    for (let trial = 0; trial < 12; trial++) {
      const [left, right] = [units(), units()];
      const rows = left.map((l, i) => right.map((r, j) => l * entry(i, j) * r));
      const A = sparseOf([...rows, ...range(spare).map((k) => rows[7 * k])]);
      const b = A.multiply(right.map((unit, j) => Math.sqrt(1 + j) / unit));
      const { x, converged } = lstsqIterative(A, b);
      expect(converged).toBe(true);
      for (const j of range(16)) expect(x[j] * right[j]).toBeCloseTo(Math.sqrt(1 + j), 3);
    }
  });

  it('finds the one solution that a slight ridge leaves, by every kind of method', () => {
    const A = range(5).map((i) => [1, +(i < 2), +(i >= 2)]);
    const b = [3, 5, 4, 6, 5];
    for (const method of ['lsqr', 'cgls', 'sor', 'ssor', 'cgpcne', 'pseudoinverse', 'cgpcmn']) {
      // The second start is a least-squares solution, but not the shortest.
      for (const x0 of [undefined, [0, 4, 5]]) {
        const { x, converged } = lstsqIterative(A, b, { method, ridge: 1e-9, x0 });
        if (method !== 'cgpcmn') expect(converged, method).toBe(true);
        if (converged) expect(distance(x, [3, 1, 2]), method).toBeLessThan(1e-6);
      }
    }
  });

  it('is right whenever it converges on a table, and converges unless rows weigh 1e20', () => {
    for (const recipe of sampleRecipes(60)) {
      const { A, b, weights } = table(recipe);
      const { x, converged } = lstsqIterative(A, b, { weights });
      if (recipe.heavy === 0) expect(converged, JSON.stringify(recipe)).toBe(true);
      if (!converged) continue;
      const M = Matrix.from(A);
      const fitted = M.multiply(lstsq(A, b, { weights }).x);
      expect(distance(M.multiply(x), fitted), JSON.stringify(recipe)).toBeLessThan(1e-4 * norm(b));
    }
  });

  it('takes out of x what scaled columns left in the null space', () => {
    const recipe = { features: ['totals', 'empty'], heavy: 1 };
    for (let seed = 1; seed < 6; seed++) {
      const { A, b, weights } = table({ ...recipe, seed });
      const { x, converged } = lstsqIterative(A, b, { weights });
      if (converged) expect(Math.abs(x[0] + x[1] - x[2])).toBeLessThan(1e-6 * norm(x));
    }
  });

  it.skipIf(!hasData).each(['pores_1', 'lp_share1b'])('solves the badly scaled %s', (name) => {
    const A = load(name);
    const b = A.multiply(ones(A.cols));
    const { x, converged, residualNorm } = lstsqIterative(A, b);
    expect(converged).toBe(true);
    expect(residualNorm).toBeLessThan(1e-8 * norm(b));
    expect(relativeError(x, lstsq(A, b).x)).toBeLessThan(3e-5);
  });

  it.skipIf(!hasData || backend === 'js').each(['ash219', 'gent113', 'jpwh_991', 'well1850'])(
    'takes as many steps on %s as on its operator',
    (name) => {
      const A = load(name);
      const [b, T] = [gaussian(A.rows, 1).column(0), A.transpose()];
      const operator = {
        rows: A.rows,
        cols: A.cols,
        apply: (x, out) => out.set(A.multiply(x)),
        applyAdjoint: (y, out) => out.set(T.multiply(y)),
      };
      const steps = lstsqIterative(operator, b).iterations;
      expect(Math.abs(lstsqIterative(A, b).iterations / steps - 1)).toBeLessThan(0.02);
    },
  );
});

describeBackends('weights in lstsqIterative', () => {
  const A = gaussian(12, 4);
  const b = gaussian(12, 1, { seed: 2 }).column(0);
  const weights = range(12).map((i) => (i % 5) / 2);

  it.each(DTYPES)(
    'agree with lstsq in %s, for every form of A, with and without a ridge',
    (dtype) => {
      const M = denseOf(A.toArray(), dtype);
      const tolerance = dtype === 'float32' ? 1e-5 : 1e-12;
      for (const ridge of [0, 3]) {
        const exact = lstsq(A, b, { weights, ridge });
        for (const [form, method] of [
          [M, 'lsqr'],
          [operatorOf(M), 'lsmr'],
          [sparseOf(A.toArray(), dtype), 'pseudoinverse'],
          [M, 'ssor'],
        ]) {
          const result = lstsqIterative(form, vectorOf(b, dtype), {
            method,
            weights,
            ridge,
            tolerance,
          });
          expect(result.reason).toBe('converged');
          expect(relativeError(result.x, exact.x)).toBeLessThan(100 * tolerance);
          expect(Math.abs(result.residualNorm / exact.residualNorm - 1)).toBeLessThan(
            100 * tolerance,
          );
        }
      }
    },
  );

  it('leave out a row of weight zero, however wild', () => {
    const { x } = lstsqIterative(A, b.with(0, 1e300), { weights });
    expect(relativeError(x, lstsq(A, b, { weights }).x)).toBeLessThan(1e-7);
  });

  it('are refused when negative, too few or too large', () => {
    expect(() => lstsqIterative(A, b, { weights: weights.with(3, -1) })).toThrow(/weights\[3\]/);
    expect(() => lstsqIterative(A, b, { weights: [1, 2] })).toThrow(/weights/);
    expect(() => lstsqIterative([[1]], [1e300], { weights: [1e300] })).toThrow(/weighted b/);
    expect(() => lstsqIterative([[1e300]], [1], { weights: [1e300] })).toThrow(/overflows/);
  });
});
