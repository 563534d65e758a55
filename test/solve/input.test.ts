import { expect, it } from 'vitest';
import { gaussian } from '../../src/gallery/index';
import {
  Fit,
  lstsq,
  Matrix,
  polyfit,
  PolynomialFit,
  SparseMatrix,
  stepwise,
} from '../../src/index';
import { describeBackends } from '../support/backends';
import { expectError } from '../support/errors';
import { exactFit } from './exact';
import { distance, expectExact, lowRank, METHODS, normals, randomRows, range, U } from './problems';

const scaled = (rows, factor) => rows.map((row) => row.map((a, j) => a * factor(j)));
const line = [
  [1, 0],
  [1, 1],
  [1, 2],
  [1, 3],
];
const y = [1, 3, 5, 8];

describeBackends('the input of lstsq', () => {
  it.each([
    [1e290, 1e290],
    [1e-290, 1e-290],
    [1e290, 1],
    [1, 1e-290],
    [1e-150, 1e150],
    [1e307, 1e307],
    [1e-315, 1e-315],
  ])('may have A of size %d and b of size %d', (sizeOfA, sizeOfB) => {
    for (const rows of [
      randomRows(9, 3, 1),
      randomRows(2, 3, 1),
      randomRows(9, 2, 1).map(([p, q]) => [p, q, p]),
    ]) {
      const b = normals(rows.length, 2).map((entry) => entry * sizeOfB);
      const [fit, unit] = [
        expectExact(
          scaled(rows, () => sizeOfA),
          b,
        ),
        lstsq(rows, normals(rows.length, 2)),
      ];
      if (fit.degreesOfFreedom === 0) continue;
      expect(fit.residualNorm / sizeOfB / unit.residualNorm).toBeCloseTo(1, 6);
      expect(fit.standardErrors()[0] / (sizeOfB / sizeOfA) / unit.standardErrors()[0]).toBeCloseTo(
        1,
        6,
      );
    }
  });

  it.each(['auto', ...METHODS])('may have columns from 1e-150 to 1e150 under %s', (method) => {
    const [A, b] = [scaled(randomRows(9, 4, 1), (j) => 1e-150 * 1e100 ** j), normals(9, 2)];
    expect(exactFit(A, b).worstEntry(lstsq(A, b, { method }).x)).toBeLessThan(4 * U);
  });

  it('may have right-hand sides of any size side by side', () => {
    const [A, b] = [randomRows(9, 3, 1), normals(9, 2)];
    const sizes = [2 ** -900, 0, 2 ** 900];
    const fit = lstsq(
      A,
      b.map((entry) => sizes.map((size) => entry * size)),
    );
    const { x } = lstsq(A, b);
    sizes.forEach((size, j) =>
      expect(fit.x.column(j).map(Math.abs)).toEqual(x.map((entry) => Math.abs(entry * size))),
    );
    expect(fit.errorBound).toBeLessThan(4 * U);
  });

  it.each(['auto', ...METHODS])('may be empty under %s', (method) => {
    for (const [m, n, sides] of [
      [0, 0, 1],
      [0, 3, 1],
      [3, 0, 2],
      [6, 2, 0],
      [2, 6, 0],
    ]) {
      for (const options of [{}, { ridge: 1, weights: range(m) }]) {
        const b = gaussian(m, sides);
        const fit = lstsq(gaussian(m, n), b, { method, ...options });
        expect([fit.x.rows, fit.x.cols, fit.x.norm(), fit.residual.subtract(b).norm()]).toEqual([
          n,
          sides,
          0,
          0,
        ]);
        expect(fit.cond).toBeGreaterThanOrEqual(1);
      }
    }
  });

  it('may come in any layout', () => {
    const { x } = lstsq(line, y);
    const triplets = range(8).map((k) => [k >> 1, k & 1, line.flat()[k]]);
    for (const A of [
      Matrix.from(line),
      Matrix.fromRowMajor(Float64Array.from(line.flat()), 4, 2),
      {
        data: Float64Array.from(line.flat()).reverse(),
        shape: [4, 2],
        stride: [-2, -1],
        offset: 7,
      },
      SparseMatrix.fromTriplets(4, 2, ...range(3).map((k) => triplets.map((entry) => entry[k]))),
    ]) {
      expect(lstsq(A, Int32Array.from(y)).x).toEqual(x);
    }
  });

  it('is neither changed nor kept', () => {
    const forms = () => ({
      weights: Float64Array.from(range(8)),
      constraints: { C: gaussian(1, 3), d: Float64Array.of(1) },
    });
    const report = (fit) => [
      fit.x,
      fit.residual,
      fit.cond,
      fit.degreesOfFreedom && fit.standardErrors(),
    ];
    for (const rows of [randomRows(8, 3, 1), lowRank(8, 3, 2, 1)]) {
      for (const makeOptions of [
        () => ({}),
        forms,
        ...METHODS.filter((name) => /cod|lu/.test(name)).map((method) => () => ({ method })),
      ]) {
        const make = () => [Matrix.from(rows), Float64Array.from(normals(8, 2)), makeOptions()];
        const [A, b, options] = make();
        const fit = lstsq(A, b, options);
        expect([A.toArray(), b, JSON.stringify(options)]).toEqual([
          rows,
          make()[1],
          JSON.stringify(makeOptions()),
        ]);
        A.set(0, 0, 99);
        for (const vector of [b, options.weights, options.constraints?.d]) vector?.fill(7);
        expect(report(fit)).toEqual(report(lstsq(...make())));
      }
    }
  });

  it('is refused, by name, when it is bad', () => {
    const spoiled = (value) => line.map((row, i) => (i === 2 ? [1, value] : row));
    for (const value of [NaN, -Infinity]) {
      expectError(() => lstsq(spoiled(value), y), 'ERR_NOT_FINITE', /A\[2\]\[1\]/);
      expectError(() => lstsq(line, [1, value, 3, 4]), 'ERR_NOT_FINITE', /b\[1\]/);
    }
    expectError(() => lstsq(spoiled('2'), y), 'ERR_INVALID_ARGUMENT', /A\[2\]\[1\]/);
    expectError(() => lstsq(line, [1, 2]), 'ERR_SHAPE', /b has 2 entries/);
    expectError(() => lstsq([[1e-200]], [1e200]), 'ERR_NOT_FINITE', /x overflows/);
    expectError(() => lstsq(line, y).covariance(1), 'ERR_INVALID_ARGUMENT', /rhs/);
    expectError(() => new Fit(), 'ERR_INVALID_ARGUMENT', /constructor/);
  });

  it.each([
    [{ weights: [1, -1, 1, 1] }, 'ERR_INVALID_ARGUMENT', /weights\[1\] is -1/],
    [{ weights: [1, NaN, 1, 1] }, 'ERR_NOT_FINITE', /weights\[1\]/],
    [{ weights: [1] }, 'ERR_SHAPE', /weights has 1/],
    [{ weights: null }, 'ERR_INVALID_ARGUMENT', /weights/],
    [{ ridge: -1 }, 'ERR_INVALID_ARGUMENT', /ridge/],
    [{ rcond: NaN }, 'ERR_INVALID_ARGUMENT', /rcond/],
    [{ method: 'lsqr' }, 'ERR_INVALID_ARGUMENT', /'riley'/],
    [{ weight: [] }, 'ERR_INVALID_ARGUMENT', /weights/],
    [{ constraints: { C: [[1, 2]] } }, 'ERR_INVALID_ARGUMENT', /constraints\.d/],
    [{ constraints: { C: [[1]], d: [1] } }, 'ERR_SHAPE', /constraints\.C/],
    [{ constraints: { C: [[1, 2]], d: [[1, 2]] } }, 'ERR_SHAPE', /constraints\.d/],
    [{ constraints: { C: [[1, NaN]], d: [1] } }, 'ERR_NOT_FINITE', /constraints\.C\[0\]\[1\]/],
    [{ constraints: { C: [[1, 2]], d: [{ re: 1, im: 1 }] } }, 'ERR_INVALID_ARGUMENT', /complex/],
  ])('may not have the options %j', (options, code, message) => {
    expectError(() => lstsq(line, y, options), code, message);
  });
});

