/** Sparse fits by the thousand, on every reference matrix, and at sizes that no dense route can take. */
import { readdirSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { lstsq, lstsqNonlinear, SparseMatrix } from '../../src/index';
import { parseMatrixMarket } from '../../src/io/index';
import { expectAsDense, expectRightFit, randomFits, sparseFit, U } from '../solve/sparse-fits';
import { dataPath, hasData } from '../support/data';
import { expectError } from '../support/errors';
import {
  differences,
  drawing,
  relativeDistance,
  scatteredVector,
  toSparse,
} from '../support/sparse';

const list = (Type, length, entry) => Type.from({ length }, (_, k) => entry(k));
const worstRatio = (found, expected) =>
  found.reduce((most, value, j) => Math.max(most, Math.abs(value / expected(j) - 1)), 0);

test('random problems have their exact fits', () => {
  const samples = fc.sample(randomFits, { seed: 2, numRuns: 200 });
  expect(samples.filter(expectRightFit).length).toBeGreaterThan(0.9 * samples.length);
});

const files = hasData
  ? readdirSync(dataPath('matrices')).filter((file) => /(?<!rhs1)\.mtx$/.test(file))
  : [];
test.each(files)('%s is fitted as by the dense routes', (file) => {
  const S = parseMatrixMarket(readFileSync(dataPath('matrices', file)));
  const b = scatteredVector(S.rows);
  if (S.cols < 2000) return expectAsDense(sparseFit(S, b), S, b);
  // sherman5 is square, and the dense routes would take most of this file's time.
  const fit = sparseFit(S, b);
  const { pointers, indices, values } = S.toCSR();
  const sizes = SparseMatrix.fromCSR(S.rows, S.cols, pointers, indices, values.map(Math.abs));
  const [terms, fitted] = [sizes.multiply(fit.x.map(Math.abs)), S.multiply(fit.x)];
  expect(b.every((entry, i) => Math.abs(entry - fitted[i]) <= 30 * U * terms[i])).toBe(true);
  expect(fit.errorBound).toBeLessThan(4 * U);
});

test('a line of a million points, levelled there and back, has the heights and errors of theory', () => {
  const n = 1e6;
  // Section j joins points j − 1 and j, and the first starts from height 0.
  const rows = list(Int32Array, 4 * n - 2, (k) => (k < 2 ? k : (k + 2) >> 1));
  const columns = list(Int32Array, 4 * n - 2, (k) => (k < 2 ? 0 : ((k + 2) >> 2) - (k % 2)));
  const S = SparseMatrix.fromTriplets(
    2 * n,
    n,
    rows,
    columns,
    list(Float64Array, 4 * n - 2, (k) => (k < 2 || k % 2 === 0 ? 1 : -1)),
  );
  const fit = lstsq(
    S,
    list(Float64Array, 2 * n, (i) => (i % 2 ? 2 : 4)),
  );
  expect(worstRatio(fit.x, (j) => 3 * (j + 1))).toBe(0);
  expect(fit.errorBound).toBeLessThan(4 * U);
  expect(worstRatio(fit.standardErrors(), (j) => Math.sqrt(j + 1))).toBeLessThan(1e-9);
});

test('a free network of 40,000 points has the spectrum of a grid, by any datum', () => {
  const side = 200;
  const rows = differences(side, side);
  const [S, b] = [toSparse(rows, side ** 2), scatteredVector(rows.length)];
  const free = lstsq(S, b);
  expect([free.rank, free.errorBound < 40 * U]).toEqual([side ** 2 - 1, true]);

  const eigenvalue = (k) => 4 * Math.sin((Math.PI * k) / (2 * side)) ** 2;
  const trace = list(
    Float64Array,
    side ** 2,
    (k) => k && 1 / (eigenvalue(k % side) + eigenvalue(Math.floor(k / side))),
  ).reduce((a, b) => a + b);
  const variance = free.standardErrors().reduce((sum, error) => sum + error ** 2, 0);
  expect(variance / trace / (free.residualNorm ** 2 / free.degreesOfFreedom)).toBeCloseTo(1, 10);
  // An estimate from below, within 20%.
  const shortfall = 1 - free.cond / Math.sqrt((2 * eigenvalue(side - 1)) / eigenvalue(1));
  expect([shortfall > -1e-10, shortfall < 0.2]).toEqual([true, true]);

  const sum = list(Array, side ** 2, (j) => [j, 1]);
  const withRow = toSparse([...rows, sum], side ** 2);
  for (const fit of [
    lstsq(S, b, { constraints: { C: [sum.map(() => 1)], d: [0] } }),
    lstsq(withRow, [...b, 0], {
      weights: list(Array, withRow.rows, (i) => (i < S.rows ? 1 : 1e20)),
    }),
  ]) {
    expect(fit.errorBound).toBeLessThan(40 * U);
    expect(relativeDistance(fit.x, free.x)).toBeLessThan(fit.errorBound + free.errorBound);
    expect(relativeDistance(fit.standardErrors(), free.standardErrors())).toBeLessThan(1e-10);
  }

  // The flows along its edges, which are the adjoint problem, have dependent rows.
  const flows = lstsq(
    S.transpose(),
    S.transpose()
      .multiply(b)
      .map((excess) => excess + 1),
  );
  expect([flows.rank, flows.residualNorm]).toEqual([side ** 2 - 1, expect.closeTo(side, 10)]);
  expect(relativeDistance(flows.x, S.multiply(free.x))).toBeLessThan(1e-12);
  expectError(() => flows.standardErrors(), 'ERR_TOO_LARGE', /wide sparse fit/);
});

test('twenty thousand separate pairs, among as many idle unknowns, cost no more than one network', () => {
  const rows = list(Array, 40_000, (i) => [
    [3 * (i >> 1), 1],
    [3 * (i >> 1) + 1, -1],
  ]);
  const padding = list(Array, 20_000, () => []);
  const fit = lstsq(
    toSparse([...rows, ...padding], 60_000),
    list(Float64Array, 60_000, (i) => (i < 40_000 ? 1 + 2 * (i % 2) : 0)),
  );
  expect([...fit.x.subarray(-3), fit.rank]).toEqual([1, -1, 0, 20_000]);
  expect([...fit.standardErrors().subarray(-3)]).toEqual(
    [8 ** -0.5, 8 ** -0.5, 0].map((error) => expect.closeTo(error, 12)),
  );
  expect(fit.warnings).toHaveLength(20_001);
});

test('a random pattern, which would fill in, is refused with its size', () => {
  const [m, n, draw] = [300_000, 100_000, drawing(1)];
  const columns = list(Int32Array, 4 * m, () => draw(n));
  const S = SparseMatrix.fromCSR(
    m,
    n,
    list(Int32Array, m + 1, (i) => 4 * i),
    columns,
    scatteredVector(4 * m),
  );
  expectError(
    () => lstsq(S, scatteredVector(m)),
    'ERR_TOO_LARGE',
    /\d{10} entries .* lstsqIterative/,
  );
});

test('a Jacobian that no dense array could hold is fitted', () => {
  const n = 50_000;
  const places = Int32Array.from({ length: n + 1 }, (_, j) => j);
  const jacobian = (x) =>
    SparseMatrix.fromCSR(
      n,
      n,
      places,
      places.subarray(0, n),
      x.map((value) => 2 * value),
    );
  const squares = (x, out) => x.forEach((value, j) => (out[j] = value * value - 4));
  const start = new Float64Array(n).fill(2.001);
  expect(
    lstsqNonlinear(squares, start, { rows: n, jacobian }).x.every((value) => value === 2),
  ).toBe(true);
});
