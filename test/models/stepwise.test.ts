import { expect, it } from 'vitest';
import { gaussian } from '../../src/gallery/index';
import { lstsq, Matrix, stepwise } from '../../src/index';
import { describeBackends, DTYPES } from '../support/backends';
import { expectError } from '../support/errors';
import {
  apply,
  autoregressive,
  distance,
  lowRank,
  normals,
  randomRows,
  range,
} from '../solve/problems';

/** Forward selection that fits every candidate afresh. */
function byTrial(A, b, options, count = A[0].length) {
  const objective = (columns) => {
    const fit = lstsq(
      A.map((row) => columns.map((j) => row[j])),
      b,
      options,
    );
    return Math.hypot(fit.residualNorm, Math.sqrt(options.ridge ?? 0) * fit.x.norm());
  };
  const [order, history] = [[], []];
  while (order.length < count) {
    const norms = A[0].map((_, j) => (order.includes(j) ? Infinity : objective([...order, j])));
    history.push(Math.min(...norms));
    order.push(norms.indexOf(history.at(-1)));
  }
  return { order, history };
}

describeBackends('stepwise', () => {
  const forms = [
    {},
    { weights: range(12) },
    { errorCovariance: autoregressive(12, 0.8), ridge: 2 },
  ];

  it.each(DTYPES)('takes the best column at every step in %s', (dtype) => {
    const A = gaussian(12, 5, { dtype }).multiply(gaussian(5, 5, { dtype, seed: 1 }));
    const b = gaussian(12, 2, { dtype, seed: 2 });
    for (const options of forms) {
      const fit = stepwise(A, b, options);
      const { order, history } = byTrial(A.toArray(), b, options);
      expect([Array.from(fit.order), fit.x.dtype]).toEqual([order, dtype]);
      expect(distance(fit.history.subarray(1), history)).toBeLessThan(1e-12);
      expect(fit.x.subtract(lstsq(A, b, options).x).norm()).toBeLessThan(
        dtype === 'float32' ? 1e-6 : 1e-14,
      );
    }
  });

  it('goes on past a very heavy row', () => {
    const [A, b] = [randomRows(12, 4, 1), normals(12, 2)];
    const weights = range(12).map((i) => (i === 6 ? 1e40 : 1));
    const fit = stepwise(A, b, { weights });
    expect(fit.x).toEqual(lstsq(A, b, { weights }).x);
    expect(Array.from(fit.order)).toEqual(
      byTrial(A, Matrix.from([b]).transpose(), { weights }).order,
    );
  });

  it('stops at an exact fit, whatever the units', () => {
    const A = randomRows(30, 40, 1).map((row) => row.map((a, j) => a * 1e3 ** j));
    const x = range(40).map((j) => ({ 3: 5, 17: -2 })[j] / 1e3 ** j || 0);
    const fit = stepwise(A, apply(A, x));
    expect([Array.from(fit.order), fit.rank]).toEqual([[3, 17], 2]);
    expect(fit.x[17] / x[17]).toBeCloseTo(1, 14);
  });

  it('passes over dependent columns', () => {
    const A = lowRank(12, 6, 3, 1).map((row) => [0, ...row]);
    const fit = stepwise(A, normals(12, 2));
    expect(fit.order.length).toBe(3);
    expect(fit.residualNorm).toBeCloseTo(lstsq(A, normals(12, 2)).residualNorm, 13);
    expect(stepwise(randomRows(3, 8, 1), normals(3, 2)).order.length).toBe(3);
  });

  it('stops when told', () => {
    // The columns remove 9 of 15, then 4 of 6, then 1 of 2 from the squared residual.
    const A = range(4).map((i) => range(3).map((j) => +(i === j)));
    const b = [1, 3, 2, 1];
    const chosen = (options) => Array.from(stepwise(A, b, options).order);
    expect([
      chosen({ tolerance: 0.55 }),
      chosen({ maxColumns: 1 }),
      chosen({ maxColumns: 0 }),
    ]).toEqual([[1, 2], [1], []]);
    const fit = stepwise(A, b, { maxColumns: 2 });
    expect(distance(fit.history, [15, 6, 2].map(Math.sqrt))).toBeLessThan(1e-15);
    expect(distance([...fit.x, ...fit.standardErrors()], [0, 3, 2, 0, 1, 1])).toBeLessThan(1e-15);
    expectError(() => chosen({ tolerance: 2 }), 'ERR_INVALID_ARGUMENT', /tolerance/);
  });
});
