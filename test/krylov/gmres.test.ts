import fc from 'fast-check';
import { expect, it } from 'vitest';
import { gaussian, laplacian } from '../../src/gallery/index';
import { arnoldi, gmres, ilu0, jacobi, Matrix, ssor } from '../../src/index';
import { ORTHOGONALIZATION_METHODS } from '../../src/orthogonal/methods';
import { describeBackends, DTYPES, unitRoundoff } from '../support/backends';
import { hasData } from '../support/data';
import {
  addMultiple,
  apply,
  complex,
  conjugate,
  denseOf,
  distance,
  dot,
  integers,
  listOf,
  norm,
  over,
  relativeError,
  sparseOf,
  times,
  vectorOf,
} from './arithmetic';
import {
  diagonalOf,
  expectCoherent,
  load,
  ones,
  operatorOf,
  residualOf,
  shifted,
} from './problems';

const S_STEPS = [
  'auto',
  'cholqr2',
  'randomized-cholqr',
  'two-stage-pip',
  'two-stage-sketched',
].flatMap((orthogonalization) =>
  ['newton', 'monomial'].map((basis) => ({ sStep: 4, basis, orthogonalization })),
);
const VARIANTS = [{}, { sStep: 2 }, { sStep: 5 }, { sStep: 3, orthogonalization: 'two-stage-pip' }];

/** The least ‖b − Ax‖ over each block Krylov space of `columns`, for the b that is their first. */
function leastResiduals(rows, columns, steps) {
  const images = [];
  const offImages = (x) =>
    [...images, ...images].reduce(
      (y, q) =>
        addMultiple(
          y,
          times(complex(-1), over(dot(q.map(conjugate), y), dot(q.map(conjugate), q))),
          q,
        ),
      x,
    );
  const least = [norm(columns[0])];
  for (let step = 0, last = columns; step < steps; step++) {
    last = last.map((x) => images[images.push(offImages(apply(rows, x))) - 1]);
    least.push(norm(offImages(columns[0])));
  }
  return least;
}

