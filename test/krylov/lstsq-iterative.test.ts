import fc from 'fast-check';
import { expect, it } from 'vitest';
import { lstsq, lstsqIterative, Matrix } from '../../src/index';
import { describeBackends, DTYPES, unitRoundoff } from '../support/backends';
import { hasData } from '../support/data';
import {
  addMultiple,
  adjointOf,
  apply,
  complex,
  conjugate,
  distance,
  dot,
  integers,
  listOf,
  minus,
  norm,
  over,
  plus,
  relativeError,
  sparseOf,
  times,
  vectorOf,
} from './arithmetic';
import { expectCoherent, load, ones, operatorOf, residualOf } from './problems';

const BY_PRODUCTS = ['lsqr', 'lsmr', 'cgls'];
const BY_ROWS = ['kaczmarz', 'symmetric-kaczmarz', 'chebyshev', 'cgmn', 'cgpcmn'];
const BY_COLUMNS = ['sor', 'ssor', 'chebyshev-columns', 'cgpcne'];
const TO_PSEUDOINVERSE = [...BY_PRODUCTS, 'pseudoinverse'];
const METHODS = [...TO_PSEUDOINVERSE, ...BY_ROWS, ...BY_COLUMNS];

const inner = (x, y) => dot(x.map(conjugate), y);
const scaled = (x, factor) => x.map((z) => times(z, complex(factor)));
const zeros = (n) => new Array(n).fill(complex(0));

/**
 * An integer problem whose pseudoinverse solution is known exactly: every row comes twice, so
 * [w; −w] is orthogonal to the range, and x is in the row space. A last row and column are empty.
 */
function problem(half, cols, rank, dtype, misfit) {
  const factor = adjointOf(integers(rank, cols, dtype, 2));
  const top = integers(half, rank, dtype, 1).map((row) => [...apply(factor, row), complex(0)]);
  const rows = [...top, ...top, zeros(cols + 1)];
  const x = apply(adjointOf(top), integers(half, 1, dtype, 3).flat());
  const w = scaled(integers(half, 1, dtype, 4).flat(), 4096 * misfit);
  const b = addMultiple(apply(rows, x), 1, [...w, ...scaled(w, -1), complex(misfit)]);
  return { rows, A: sparseOf(rows, dtype), x, b: vectorOf(b, dtype) };
}

/** Gauss-Seidel sweeps with relaxation on the dense Hermitian Gy = c, from zero. */
function relax(G, c, omega, orders) {
  const y = zeros(c.length);
  for (const i of orders.flat())
    y[i] = plus(y[i], times(complex(omega), over(minus(c[i], dot(G[i], y)), G[i][i])));
  return y;
}

/** Textbook conjugate gradients on Gy = c, preconditioned by a symmetric sweep. */
function preconditionedCg(multiply, c, precondition, steps) {
  let [y, r, p, previous] = [zeros(c.length), c, zeros(c.length), complex(1)];
  for (let step = 0; step < steps; step++) {
    const z = precondition(r);
    p = addMultiple(z, over(inner(r, z), previous), p);
    previous = inner(r, z);
    const alpha = over(previous, inner(p, multiply(p)));
    [y, r] = [addMultiple(y, alpha, p), addMultiple(r, times(alpha, complex(-1)), multiply(p))];
  }
  return y;
}

