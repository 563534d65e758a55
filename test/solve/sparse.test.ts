import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Fit, lstsq, solve, SparseMatrix } from '../../src/index';
import { parseMatrixMarket } from '../../src/io/index';
import { random, range } from '../factor/support';
import { describeBackends } from '../support/backends';
import { execute } from '../support/processes';
import { dataPath, hasData } from '../support/data';
import { expectError } from '../support/errors';
import {
  describeSparse,
  differences,
  fixedEffects,
  randomRows,
  relativeDistance,
  scatteredVector,
  toSparse,
  withCombination,
} from '../support/sparse';
import { exactFit, VANISHING } from './exact';
import {
  expectAsDense,
  expectRightFit,
  isSparseFit,
  preferringSparse,
  randomFits,
  sparseFit,
  U,
} from './sparse-fits';

const POINTS = 12 * 10;
const NETWORK = differences(12, 10);
const shifted = (rows, by) => rows.map((row) => row.map(([j, value]) => [j + by, value]));
const sumOf = (count, first = 0) => range(count).map((j) => [first + j, 1]);
const weighing = (count, heavy = {}) => range(count).map((i) => heavy[i] ?? 1 + (i % 5) / 3);
const hasBorder = (fit) => Fit.stateOf(fit).root.R.kind === 'bordered';

function expectSameFit(rows, cols, options?) {
  const [S, b] = [toSparse(rows, cols), scatteredVector(rows.length)];
  const fit = sparseFit(S, b, options);
  expectAsDense(fit, S, b, options);
  return fit;
}

describeBackends('lstsq of a SparseMatrix', () => {
  test('is the exact fit, with the statistics of the dense one, in every form', () => {
    const samples = fc.sample(randomFits, { seed: 1, numRuns: 15 });
    expect(samples.filter(expectRightFit).length).toBeGreaterThan(0.8 * samples.length);
  });
});