describeBackends('a fit', () => {
  it('is plain data that survives a structured clone', () => {
    const fit = lstsq(lowRank(8, 3, 2, 1), normals(8, 2));
    const copy = Fit.adopt(structuredClone(Fit.stateOf(fit)));
    expect([copy.x, copy.cond, copy.standardErrors()]).toEqual([
      fit.x,
      fit.cond,
      fit.standardErrors(),
    ]);
    const curve = polyfit(range(4), y, 2);
    expect(PolynomialFit.adopt(structuredClone(Fit.stateOf(curve))).predict(9)).toBe(
      curve.predict(9),
    );
  });

  it('turns into JSON', () => {
    const [fit, curve, chosen] = JSON.parse(
      JSON.stringify([lstsq(line, y), polyfit(range(4), y, 1), stepwise(line, y)]),
    );
    for (const x of [fit.x, curve.coefficients, chosen.x])
      expect(distance(x, [0.8, 2.3])).toBeLessThan(U);
    expect([fit.rank, chosen.order]).toEqual([2, [1, 0]]);
  });

  it('of a tall matrix takes under a quarter of its memory', () => {
    const [A, b] = [gaussian(40000, 16), gaussian(40000, 1, { seed: 1 }).column(0)];
    const Original = Float64Array;
    let allocated = 0;
    globalThis.Float64Array = new Proxy(Original, {
      construct(_, parameters) {
        const array = new Original(...parameters);
        allocated += array.length;
        return array;
      },
    });
    try {
      lstsq(A, b);
    } finally {
      globalThis.Float64Array = Original;
    }
    expect(allocated).toBeGreaterThanOrEqual(A.rows);
    expect(allocated).toBeLessThan((A.rows * A.cols) / 4);
  });
});