describeBackends('gmres', () => {
  for (const dtype of DTYPES) {
    const u = unitRoundoff(dtype);
    const tolerance = 100 * u;
    const rows = shifted(40, dtype, dtype === 'complex128' ? 13 : 9);
    const A = sparseOf(rows, dtype);
    const X = denseOf(integers(40, 3, dtype, 2), dtype);
    const [x, B] = [X.column(0), A.multiply(X)];
    const b = B.column(0);

    it(`minimizes the ${dtype} residual at every step, in every variant`, () => {
      const least = leastResiduals(rows, [listOf(b)], 14);
      const methods = ORTHOGONALIZATION_METHODS.flatMap((orthogonalization) => [
        { orthogonalization },
        { orthogonalization, sStep: 3 },
      ]);
      for (const options of [...methods, ...S_STEPS]) {
        const result = gmres(A, b, { tolerance: 0, maxIterations: 14, ...options });
        // The running residual is only as good as the basis, which is kept orthogonal to √u.
        expect(relativeError(result.history, least), JSON.stringify(options)).toBeLessThan(
          Math.sqrt(u),
        );
        expect(Math.abs(residualOf(A, result.x, b) - least[14])).toBeLessThan(100 * u * least[0]);
      }
    });

    it(`minimizes over the ${dtype} block space`, () => {
      const least = leastResiduals(
        rows,
        [0, 1, 2].map((j) => listOf(B.column(j))),
        7,
      );
      for (const options of [
        ...VARIANTS,
        { orthogonalization: 'svqb' },
        { sStep: 2, orthogonalization: 'two-stage-sketched' },
      ]) {
        const result = gmres(A, B, { tolerance: 0, maxIterations: 7, ...options });
        expect(Math.abs(residualOf(A, result.x.column(0), b) - least[7])).toBeLessThan(
          100 * u * least[0],
        );
      }
    });

    it(`solves in ${dtype} across restarts, from every form of A`, () => {
      for (const form of [A, A.toDense(), operatorOf(A)]) {
        for (const options of VARIANTS) {
          const result = gmres(form, b, { tolerance, restart: 8, ...options });
          expectCoherent(result);
          expect([result.reason, result.x.constructor]).toEqual(['converged', x.constructor]);
          expect(result.iterations).toBeGreaterThan(16);
          expect(relativeError(result.x, x)).toBeLessThan(10 * tolerance);
        }
      }
    });

    it(`takes fewer ${dtype} steps with each kind of preconditioner`, () => {
      const plain = gmres(A, b, { tolerance }).iterations;
      const M = ilu0(A);
      const inverse = M.solve(Matrix.identity(40, { dtype }));
      for (const preconditioner of [
        ssor(A),
        M,
        inverse,
        operatorOf(inverse),
        operatorOf(inverse).apply,
      ]) {
        for (const [given, options] of [
          [b, {}],
          [b, { sStep: 3 }],
          [B, {}],
        ]) {
          const result = gmres(A, given, { tolerance, preconditioner, ...options });
          expect(relativeError(result.x, given === b ? x : X)).toBeLessThan(10 * tolerance);
          expect(result.iterations).toBeLessThan(plain);
        }
      }
      const D = diagonalOf([1, 10, 100, 1000], dtype);
      expect(gmres(D, vectorOf(ones(4), dtype), { preconditioner: jacobi(D) }).iterations).toBe(1);
    });

    it(`survives dependent ${dtype} right-hand sides`, () => {
      const [y, z] = [listOf(x), listOf(X.column(1))];
      const columns = [
        y,
        y,
        y.map(() => complex(0)),
        z,
        addMultiple(y, -2, z),
        apply(rows, y),
        z.map((entry) => times(entry, complex(2 ** -60))),
      ];
      const exact = denseOf(columns, dtype).transpose();
      for (const options of [
        ...VARIANTS,
        { orthogonalization: 'cholqr2' },
        { orthogonalization: 'mgs' },
      ]) {
        const result = gmres(A, A.multiply(exact), { tolerance, restart: 6, ...options });
        expectCoherent(result);
        expect(result.reason).toBe('converged');
        columns.forEach((column, j) =>
          expect(distance(result.x.column(j), column)).toBeLessThanOrEqual(
            10 * tolerance * norm(column),
          ),
        );
      }
    });

    it(`shortens a ${dtype} step that is too long, and goes on`, () => {
      const D = diagonalOf(
        Array.from({ length: 200 }, (_, i) => 1 + i / 2),
        dtype,
      );
      const given = vectorOf(ones(200), dtype);
      const options = { tolerance: 10 * tolerance, restart: 30 };
      const plain = gmres(D, given, options).iterations;
      for (const variant of S_STEPS) {
        const result = gmres(D, given, { ...options, ...variant, sStep: 25 });
        expect(result.reason, JSON.stringify(variant)).toBe('converged');
        expect(result.iterations, JSON.stringify(variant)).toBeLessThan(1.2 * plain);
      }
    });

    it(`ends in one ${dtype} step when b is an eigenvector`, () => {
      const mode = Array.from({ length: 30 }, (_, i) => Math.sin(((i + 1) * 20 * Math.PI) / 31));
      for (const options of [{}, { orthogonalization: 'cgs-p' }, ...S_STEPS]) {
        for (const matrix of [diagonalOf(new Array(30).fill(3), dtype), laplacian(30, { dtype })]) {
          expect(gmres(matrix, vectorOf(mode, dtype), options)).toMatchObject({
            converged: true,
            iterations: 1,
          });
        }
      }
    });

    it(`reports stagnation below the precision of ${dtype}`, () => {
      for (const options of VARIANTS) {
        const result = gmres(A, X.column(1), { tolerance: u / 1000, ...options });
        expectCoherent(result);
        expect(result.reason).toBe('stagnation');
        expect(result.residualNorm).toBeLessThan(10 * u * result.history[0]);
        expect(result.iterations).toBeLessThan(500);
      }
    });

    it(`leaves the least residual of a singular ${dtype} system`, () => {
      // Symmetric with a constant null vector, so the least residual is the mean of b.
      const neumann = Array.from({ length: 16 }, (_, i) =>
        Array.from({ length: 16 }, (_, j) =>
          i === j ? 2 - +(i % 15 === 0) : -(Math.abs(i - j) === 1),
        ),
      );
      const given = vectorOf(
        neumann.map((_, i) => +(i === 2)),
        dtype,
      );
      for (const options of VARIANTS) {
        const result = gmres(sparseOf(neumann, dtype), given, options);
        expectCoherent(result);
        expect(['breakdown', 'stagnation']).toContain(result.reason);
        expect(result.residualNorm).toBeCloseTo(1 / 4, 3);
        expect(norm(result.x)).toBeLessThan(1e4);
      }
    });
  }

  const A = sparseOf(shifted(20, 'float64', 8));
  const b = A.multiply(ones(20));

  it('answers b = 0 and an exact x0 at once', () => {
    for (const options of VARIANTS) {
      const zero = gmres(A, new Float64Array(20), { x0: ones(20), ...options });
      expect(zero).toEqual({
        x: new Float64Array(20),
        converged: true,
        reason: 'converged',
        iterations: 0,
        residualNorm: 0,
        history: Float64Array.of(0),
      });
      expect(gmres(A, b, { x0: ones(20), tolerance: 0, ...options })).toEqual({
        ...zero,
        x: ones(20),
      });
    }
    expect(gmres([], []).x).toHaveLength(0);
    expect(gmres(A, Matrix.zeros(20, 0)).converged).toBe(true);
  });

  it('returns the third iterate at a limit of 3, and when stopped there', () => {
    const least = leastResiduals(shifted(20, 'float64', 8), [listOf(b)], 7);
    for (const [options, steps] of VARIANTS.flatMap((options) => [
      [options, 3],
      [options, 7],
    ])) {
      const seen = [];
      const onIteration = (progress) => seen.push(progress) < steps;
      const limited = gmres(A, b, { restart: 30, maxIterations: steps, ...options });
      const stopped = gmres(A, b, { onIteration, ...options });
      expect([limited.reason, stopped.reason, stopped.iterations]).toEqual([
        'limit',
        'stopped',
        steps,
      ]);
      for (const { x } of [limited, stopped])
        expect(residualOf(A, x, b)).toBeCloseTo(least[steps], 11);
      expect(seen).toEqual(
        [...stopped.history]
          .map((residualNorm, iteration) => ({ iteration, residualNorm }))
          .slice(1),
      );
    }
    expect(gmres(A, b, { maxIterations: 0 })).toMatchObject({
      reason: 'limit',
      x: new Float64Array(20),
    });
  });

  it('takes a restart and a step above n', () => {
    for (const options of [
      { restart: 1e9 },
      { sStep: 1e9 },
      { restart: 1e9, sStep: 19 },
      { restart: 4, sStep: 50 },
    ]) {
      expect(relativeError(gmres(A, b, { tolerance: 1e-14, ...options }).x, ones(20))).toBeLessThan(
        1e-13,
      );
    }
  });

  it('restarts when the basis is too far from orthogonal to grow, where arnoldi says so', () => {
    const n = 30;
    const b = new Float32Array(n).with(0, 1);
    const orthogonalization = 'bcgs-pio';
    const failures = [];
    for (let shift = 6; shift < 18; shift++) {
      const entry = (i, j) => (i === j ? shift : 0) + Math.sin(i * i + 3 * j * j * i + j);
      const rows = Array.from(b, (_, i) => Array.from(b, (_, j) => entry(i, j)));
      const A = Matrix.from(rows, { dtype: 'float32' });
      try {
        arnoldi(A, b, n, { orthogonalization });
      } catch ({ code, message }) {
        failures.push(`${code}: ${message}`);
        const { x } = gmres(A, b, { orthogonalization, tolerance: 0, maxIterations: n + 5 });
        expect(residualOf(A, x, b)).toBeLessThan(1e-6);
      }
    }
    expect(failures[0]).toMatch(/ERR_BREAKDOWN: .* too far from orthogonal/);
  });

  it('minimizes a sketch of the residual while that pays, and then the residual itself', () => {
    const L = laplacian([24, 24]);
    const given = gaussian(576, 1).column(0);
    for (const [options, slack] of [
      [{ restart: 40 }, 1.25],
      [{ restart: 40, sStep: 5, sketch: 'gaussian' }, 1.25],
      [{ restart: 3 }, 1.1],
    ]) {
      const sketched = gmres(L, given, { ...options, orthogonalization: 'sketched' });
      const plain = gmres(L, given, { restart: options.restart });
      expect(residualOf(L, sketched.x, given)).toBeLessThan(1e-8 * norm(given));
      expect(sketched.iterations).toBeLessThan(slack * plain.iterations);
      // The first step leaves the residual of the sketch, which is near the true one but not it.
      const distortion = Math.abs(Math.log2(sketched.history[1] / plain.history[1]));
      expect([distortion > 1e-4, distortion < 1]).toEqual([true, true]);
    }
    for (const matrix of [diagonalOf([3, 3, 3]), diagonalOf([1, 2, 3])]) {
      expect(gmres(matrix, [1, 1, 1], { orthogonalization: 'sketched' }).converged).toBe(true);
    }
  });

  it('forms no power that could overflow, when its first product understates A', () => {
    const steep = diagonalOf(
      Array.from({ length: 12 }, (_, i) => (i < 11 ? 1 + i / 20 : 1e12)),
      'float32',
    );
    const given = new Float32Array(12).fill(1).with(11, 1e-20);
    const options = { sStep: 5, orthogonalization: 'two-stage-pip' };
    expect(gmres(operatorOf(steep), given, options).iterations).toBeGreaterThan(0);
  });

  it('tells breakdown from stagnation', () => {
    expect(gmres(diagonalOf([1, 2, 0]), [0, 0, 5])).toMatchObject({
      reason: 'breakdown',
      residualNorm: 5,
      history: Float64Array.of(5, 5),
    });
    const empty = gmres(
      sparseOf([
        [1, 0, 0],
        [0, 0, 0],
        [0, 0, 2],
      ]),
      [1, 1, 1],
    );
    expect([empty.reason, empty.x[0], empty.x[2], empty.residualNorm]).toEqual([
      'breakdown',
      ...[1, 0.5, 1].map((value) => expect.closeTo(value, 12)),
    ]);
    const cycle = [
      [0, 0, 0, 1],
      [1, 0, 0, 0],
      [0, 1, 0, 0],
      [0, 0, 1, 0],
    ];
    expect(gmres(cycle, [1, 0, 0, 0], { restart: 3 })).toMatchObject({
      reason: 'stagnation',
      iterations: 3,
      residualNorm: 1,
    });
    expect(gmres(cycle, [1, 0, 0, 0])).toMatchObject({ reason: 'converged', iterations: 4 });
    expect(gmres([[1e-200]], [1e200])).toMatchObject({
      reason: 'breakdown',
      x: Float64Array.of(0),
    });
  });

  it.each([
    [1, 1e-200],
    [1, 1e200],
    [1e-200, 1e-200],
    [1e200, 1e200],
    [1e200, 1],
    [1e-200, 1],
  ])('solves with A of size %d and b of size %d', (size, length) => {
    const scaled = A.toDense()
      .toArray()
      .map((row) => row.map((entry) => entry * size));
    for (const options of [{}, ...S_STEPS]) {
      const result = gmres(
        scaled,
        b.map((entry) => entry * length),
        { tolerance: 1e-12, restart: 10, ...options },
      );
      expect(result.reason).toBe('converged');
      expect(relativeError(result.x, ones(20).fill(length / size))).toBeLessThan(1e-11);
    }
  });

  it('is not fooled by a preconditioner that is not linear', () => {
    const result = gmres(A, b, { preconditioner: (x, out) => out.set(x.map(Math.sign)) });
    expectCoherent(result);
    expect(result.converged).toBe(false);
    expect(result.residualNorm).toBeCloseTo(residualOf(A, result.x, b), 11);
  });

  it('takes the steps of reorthogonalized Gram-Schmidt on a large Hermitian matrix', () => {
    const L = laplacian([80, 80]);
    const given = gaussian(6400, 1).column(0);
    const options = { restart: 50, maxIterations: 50 };
    const { history } = gmres(L, given, { ...options, orthogonalization: 'cgs2' });
    for (const sStep of [1, 5])
      expect(relativeError(gmres(L, given, { ...options, sStep }).history, history)).toBeLessThan(
        1e-8,
      );
  });

  it('tells the truth about any small system', () => {
    const count = (max) => fc.integer({ min: 1, max });
    const settings = fc.record({
      restart: count(9),
      sStep: count(4),
      maxIterations: count(40),
      orthogonalization: fc.constantFrom(...ORTHOGONALIZATION_METHODS),
    });
    const property = fc.property(
      count(9),
      count(3),
      fc.nat(),
      fc.nat(4),
      fc.constantFrom('float64', 'complex128'),
      settings,
      (n, width, seed, shift, dtype, options) => {
        const S = sparseOf(shifted(n, dtype, shift, seed), dtype);
        const B = denseOf(integers(n, width, dtype, seed + 1, 0.7), dtype);
        const result = gmres(S, B, options);
        expectCoherent(result);
        const R = B.subtract(S.multiply(result.x));
        expect(Math.abs(R.norm() - result.residualNorm)).toBeLessThanOrEqual(1e-12 * B.norm());
        const passes = Array.from(
          { length: width },
          (_, j) => norm(R.column(j)) <= 1e-8 * norm(B.column(j)),
        );
        expect(result.converged).toBe(!passes.includes(false));
      },
    );
    fc.assert(property, { seed: 1, numRuns: 150 });
  });

  it.skipIf(!hasData).each(['orsirr_1', 'sherman5', 'jpwh_991', 'young1c'])(
    'solves %s to 1e-10 with ilu0',
    (name) => {
      const S = load(name);
      const given = S.multiply(ones(S.cols));
      // young1c is indefinite, and short cycles take it twenty times the steps.
      const restart = name === 'young1c' ? 150 : 30;
      for (const sStep of [1, 5]) {
        const { x, converged } = gmres(S, given, {
          tolerance: 1e-10,
          restart,
          preconditioner: ilu0(S),
          sStep,
        });
        expect(converged).toBe(true);
        expect(residualOf(S, x, given)).toBeLessThan(1e-10 * norm(given));
        expect(relativeError(x, ones(S.cols))).toBeLessThan(1e-6);
      }
    },
  );

  it.skipIf(!hasData)('takes the 87 steps of SciPy on jpwh_991', () => {
    const S = load('jpwh_991');
    for (const options of [{}, ...S_STEPS]) {
      const { iterations } = gmres(S, S.multiply(ones(991)), { tolerance: 1e-10, ...options });
      expect(Math.abs(iterations / 87 - 1)).toBeLessThan(0.05);
    }
  });
});