describeSparse('lstsq of a SparseMatrix', () => {
  test.each([
    ['a free network', NETWORK, POINTS],
    [
      'two networks and two idle points',
      [...NETWORK, [], ...shifted(differences(5, 4), POINTS + 1)],
      POINTS + 22,
    ],
    [
      'fixed effects with an intercept',
      shifted(fixedEffects(500, [60, 9]), 1).map((row) => [[0, 1], ...row]),
      70,
    ],
  ])('gives the shortest solution of %s, weighted or not', (_, rows, cols) => {
    expect(expectSameFit(rows, cols).method).toBe('cod');
    expectSameFit(rows, cols, { weights: weighing(rows.length) });
  });

  test.each([1, 1e12, 1e40])('keeps every digit beside a datum of weight %d', (weight) => {
    for (const datum of [
      [[7, 1]],
      sumOf(POINTS),
      [
        [7, 1],
        [50, 1],
      ],
    ]) {
      const fit = expectSameFit([datum, ...NETWORK], POINTS, {
        weights: weighing(1 + NETWORK.length, { 0: weight }),
      });
      expect(hasBorder(fit)).toBe(weight > 1 || datum.length > 2);
      if (datum.length === 1) {
        const sigma = fit.residualNorm / Math.sqrt(fit.degreesOfFreedom);
        expect(fit.standardErrors()[7]).toBeLessThan(sigma * (1.001 / Math.sqrt(weight) + 1e-15));
      }
    }
  });

  test('sets dense rows aside, whether they settle the rank, part of it or none', () => {
    const two = [...NETWORK, ...shifted(NETWORK, POINTS)];
    const alternating = range(2 * POINTS).map((j) => [j, j % 2 ? 1 : -1]);
    for (const [border, rank] of [
      [[sumOf(2 * POINTS)], 2 * POINTS - 1],
      [[alternating], 2 * POINTS - 2],
      [[sumOf(2 * POINTS), sumOf(200), sumOf(2 * POINTS), alternating], 2 * POINTS],
    ]) {
      const fit = expectSameFit([...border, ...two], 2 * POINTS);
      expect([fit.rank, hasBorder(fit)]).toEqual([rank, true]);
    }
  });

  test('meets constraints, and gives their multipliers, covariance and condition', () => {
    const unit = (j) => range(POINTS).map((k) => +(k === j));
    const ones = range(POINTS).fill(1);
    const [S, b] = [toSparse(NETWORK, POINTS), scatteredVector(NETWORK.length)];
    for (const [C, d] of [
      [[ones], [0]],
      [
        [unit(0), unit(99), unit(0), ones],
        [100, 103, 100, 12e3],
      ],
    ]) {
      const options = { constraints: { C, d }, weights: weighing(S.rows) };
      const [fit, dense] = [
        expectSameFit(NETWORK, POINTS, options),
        lstsq(S.toDense(), b, options),
      ];
      expect(relativeDistance(fit.covariance(), dense.covariance())).toBeLessThan(1e-12);
      expect(fit.cond / dense.cond).toBeCloseTo(1, 10);
      const force = (found) =>
        range(POINTS).map((j) => C.reduce((sum, row, i) => sum + row[j] * found.multipliers[i], 1));
      expect(relativeDistance(force(fit), force(dense))).toBeLessThan(1e-13);
    }
    const contradiction = { constraints: { C: [ones, ones], d: [0, 1] } };
    expectError(() => sparseFit(S, b, contradiction), 'ERR_INFEASIBLE');
  });

  test('takes complex and float32 data, and many right-hand sides', () => {
    const complex = toSparse([...randomRows(150, 110, 4, 1, true), sumOf(110)], 112, 'complex128');
    const real = toSparse(NETWORK, POINTS);
    for (const [S, dtype] of [
      [complex, 'float64'],
      [complex, 'complex128'],
      [real, 'complex128'],
    ]) {
      const B = random(S.rows, 3, dtype);
      expectAsDense(sparseFit(S, B), S, B);
    }
    const b = Float32Array.from(scatteredVector(real.rows));
    const single = sparseFit(toSparse(NETWORK, POINTS, 'float32'), b);
    expect(single.x).toEqual(Float32Array.from(sparseFit(real, Float64Array.from(b)).x));
  });

  test('leaves out rows of weight zero, and gives a basic or an unrefined solution', () => {
    const [S, b] = [toSparse(NETWORK, POINTS), scatteredVector(NETWORK.length)];
    const weights = weighing(S.rows, { 3: 0 });
    const fit = sparseFit(S, b.with(3, NaN), { weights });
    expect(fit.x).toEqual(sparseFit(S, b, { weights }).x);
    expect(fit.residual.findIndex(Number.isNaN)).toBe(3);
    expectError(() => sparseFit(S, b.with(4, NaN), { weights }), 'ERR_NOT_FINITE', /b\[4\]/);

    const basic = sparseFit(S, b, { solution: 'basic', weights });
    expect(basic.x.filter((entry) => entry === 0)).toHaveLength(1);
    expect([basic.residualNorm / fit.residualNorm, basic.estimable.includes(1)]).toEqual([
      expect.closeTo(1, 14),
      false,
    ]);
    const rough = sparseFit(S, b, { refine: false, weights });
    expect(rough.errorBound).toBeGreaterThan(100 * U);
    expect(relativeDistance(rough.x, fit.x)).toBeLessThan(rough.errorBound);
  });

  test('gives the shortest solution of a wide system, and the unknowns that it determines', () => {
    const flows = toSparse(
      [
        ...NETWORK,
        [],
        [[0, 1]],
        [[POINTS, 2]],
        [
          [POINTS, 1],
          [5, 1],
        ],
      ],
      POINTS + 1,
    ).transpose();
    const b = scatteredVector(flows.rows);
    for (const options of [undefined, { weights: weighing(flows.rows) }]) {
      const fit = sparseFit(flows, b, options);
      expect(Fit.stateOf(fit).wide).toBeDefined();
      expectAsDense(fit, flows, b, options);
      expect(fit.cond / lstsq(flows.toDense(), b, options).cond).toBeCloseTo(1, 10);
    }
    const bridged = toSparse([...NETWORK, [[0, 1]]], POINTS).transpose();
    expect([...sparseFit(bridged, b.subarray(1)).estimable].indexOf(1)).toBe(NETWORK.length);
    expectAsDense(sparseFit(flows, b, { ridge: 0.01 }), flows, b, { ridge: 0.01 });
  });

  test.each([1e9, 2 ** 400, 2 ** -700])('lets no unit of %d decide the rank', (unit) => {
    const rows = withCombination(randomRows(30, 8, 4, 5), 8, [[0, 2]]);
    const S = toSparse(
      rows.map((row) => row.map(([j, value]) => [j, j % 3 ? value : value * unit])),
      9,
    );
    const b = scatteredVector(30);
    const fit = preferringSparse(() => lstsq(S, b));
    expect(fit.rank).toBe(8);
    expect(exactFit(S.toDense().toArray(), b, { ridge: VANISHING }).error(fit.x)).toBeLessThan(
      fit.errorBound,
    );
    expect(fit.errorBound).toBeLessThan(40 * U);
  });

  test('promises no digit where columns depend on each other only to within rounding', () => {
    const rows = withCombination([...NETWORK, [[0, 1]]], POINTS, [
      [3, 0.1],
      [4, 0.7],
    ]);
    const [S, b] = [toSparse(rows, POINTS + 1), scatteredVector(rows.length)];
    const fit = sparseFit(S, b);
    expect([fit.rank, fit.errorBound]).toEqual([POINTS, Infinity]);
    expect(fit.warnings.map(({ columns }) => columns)).toEqual([[3, 4, POINTS], []]);
    expect(relativeDistance(fit.x, lstsq(S.toDense(), b).x)).toBeLessThan(1e-13);
  });

  test('leaves to the dense routes what it cannot certify, or was not made for', () => {
    const rows = [...differences(20, 14), [[0, 1]]];
    const [S, b] = [toSparse(rows, 280), scatteredVector(rows.length)];
    // More heavy rows than can be set aside, and fewer than would leave the median among them.
    const weights = range(S.rows).map((i) => (i < 260 ? 1e40 : 1));
    for (const options of [
      { weights },
      { weights: weights.with(0, 1e200) },
      { method: 'qr' },
      { rcond: 1e-9 },
    ]) {
      const fit = preferringSparse(() => lstsq(S, b, options));
      expect([isSparseFit(fit), fit.rank]).toEqual([false, 280]);
    }
  });

  test('keeps a bound above rounding level sooner than make a large A dense', () => {
    const S = toSparse(differences(80, 75), 6000);
    const { errorBound } = sparseFit(S, scatteredVector(S.rows), { ridge: 1e-20 });
    expect(errorBound).toBeGreaterThan(34 * U);
    expect(errorBound).toBeLessThan(Math.sqrt(U));
  });

  test('solves a square system whatever the scale of its rows, or says that it is singular', () => {
    const rows = [[[0, 1]], ...differences(150), []];
    const b = scatteredVector(150);
    let height = 0;
    const heights = b.map((step) => (height += Math.round(8 * step)));
    const factor = (i) => 2 ** (i % 2 ? 200 : -200);
    const uneven = toSparse(
      rows.slice(0, -1).map((row, i) => row.map(([j, value]) => [j, value * factor(i)])),
      150,
    );
    expect(
      preferringSparse(() =>
        solve(
          uneven,
          b.map((step, i) => Math.round(8 * step) * factor(i)),
        ),
      ),
    ).toEqual(heights);
    expectError(
      () => preferringSparse(() => solve(toSparse(rows.slice(1), 150), b)),
      'ERR_SINGULAR',
      /rank 149 of 150/,
    );
  });
});