describeBackends('lstsqIterative', ({ backend }) => {
  for (const dtype of DTYPES) {
    const u = unitRoundoff(dtype);
    const tolerance = 100 * u;
    const solve = ({ A, b }, options) => {
      const result = lstsqIterative(A, b, { tolerance, ...options });
      expectCoherent(result);
      expect(Math.abs(result.residualNorm - residualOf(A, result.x, b))).toBeLessThan(
        8 * u * norm(b),
      );
      return result;
    };
    const shapes = [
      [20, 5, 12],
      [12, 14, 4],
      [4, 25, 12],
    ];

    it.each(TO_PSEUDOINVERSE)(`%s reaches A⁺b in ${dtype} at any shape and rank`, (method) => {
      for (const [shape, misfit] of shapes.flatMap((shape) => [
        [shape, 0],
        [shape, 1],
      ])) {
        const given = problem(...shape, dtype, misfit);
        const result = solve(given, { method });
        expect([result.reason, result.x.constructor]).toEqual([
          'converged',
          given.A.multiply(vectorOf(given.x, dtype)).constructor,
        ]);
        expect(relativeError(result.x, given.x)).toBeLessThan(30 * tolerance);
      }
    });

    it.each(BY_ROWS)(
      `%s reaches the shortest solution in ${dtype}, and owns up if there is none`,
      (method) => {
        for (const shape of shapes) {
          const given = problem(...shape, dtype, 0);
          const result = solve(given, { method, omega: 1.2 });
          expect(result.reason).toBe('converged');
          expect(relativeError(result.x, given.x)).toBeLessThan(30 * tolerance);
          const inconsistent = solve(problem(...shape, dtype, 1), { method });
          expect(inconsistent.reason).toBe('stagnation');
          expect(inconsistent.iterations).toBeLessThan(1000);
        }
      },
    );

    it.each(BY_COLUMNS)(`%s reaches a least-squares solution in ${dtype}`, (method) => {
      for (const shape of shapes) {
        const given = problem(...shape, dtype, 1);
        const result = solve(given, { method, omega: 0.9 });
        expect(result.reason).toBe('converged');
        expect(
          relativeError(apply(given.rows, listOf(result.x)), apply(given.rows, given.x)),
        ).toBeLessThan(30 * tolerance);
      }
    });

    it.each(METHODS)(`%s stops in time in ${dtype} when asked for too much`, (method) => {
      const given = problem(15, 20, 8, dtype, +!BY_ROWS.includes(method));
      const result = solve(given, { method, tolerance: 0 });
      expect(result.reason).toBe(result.residualNorm === 0 ? 'converged' : 'stagnation');
      expect(result.iterations).toBeLessThan(2000);
      const seen = (x) => (BY_COLUMNS.includes(method) ? apply(given.rows, listOf(x)) : x);
      expect(relativeError(seen(result.x), seen(given.x))).toBeLessThan(1000 * u);
    });

    it.each(METHODS)(`%s solves the ${dtype} ridge equations from any x0`, (method) => {
      const given = problem(6, 9, 4, dtype, 1);
      const x0 = vectorOf(integers(10, 1, dtype, 5).flat(), dtype);
      const { x, converged } = solve(given, { method, ridge: 2000, x0 });
      const gradient = apply(
        adjointOf(given.rows),
        addMultiple(listOf(given.b), -1, apply(given.rows, listOf(x))),
      );
      expect(converged).toBe(true);
      expect(relativeError(gradient, scaled(listOf(x), 2000))).toBeLessThan(30 * tolerance);
    });

    it(`takes the ${dtype} steps that the formed normal equations give`, () => {
      const rows = integers(8, 8, dtype, 6);
      const adjoint = adjointOf(rows);
      const b = apply(rows, integers(8, 1, dtype, 7).flat());
      const gramOf = (vectors) => vectors.map((v) => vectors.map((w) => dot(v, w.map(conjugate))));
      const [outer, normal, c] = [gramOf(rows), gramOf(adjoint), apply(adjoint, b)];
      const [down, up, omega] = [[...b.keys()], [...b.keys()].reverse(), 1.25];
      const sweepOf = (G) => (r) => relax(G, r, omega, [down, up]);
      const by = (G) => (y) => apply(G, y);
      const step = (r) => apply(adjoint, sweepOf(outer)(r));
      const same = (r) => r;
      const expected = {
        kaczmarz: apply(adjoint, relax(outer, b, omega, [down, down])),
        'symmetric-kaczmarz': apply(adjoint, relax(outer, b, omega, [down, up, down, up])),
        sor: relax(normal, c, omega, [down, down]),
        ssor: relax(normal, c, omega, [down, up, down, up]),
        cgmn: preconditionedCg((x) => step(apply(rows, x)), step(b), same, 2),
        cgpcmn: apply(adjoint, preconditionedCg(by(outer), b, sweepOf(outer), 2)),
        cgpcne: preconditionedCg(by(normal), c, sweepOf(normal), 2),
        cgls: preconditionedCg(by(normal), c, same, 2),
        lsqr: preconditionedCg(by(normal), c, same, 2),
      };
      for (const [method, x] of Object.entries(expected)) {
        const options = {
          method,
          maxIterations: 2,
          omega: BY_PRODUCTS.includes(method) ? undefined : omega,
        };
        const result = solve({ A: sparseOf(rows, dtype), b: vectorOf(b, dtype) }, options);
        expect(result.reason).toBe('limit');
        expect(relativeError(result.x, x), method).toBeLessThan(100 * u);
      }

      // LSMR's gradient is least over span(c, Gc), so it is orthogonal to G times that space.
      const { x } = solve(
        { A: sparseOf(rows, dtype), b: vectorOf(b, dtype) },
        { method: 'lsmr', maxIterations: 2 },
      );
      const gradient = addMultiple(c, -1, apply(normal, listOf(x)));
      for (const image of [apply(normal, c), apply(normal, apply(normal, c))]) {
        expect(norm([inner(image, gradient)])).toBeLessThan(100 * u * norm(image) * norm(c));
      }
    });

    it(`takes dense and matrix-free ${dtype} arguments`, () => {
      const { A, b, x } = problem(12, 14, 4, dtype, 1);
      const cases = [
        ...BY_PRODUCTS.map((method) => [operatorOf(A), method]),
        [A.toDense(), 'lsqr'],
        [A.toDense(), 'pseudoinverse'],
      ];
      for (const [form, method] of cases) {
        expect(relativeError(lstsqIterative(form, b, { method, tolerance }).x, x)).toBeLessThan(
          30 * tolerance,
        );
      }
    });
  }

  const { A, b, x, rows } = problem(12, 14, 4, 'float64', 0);

  it.each(METHODS)('%s answers b = 0, A = 0 and an exact x0 at once', (method) => {
    const zero = { x: new Float64Array(15), converged: true, iterations: 0 };
    const start = BY_ROWS.includes(method) ? undefined : ones(15);
    expect(lstsqIterative(A, new Float64Array(25), { method, x0: start })).toMatchObject({
      ...zero,
      residualNorm: 0,
    });
    expect(lstsqIterative(Matrix.zeros(25, 15), ones(25), { method })).toMatchObject({
      ...zero,
      residualNorm: 5,
    });
    const x0 = Float64Array.from(x, ({ re }) => re);
    for (const given of [b, problem(12, 14, 4, 'float64', 1).b]) {
      expect(lstsqIterative(A, given, { method, x0 })).toMatchObject({ ...zero, x: x0 });
    }
    expect(lstsqIterative(Matrix.zeros(0, 15), [], { method })).toMatchObject(zero);
    expect(lstsqIterative(Matrix.zeros(2, 0), [3, 4], { method })).toMatchObject({
      converged: true,
      residualNorm: 5,
    });
  });

  it.each(METHODS)('%s solves 3I in one step, and any scale', (method) => {
    const result = lstsqIterative(
      [
        [3, 0],
        [0, 3],
      ],
      [3, 6],
      { method, spectrum: method.startsWith('chebyshev') ? [1, 1] : undefined },
    );
    expect([result.reason, result.iterations]).toEqual([
      'converged',
      method === 'pseudoinverse' ? 2 : 1,
    ]);
    for (const [size, length] of [
      [1, 1e-200],
      [1, 1e200],
      [1e-200, 1e-200],
      [1e200, 1e200],
      [1e200, 1],
      [1e-200, 1],
    ]) {
      const [S, given] = [
        sparseOf(rows.map((row) => scaled(row, size))),
        b.map((entry) => entry * length),
      ];
      const { x: found, converged } = lstsqIterative(S, given, { method, tolerance: 1e-12 });
      expect(converged).toBe(true);
      expect(residualOf(S, found, given)).toBeLessThan(2e-12 * norm(given));
    }
    expect(lstsqIterative([[1e-200]], [1e200], { method })).toMatchObject({
      reason: 'breakdown',
      x: Float64Array.of(0),
    });
  });

  it('does not take a gradient that underflows for a solution', () => {
    // At the default tolerance, b alone is too small for convergence to be claimed.
    for (const tolerance of [undefined, 1e-3]) {
      const { x, converged } = lstsqIterative([[2 ** -1060]], [2 ** -1060], { tolerance });
      expect(converged).toBe(Math.abs(x[0] - 1) < 1e-3);
    }
  });

  it.each([...TO_PSEUDOINVERSE, ...BY_ROWS])(
    '%s keeps the part of x0 that A cannot see',
    (method) => {
      const result = lstsqIterative(A, b, {
        method,
        tolerance: 1e-13,
        x0: new Float64Array(15).with(14, 7),
      });
      expect(relativeError(result.x, x.with(14, complex(7)))).toBeLessThan(1e-11);
    },
  );

  it.each([...BY_PRODUCTS, 'cgpcne'])(
    '%s reports the residual of each iterate, ridge left out',
    (method) => {
      for (const ridge of [0, 500]) {
        const { history } = lstsqIterative(A, b, { method, ridge });
        for (const steps of [1, 2]) {
          const stopped = lstsqIterative(A, b, {
            method,
            ridge,
            onIteration: ({ iteration }) => iteration < steps,
          });
          expect([stopped.reason, stopped.iterations]).toEqual(['stopped', steps]);
          expect(history[steps] / residualOf(A, stopped.x, b)).toBeCloseTo(1, 9);
        }
      }
    },
  );

  it('reconstructs as Björck and Elfving do, and is slower with omega 0', () => {
    const rays = integers(58, 600, 'float64', 8, 0.05).map((row) =>
      row.map(({ re }) => complex(+(re !== 0))),
    );
    const picture = apply(adjointOf(rays), integers(58, 1, 'float64', 9).flat());
    const [S, data] = [sparseOf(rays), vectorOf(apply(rays, picture))];
    for (const method of ['cgmn', 'cgpcmn']) {
      const errorAt = (maxIterations, omega) =>
        relativeError(
          lstsqIterative(S, data, { method, omega, tolerance: 0, maxIterations }).x,
          picture,
        );
      expect(errorAt(16, 1)).toBeLessThan(3e-15);
      expect(errorAt(60, 1)).toBeLessThan(3e-15);
      expect(errorAt(16, 0)).toBeGreaterThan(1e-10);
      expect(errorAt(60, 0)).toBeLessThan(3e-15);
    }
  });

  it('agrees with the dense solver on any small problem', () => {
    const size = fc.integer({ min: 1, max: 9 });
    const property = fc.property(
      size,
      size,
      fc.nat(),
      fc.constantFrom('float64', 'complex128'),
      fc.constantFrom(...TO_PSEUDOINVERSE),
      fc.constantFrom(0, 0.5),
      (m, n, seed, dtype, method, ridge) => {
        const S = sparseOf(integers(m, n, dtype, seed, 0.35), dtype);
        const given = vectorOf(integers(m, 1, dtype, seed + 1).flat(), dtype);
        const result = lstsqIterative(S, given, { method, ridge, tolerance: 1e-12 });
        expectCoherent(result);
        expect(result.reason).toBe('converged');
        expect(distance(result.x, lstsq(S, given, { ridge }).x)).toBeLessThanOrEqual(
          1e-8 * norm(given),
        );
      },
    );
    fc.assert(property, { seed: 1, numRuns: 150 });
  });

  it('does not drift along the null space of a matrix of low rank, even at tolerance 0', () => {
    const property = fc.property(
      fc.integer({ min: 1, max: 4 }),
      fc.integer({ min: 5, max: 25 }),
      fc.constantFrom(...DTYPES),
      fc.constantFrom(...TO_PSEUDOINVERSE, 'cgmn', 'cgpcmn'),
      (rank, cols, dtype, method) => {
        const given = problem(
          12,
          cols,
          rank,
          dtype,
          +(cols % 2 === 0 && !BY_ROWS.includes(method)),
        );
        const result = lstsqIterative(given.A, given.b, { method, tolerance: 0 });
        expect(distance(result.x, given.x)).toBeLessThanOrEqual(
          1000 * unitRoundoff(dtype) * norm(given.x),
        );
      },
    );
    fc.assert(property, { seed: 1, numRuns: 100 });
  });

  it.skipIf(!hasData).each(['cgmn', 'cgpcmn', 'pseudoinverse'])(
    '%s outlasts a residual that stays above its start for more steps than A has rows',
    (method) => {
      const A = load('pores_1');
      const b = Float64Array.from({ length: A.rows }, (_, i) => Math.sin(i * i));
      const { x, converged } = lstsqIterative(A, b, { method });
      expect(converged).toBe(true);
      expect(relativeError(x, lstsq(A, b).x)).toBeLessThan(1e-4);
    },
  );

  it.skipIf(!hasData)('ends cgmn when it levels off on an inconsistent system', () => {
    const A = load('gent113');
    const b = Float64Array.from({ length: A.rows }, (_, i) => Math.sin(i * i));
    const { reason, iterations } = lstsqIterative(A, b, { method: 'cgmn', tolerance: 1e-10 });
    expect(reason).toBe('stagnation');
    expect(iterations).toBeLessThan(10 * A.rows);
  });

  it.each(BY_PRODUCTS)('%s ends with the Krylov space of a matrix near underflow', (method) => {
    const tiny = 2 ** -1000;
    const A = [
      [3 * tiny, 0],
      [0, 3 * tiny],
    ];
    for (const second of [1, 2, 3, 7]) {
      const { x } = lstsqIterative(A, [tiny, second * tiny], { method });
      expect(relativeError(x, [1 / 3, second / 3])).toBeLessThan(1e-15);
    }
  });

  it.skipIf(!hasData).each(['illc1033', 'well1850'])(
    'agrees with the dense solution of %s',
    (name) => {
      const [S, given] = [load(name), load(`${name}_rhs1`).column(0)];
      const dense = lstsq(S, given, { method: 'qr' });
      // Thousands of sweeps would take the fallback seconds.
      for (const method of backend === 'js' ? BY_PRODUCTS : TO_PSEUDOINVERSE) {
        const result = lstsqIterative(S, given, { method, tolerance: 1e-12 });
        expect(result.reason, method).toBe('converged');
        expect(relativeError(result.x, dense.x), method).toBeLessThan(1e-7);
        expect(result.residualNorm / dense.residualNorm).toBeCloseTo(1, 9);
      }
      expect(lstsqIterative(S, given, { x0: dense.x, tolerance: 1e-12 }).iterations).toBe(0);
    },
  );
});
