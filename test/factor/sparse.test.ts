import { readdirSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { analyze } from '../../src/factor/sparse/analysis';
import { eliminationTree } from '../../src/factor/sparse/elimination-tree';
import { patternOf } from '../../src/factor/sparse/pattern';
import { inverseRowNorms } from '../../src/factor/triangular/triangular';
import {
  configure,
  lstsq,
  Matrix,
  pinv,
  qr,
  rank,
  SparseMatrix,
  SparseQR,
  sparseQR,
} from '../../src/index';
import { parseMatrixMarket } from '../../src/io/index';
import { memoryLimit } from '../../src/kernels/environment';
import { exactFit, exactRank, VANISHING } from '../solve/exact';
import { describeBackends } from '../support/backends';
import { dataPath, hasData } from '../support/data';
import { expectError } from '../support/errors';
import {
  describeSparse,
  differences,
  drawing,
  fixedEffects,
  randomRows,
  relativeDistance,
  scatteredVector,
  toSparse,
  withCombination,
} from '../support/sparse';
import {
  columnsOf,
  columnSums,
  distance,
  expectTriangular,
  random,
  range,
  ratio,
  rowsOf,
  THRESHOLD,
  times,
} from './support';

const readSparse = (name) => parseMatrixMarket(readFileSync(dataPath('matrices', `${name}.mtx`)));

/** Qᴴ·A[:, permutation] = [R; 0] by LAPACK's ratio for each column, and Q keeps inner products. */
function expectSparseQR(S, f = sparseQR(S)) {
  const { rows: m, cols: n } = S;
  const R = f.R.toDense();
  expect([R.rows, R.cols]).toEqual([f.rank, n]);
  expect(f.permutation.toSorted().join()).toBe(range(n).join());
  expectTriangular(R);
  const A = columnsOf(S.toDense(), f.permutation);
  const sizes = columnSums(A);
  const errors = columnSums(f.applyQAdjoint(A).subtract(padded(R, m)));
  const ratios = errors.map((error, j) => ratio(error, Math.max(m, n), sizes[j], 'float64'));
  expect(Math.max(0, ...ratios)).toBeLessThan(THRESHOLD);

  const B = random(m, 3, S.dtype);
  const gramOf = (X) => times(X.adjoint(), X);
  const loss = distance(gramOf(f.applyQAdjoint(B)), gramOf(B));
  expect(ratio(loss, m, gramOf(B).norm('one'), 'float64')).toBeLessThan(THRESHOLD);
  return f;
}

function padded(R, rows) {
  const parts = R.dtype === 'complex128' ? 2 : 1;
  const [from, data] = [R.toColumnMajor(), new Float64Array(parts * rows * R.cols)];
  for (let j = 0; j < R.cols; j++) {
    data.set(from.subarray(parts * j * R.rows, parts * (j + 1) * R.rows), parts * j * rows);
  }
  return Matrix.fromColumnMajor(data, rows, R.cols, { dtype: R.dtype });
}

/** Aᴴ(b − Ax) is at the level of rounding, for problems too large to compare. */
function expectOptimal(S, x, b) {
  const norm = (v) => Math.sqrt(v.reduce((sum, entry) => sum + entry * entry, 0));
  const residual = S.multiply(x).map((entry, i) => b[i] - entry);
  const size = norm(S.toCSR().values) / Math.sqrt(S.cols);
  const scale = size * (size * norm(x) + norm(b));
  expect(
    ratio(norm(S.transpose().multiply(residual)), Math.sqrt(S.cols), scale, 'float64'),
  ).toBeLessThan(THRESHOLD);
}

/** 1 on the diagonal and −1 above: no small pivot, yet σₙ is about 2⁻ⁿ. */
const hiddenDependence = (n, first = 0) =>
  range(n).map((i) => range(n - i).map((k) => [first + i + k, k === 0 ? 1 : -1]));

const shapes = fc.record({
  m: fc.nat(24),
  n: fc.nat(16),
  perRow: fc.integer({ min: 1, max: 6 }),
  seed: fc.nat(),
  ordering: fc.constantFrom('minimum-degree', 'natural'),
});

describe('the analysis', () => {
  /** The length of each row of the Cholesky factor of AᵀA, by eliminating on sets. */
  function filledLengths(rows, order) {
    const neighbours = range(order.length).map((j) => new Set([j]));
    for (const row of rows) {
      const places = row.map(([j]) => order.indexOf(j));
      for (const p of places) for (const q of places) if (q > p) neighbours[p].add(q);
    }
    return neighbours.map((set, j) => {
      for (const p of set) for (const q of set) if (j < p && p < q) neighbours[p].add(q);
      return set.size;
    });
  }

  test('counts the rows of R', () => {
    const property = fc.property(shapes, ({ m, n, perRow, seed }) => {
      const rows = randomRows(m, n, perRow, seed);
      const pattern = patternOf(SparseMatrix.csrOf(toSparse(rows, n)));
      const { order, lengths } = eliminationTree(pattern, Int32Array.from(range(n)).reverse());
      expect([...lengths]).toEqual(filledLengths(rows, order));
    });
    fc.assert(property, { seed: 1 });
  });

  // The counts are those of SuiteSparseQR 2.1 with its default ordering.
  test.skipIf(!hasData).each([
    ['illc1033', () => readSparse('illc1033'), 3019],
    ['well1850', () => readSparse('well1850'), 9214],
    ['sherman5', () => readSparse('sherman5'), 189297],
    ['orsirr_1', () => readSparse('orsirr_1'), 93936],
  ])('fills %s no more than its peer', (_, matrix, entries) => {
    expect(sparseQR(matrix()).R.nonzeros).toBeLessThan(1.15 * entries);
  });

  test('gives a permuted triangle no fill', () => {
    const draw = drawing(1);
    const n = 300;
    const rows = range(n).map((i) =>
      [i, ...range(4).map(() => i + draw(n - i))].map((j, k) => [(7 * j) % n, k ? 1 : 9]),
    );
    const S = toSparse(rows, n);
    expect(sparseQR(S).R.nonzeros).toBe(S.nonzeros);
  });

  test('puts a dense column last', () => {
    const rows = differences(900).map((row) => [
      [0, 1],
      ...row.map(([j, value]) => [j + 1, value]),
    ]);
    const f = sparseQR(toSparse([...rows, [[1, 1]], [[900, 1]]], 901));
    expect(f.permutation.at(-1)).toBe(0);
    expect(f.R.nonzeros).toBeLessThan(4 * 901);
  });

  test('cuts a very tall front, so that no work array is as large as the reflectors', () => {
    const pattern = patternOf(SparseMatrix.csrOf(toSparse(fixedEffects(40_000, [2000, 60]), 2060)));
    const { largestFront, reflectors } = analyze(pattern, 'float64').cost;
    expect(largestFront).toBeLessThan(reflectors / 8);
  });

  test.skipIf(memoryLimit() > 1e11)(
    'refuses a matrix whose empty columns alone would fill the memory',
    () => {
      const S = SparseMatrix.fromTriplets(8, 2 ** 29, [], [], []);
      for (const call of [() => sparseQR(S), () => lstsq(S, range(8))]) {
        expectError(call, 'ERR_TOO_LARGE', /536870920 rows, columns and entries/);
      }
    },
  );

  test('refuses a dense row, or a ruinous order, by its size', () => {
    const n = 200_000;
    const dense = SparseMatrix.fromCSR(
      2,
      n,
      [0, n, 2 * n],
      range(2 * n).map((k) => k % n),
      scatteredVector(2 * n),
    );
    expectError(
      () => sparseQR(dense),
      'ERR_TOO_LARGE',
      /2×200000 .* at least 20000100000 entries .* lstsqIterative/,
    );
    const star = SparseMatrix.fromTriplets(
      n,
      n,
      range(2 * n).map((k) => k >> 1),
      range(2 * n).map((k) => (k & 1) * (k >> 1)),
      scatteredVector(2 * n),
    );
    expectError(
      () => sparseQR(star, { ordering: 'natural' }),
      'ERR_TOO_LARGE',
      /have 20000100000 entries in R/,
    );
  });
});

describeBackends('sparseQR', () => {
  test('has the exact rank and the shortest solution on random patterns', () => {
    const property = fc.property(shapes, fc.nat(3), ({ m, n, perRow, seed, ordering }, extra) => {
      const draw = drawing(seed);
      let rows = randomRows(m, n, perRow, seed);
      for (let j = n; j < n + extra && n > 0; j++) {
        rows = withCombination(rows, j, [[draw(n), 2], [draw(n), -1]]); // prettier-ignore
      }
      const S = toSparse(rows, n + extra);
      const f = expectSparseQR(S, sparseQR(S, { ordering }));
      if (m === 0 || n === 0) return;
      const [A, b] = [S.toDense().toArray(), scatteredVector(m)];
      expect(f.rank).toBe(exactRank(A));
      if (f.rank > 0) expect(relativeDistance(f.solve(b), pinv(A).multiply(b))).toBeLessThan(1e-11);
    });
    fc.assert(property, { seed: 2, numRuns: 60 });
  });

  test('takes complex matrices, and a complex b with a real one', () => {
    const property = fc.property(shapes, fc.boolean(), ({ m, n, perRow, seed }, isComplex) => {
      const S = toSparse(
        randomRows(m + 1, n + 1, perRow, seed, isComplex),
        n + 1,
        isComplex ? 'complex128' : 'float64',
      );
      const [f, B] = [expectSparseQR(S), random(m + 1, 2, 'complex128')];
      expect(f.rank).toBe(rank(S));
      expect(relativeDistance(f.solve(B), pinv(S).multiply(B))).toBeLessThan(1e-11);
    });
    fc.assert(property, { seed: 3, numRuns: 15 });
  });
});

describeSparse('sparseQR', ({ backend }) => {
  const files = hasData
    ? readdirSync(dataPath('matrices')).filter((file) => /(?<!rhs1)\.mtx$/.test(file))
    : [];
  test.each(files.map((file) => file.slice(0, -4)))('solves %s', (name) => {
    const S = readSparse(name);
    const f = sparseQR(S);
    expect(f.rank).toBe(name === 'gent113' ? 107 : Math.min(S.rows, S.cols));
    if (S.rows < 500) expectSparseQR(S, f);
    if (S.dtype === 'complex128') return;
    const b = scatteredVector(S.rows);
    expectOptimal(S, f.solve(b), b);
    if (S.rows < S.cols || f.rank < S.cols) {
      expect(relativeDistance(f.solve(b), qr(S).solve(b))).toBeLessThan(1e-9);
    }
  });

  test('gives a free network heights that sum to zero in each part', () => {
    const apart = differences(5, 4).map((row) => row.map(([j, value]) => [j + 42, value]));
    const S = toSparse([...differences(7, 6), ...apart], 64);
    const [f, b] = [expectSparseQR(S), scatteredVector(S.rows)];
    expect(f.rank).toBe(60);
    const x = f.solve(b);
    expectOptimal(S, x, b);
    for (const part of [x.subarray(0, 42), x.subarray(42, 62), x.subarray(62)]) {
      expect(Math.abs(part.reduce((a, b) => a + b))).toBeLessThan(1e-13);
    }
  });

  test('folds more dependent rows into a front than it has columns', () => {
    const points = 12 * 12;
    const copies = (row) =>
      [0, 1, 2].flatMap((k) => row.map(([j, value]) => [j + k * points, (k + 1) * value]));
    const rows = differences(12, 12);
    const S = toSparse([...rows, ...rows, ...rows].map(copies), 3 * points);
    const f = expectSparseQR(S);
    expect(SparseQR.stateOf(f).factors.Q.folds.some(({ reflectors }) => reflectors)).toBe(true);
    expect(f.rank).toBe(points - 1);
    const b = scatteredVector(S.rows);
    const heights = sparseQR(toSparse([...rows, ...rows, ...rows], points)).solve(b);
    const shared = [1, 2, 3].flatMap((k) => [...heights].map((height) => (k * height) / 14));
    expect(relativeDistance(f.solve(b), shared)).toBeLessThan(1e-13);
  });

  test.each([1, 3])('finds %i dependences that no pivot shows', (count) => {
    const S = toSparse(
      range(count).flatMap((k) => hiddenDependence(70, 70 * k)),
      70 * count,
    );
    const [f, b] = [expectSparseQR(S), scatteredVector(S.rows)];
    expect(f.rank).toBe(69 * count);
    expect(relativeDistance(f.solve(b), qr(S).solve(b))).toBeLessThan(1e-12);
  });

  test('finds one whose inverse overflows', () => {
    const n = 1500;
    const rows = [...differences(n).map(([[j]]) => [[j, 1], [j + 1, -2]]), [[n - 1, 1]]]; // prettier-ignore
    const [S, b] = [toSparse(rows, n), scatteredVector(n)];
    const f = sparseQR(S);
    expect(f.rank).toBe(n - 1);
    expectOptimal(S, f.solve(b), b);
  });

  test('says so when too many dependences hide behind one another', () => {
    const [size, count] = [60, 40];
    const chain = (k) =>
      range(size).map((i) => [
        [k * size + i, 1],
        ...(i + 1 < size ? [[k * size + i + 1, -2]] : [[size * count, 1]]),
      ]);
    const S = toSparse([...range(count).flatMap(chain), [[size * count, 1]]], size * count + 1);
    expectError(() => sparseQR(S), 'ERR_NO_CONVERGENCE', /rank .* in doubt/);
  });

  test.each([1e10, 2 ** 500, 2 ** -1000])(
    'lets no unit of %d decide the rank or spoil x',
    (unit) => {
      const scaled = (rows) =>
        rows.map((row) => row.map(([j, value]) => [j, j % 3 ? value : value * unit]));
      const rows = withCombination(randomRows(30, 8, 4, 5), 8, [[0, 2]]);
      const [S, b] = [toSparse(scaled(rows), 9), scatteredVector(30)];
      const f = expectSparseQR(S);
      expect(f.rank).toBe(8);
      expect(
        exactFit(S.toDense().toArray(), b, { ridge: VANISHING }).error(f.solve(b)),
      ).toBeLessThan(1e-13);
    },
  );

  test('finds the shortest solution of a wide system through its adjoint', () => {
    const S = toSparse([...differences(9, 8), [[0, 1]]], 72).transpose();
    const [f, b] = [expectSparseQR(S), scatteredVector(72)];
    expect(relativeDistance(f.solve(b), pinv(S).multiply(b))).toBeLessThan(1e-13);
    expect(SparseQR.stateOf(f).nullSpace).toBeUndefined();
  });

  test('widens float32, and judges its rank by the digits it had', () => {
    const S = toSparse(withCombination(randomRows(30, 6, 4, 1), 6, [[0, 0.1], [1, 0.7]]), 7, 'float32'); // prettier-ignore
    const f = sparseQR(S);
    expect([f.rank, f.R.dtype]).toEqual([6, 'float64']);
    expect(f.solve(new Float32Array(30))).toBeInstanceOf(Float64Array);
  });

  test('refactors with the same analysis, unless a singleton has vanished', () => {
    const analysisOf = (f) => SparseQR.stateOf(f).factors.R.analysis;
    const S = toSparse([[[9, 2], [0, 1], [4, 1]], ...differences(3, 3)], 10); // prettier-ignore
    const { pointers, indices, values } = S.toCSR();
    const first = sparseQR(S);
    for (const [changed, isReused] of [
      [values.map((value, k) => value * (k + 1)), true],
      [values.with(2, 0), false],
    ]) {
      const f = expectSparseQR(
        SparseMatrix.fromCSR(S.rows, 10, pointers, indices, changed),
        first.refactor(changed),
      );
      expect(analysisOf(f) === analysisOf(first)).toBe(isReused);
    }
    expectSparseQR(S, first);
  });

  test('keeps an order of its caller', () => {
    const S = toSparse([...differences(6), [[0, 1]]], 6);
    const ordering = [5, 4, 3, 2, 1, 0];
    expect([...expectSparseQR(S, sparseQR(S, { ordering })).permutation]).toEqual(ordering);
    expect([...sparseQR(S.toDense(), { ordering: 'natural' }).permutation]).toEqual(range(6));
  });

  const triangular = (n) => range(n).map((i) => [[i, 3], [(i + 1) % n, +(i + 1 < n)], [Math.min(n - 1, i + 5), 1]]).map((row) => row.filter(([, value]) => value)); // prettier-ignore
  test.each([
    ['a cube', differences(5, 4, 4), 80],
    ['fixed effects', fixedEffects(4000, [40, 30]), 70],
    [
      'a few singletons',
      [
        ...triangular(20).slice(0, 15),
        ...randomRows(40, 9, 4, 1).map((row) => row.map(([j, value]) => [j + 15, value])),
      ],
      24,
    ],
    ['many singletons', triangular(300), 300],
    ['complex entries', randomRows(90, 40, 5, 1, true), 40],
  ])('gives the norms of the rows of R⁻¹ for %s', (name, rows, n) => {
    const f = sparseQR(toSparse(rows, n, name.startsWith('complex') ? 'complex128' : 'float64'));
    const inverse = pinv(columnsOf(f.R.toDense(), range(f.rank)));
    const expected = range(f.rank).map((i) => rowsOf(inverse, [i]).norm('frobenius'));
    const found = inverseRowNorms(SparseQR.stateOf(f).factors.R);
    expect(Math.max(...expected.map((norm, i) => Math.abs(found[i] / norm - 1)))).toBeLessThan(
      1e-12,
    );
  });

  test.runIf(backend === 'native')('has the same bits on any number of threads', () => {
    const S = toSparse(differences(16, 15, 14), 3360);
    const results = [1, 2, 5].map((threads) => {
      configure({ threads });
      return sparseQR(S).solve(scatteredVector(S.rows)).join();
    });
    expect(new Set(results).size).toBe(1);
  });
});

test('refuses bad arguments', () => {
  const S = toSparse(differences(3), 3);
  const f = sparseQR(S);
  expect(String(f)).toBe('SparseQR of a 2×3 float64 matrix of rank 2');
  for (const [action, code, message] of [
    [() => sparseQR('S'), 'ERR_INVALID_ARGUMENT', /A must be/],
    [() => sparseQR([[NaN]]), 'ERR_NOT_FINITE', /A\[0\]\[0\]/],
    [() => sparseQR(S, { order: 'natural' }), 'ERR_INVALID_ARGUMENT', /valid ones are ordering/],
    [
      () => sparseQR(S, { ordering: 'metis' }),
      'ERR_INVALID_ARGUMENT',
      /'minimum-degree', 'natural'/,
    ],
    [() => sparseQR(S, { ordering: [0, 1] }), 'ERR_SHAPE', /ordering has 2 entries/],
    [() => sparseQR(S, { ordering: [0, 1, 1] }), 'ERR_INVALID_ARGUMENT', /column 1 twice/],
    [() => sparseQR(S, { ordering: [0, 1.5, 2] }), 'ERR_INVALID_ARGUMENT', /ordering\[1\]/],
    [() => sparseQR(S, { ordering: [0, 1, 3] }), 'ERR_INVALID_ARGUMENT', /from 0 to 2/],
    [() => f.solve([1]), 'ERR_SHAPE', /needs 2/],
    [() => f.solve([1, Infinity]), 'ERR_NOT_FINITE', /b\[1\]/],
    [() => f.applyQAdjoint([1, 2, 3]), 'ERR_SHAPE', /B has 3/],
    [() => f.refactor([1, 2, 3]), 'ERR_SHAPE', /needs 4 to match the stored entries/],
    [() => f.refactor([1, 2, 3, NaN]), 'ERR_NOT_FINITE', /values\[3\]/],
    [() => sparseQR([[1e-300]]).solve([1e300]), 'ERR_NOT_FINITE', /solution overflows/],
    [() => sparseQR([[1.5e308], [1.5e308]]).R, 'ERR_NOT_FINITE', /triangular factor overflows/],
  ]) {
    expectError(action, code, message);
  }
});