test.skipIf(!hasData).each(['illc1033', 'west0479', 'gent113', 'lp_share1b'])(
  '%s is fitted as by the dense routes',
  (name) => {
    const S = parseMatrixMarket(readFileSync(dataPath('matrices', `${name}.mtx`)));
    const b = scatteredVector(S.rows);
    expectAsDense(sparseFit(S, b), S, b);
  },
);

test('the sparse route is taken where it pays', () => {
  const isTaken = (S) => isSparseFit(lstsq(S, scatteredVector(S.rows)));
  expect(isTaken(toSparse(differences(25, 25), 625))).toBe(true);
  expect(isTaken(toSparse(differences(4, 4), 16))).toBe(false);
  const { values } = toSparse([range(30_000).map((j) => [j, Math.sin(j * j)])], 30_000).toCSR();
  expect(
    isTaken(
      SparseMatrix.fromTriplets(
        300,
        100,
        range(30_000).map((k) => k % 300),
        range(30_000).map((k) => Math.floor(k / 300)),
        values,
      ),
    ),
  ).toBe(false);
});

test('the levelling example gives each height with a standard error that covers it', () => {
  const { stdout, stderr } = execute([process.execPath, 'examples/levelling.mjs', '30']);
  expect(stdout.split('\n').slice(0, 2)).toEqual([
    'mark,height (m),standard error (mm)',
    '0,120.0000,0.00',
  ]);
  expect(stdout.trim().split('\n')).toHaveLength(901);
  expect(stderr).toMatch(
    /900 marks from 1740 sections, at (1\.9|2\.0|2\.1) mm.*\n(99|100)% are within/,
  );
});
