import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { CurveFit, curveFit, lstsq, lstsqNonlinear, Matrix } from '../../src/index';
import { Random } from '../../src/kernels/random';
import { describeBackends } from '../support/backends';
import { expectError } from '../support/errors';
import { INDEPENDENT_FEATURES, sampleRecipes, table } from '../support/tables';
import { MGH } from './mgh';
import { digits } from './nist-nonlinear';

const { exp, log, sin, sqrt } = Math;

const grid = (from, to, length = 40) =>
  Array.from({ length }, (_, i) => from + ((to - from) * i) / (length - 1));

function measure(model, xs, truth, noise = 0.01) {
  const random = new Random(7);
  return xs.map((x) => model(x, truth) + noise * (random.uniform() - 0.5));
}

const decay = (x, p) => p[0] * exp(-p[1] * x) + p[2];
const decayGradient = (x, p) => [exp(-p[1] * x), -x * p[0] * exp(-p[1] * x), 1];
const peak = (x, p) => p[0] * exp(-(((x - p[1]) / p[2]) ** 2)) + p[3];
const line = (x, p) => p[0] + p[1] * x;
const dot = (row, p) => row.reduce((sum, a, j) => sum + a * p[j], 0);

const xs = grid(0, 5);
const ys = measure(decay, xs, [3, 0.7, 1]);

describeBackends('curveFit', () => {
  it.each([
    ['a start of zeros', decay, xs, [3, 0.7, 1], [0, 0, 0]],
    ['parameters of 1e9 and 1e-7', decay, grid(0, 3e7), [1e9, 1e-7, 1e8], [0, 0, 0]],
    ['values of 1e-200', decay, xs, [3e-200, 0.7, 1e-200], [1e-200, 1, 0]],
    ['values of 1e200', decay, xs, [3e200, 0.7, 1e200], [1e200, 1, 1e199]],
    [
      'a peak on a timestamp',
      peak,
      grid(1.7e9 - 5, 1.7e9 + 5),
      [2, 1.7e9 + 0.3, 1, 0.5],
      [1, 1.7e9, 2, 0],
    ],
    ['a peak on a high baseline', peak, grid(-5, 5), [2, 0.3, 1, 1e6], [1, 0, 2, 1e6]],
    ['a line in timestamps', line, grid(1.7e9, 1.7e9 + 1e4), [-1.7e8, 0.1], [0, 0]],
    [
      'an exponential in years',
      (x, p) => p[0] * exp(p[1] * x),
      grid(2000, 2020),
      [exp(-20), 0.01],
      [1, 0],
    ],
    ['an odd function from zero', (x, p) => sin(p[0] * x), grid(0, 1e7), [1e-7], [0]],
    ['a start on the edge of the domain', (x, p) => sqrt(p[0]) * x + p[1], xs, [4, 1], [0, 0]],
    [
      'trial points outside the domain',
      (x, p) => p[0] * log(x - p[1]),
      grid(1, 5),
      [2, 0.99],
      [1, -5],
    ],
    [
      'a start at a kink',
      (x, p) => p[0] * Math.abs(x - p[1]) + p[2],
      grid(0, 39),
      [2, 20.4, 1],
      [1, 30, 0],
    ],
  ])('recovers exact parameters with %s', (_, model, points, truth, start) => {
    const fit = curveFit(model, points, measure(model, points, truth, 0), start);
    expect(fit.reason).toBe('converged');
    expect(digits(fit.parameters, truth)).toBeGreaterThan(8);
  });

  it('finds the same peak at a timestamp as at zero', () => {
    const points = grid(-5, 5, 41);
    const values = measure(peak, points, [2, 0.3, 1, 0.5]);
    const near = curveFit(peak, points, values, [1, 0, 2, 0]);
    const far = curveFit(
      peak,
      points.map((x) => x + 1.7e9),
      values,
      [1, 1.7e9, 2, 0],
    );
    expect(Math.abs(far.parameters[1] - 1.7e9 - near.parameters[1])).toBeLessThan(2 ** -22);
    expect(digits(far.standardErrors(), near.standardErrors())).toBeGreaterThan(6);
  });

  it('takes longer steps for a model that rounds to float32', () => {
    const exact = curveFit(decay, xs, ys, [1, 1, 0]);
    const rounded = curveFit((x, p) => Math.fround(decay(x, p)), xs, ys, [1, 1, 0]);
    expect(rounded.converged).toBe(true);
    expect(digits(rounded.parameters, exact.parameters)).toBeGreaterThan(5);
    expect(digits(rounded.standardErrors(), exact.standardErrors())).toBeGreaterThan(3);
  });

  it('agrees with lstsq on linear models of tables, with weights', () => {
    for (const recipe of sampleRecipes(12, { from: INDEPENDENT_FEATURES })) {
      const { A, b, weights } = table({ ...recipe, heavy: 0, noise: 0.1 });
      weights[3] = 0;
      const linear = lstsq(A, b, { weights });
      const errors = linear.standardErrors();
      for (const gradient of [undefined, (row) => row]) {
        const fit = curveFit(
          dot,
          A,
          b,
          errors.map(() => 0),
          { weights, gradient },
        );
        expect([fit.reason, fit.degreesOfFreedom]).toEqual(['converged', linear.degreesOfFreedom]);
        errors.forEach((error, j) =>
          expect((fit.parameters[j] - linear.x[j]) / error).toBeCloseTo(0, 4),
        );
        expect(digits(fit.standardErrors(), errors)).toBeGreaterThan(4);
        expect(fit.residual[3]).toBeCloseTo(linear.residual[3], 5);
        expect(digits(fit.covariance().row(0), linear.covariance().row(0))).toBeGreaterThan(4);
      }
    }
  });

  it('ignores a row of no weight, even where the model is undefined', () => {
    const model = (x, p) => p[0] * log(x) + p[1];
    const weights = xs.map((x) => +(x > 0));
    const fit = curveFit(model, xs, ys, [1, 1], { weights });
    const without = curveFit(model, xs.slice(1), ys.slice(1), [1, 1]);
    expect(digits(fit.standardErrors(), without.standardErrors())).toBeGreaterThan(8);
  });

  it("gives a line the textbook's bands", () => {
    const [points, values] = [grid(1, 12, 12), measure(line, grid(1, 12, 12), [1, 2], 1)];
    const fit = curveFit(line, points, values, [0, 0]);
    const sigma = fit.residualNorm / sqrt(10);
    const leverage = 1 / 12 + (20 - 6.5) ** 2 / 143;
    const reach = (options) => {
      const { value, lower, upper } = fit.predict(20, options);
      expect(value - lower).toBeCloseTo(upper - value, 12);
      return (upper - value) / sigma;
    };
    expect(reach({})).toBeCloseTo(2.228138852 * sqrt(leverage), 8);
    expect(reach({ interval: 'observation', level: 0.99 })).toBeCloseTo(
      3.169272673 * sqrt(1 + leverage),
      8,
    );
    expect(reach({ interval: 'observation', weights: [4] })).toBeCloseTo(
      2.228138852 * sqrt(0.25 + leverage),
      8,
    );
    expect(JSON.parse(JSON.stringify(fit.predict([20]))).upper).toEqual([fit.predict(20).upper]);
  });

  it('gives the same bands with and without the gradient', () => {
    const [first, second] = [undefined, decayGradient].map((gradient) => {
      const { value, upper } = curveFit(decay, xs, ys, [1, 1, 0], { gradient }).predict([0, 2, 50]);
      return upper.map((end, i) => end - value[i]);
    });
    expect(digits(first, second)).toBeGreaterThan(7);
  });

  it.each([
    ['a product', (x, p) => p[0] * p[1] * x + p[2]],
    ['a sum', (x, p) => (p[0] + p[1]) * x + p[2]],
    ['an exponent', (x, p) => p[0] * exp(p[1]) * x + p[2]],
  ])('gives infinite errors to the two parameters of %s, and true ones to the rest', (_, model) => {
    const [fit, reduced] = [curveFit(model, xs, ys, [1, 1, 0]), curveFit(line, xs, ys, [0, 0])];
    expect([fit.reason, fit.rank, fit.degreesOfFreedom]).toEqual(['undetermined', 2, 38]);
    const error = reduced.standardErrors()[0];
    expect([...fit.standardErrors()]).toEqual([Infinity, Infinity, expect.closeTo(error, 7)]);
    expect([...fit.covariance().row(0)]).toEqual([Infinity, NaN, NaN]);
    expect(fit.predict(9).upper).toBeCloseTo(reduced.predict(9).upper, 6);
  });

  it('gives an infinite band where the data say nothing', () => {
    const fit = curveFit((x, p) => p[0] + p[1] * Math.max(x - 6, 0), xs, ys, [1, 1]);
    expect([...fit.predict([3, 7]).upper].map(Number.isFinite)).toEqual([true, false]);
  });

  const logistic = (x, p) => p[0] / (1 + exp(-p[1] * x));
  const saturation = (x, p) => p[0] * (1 - exp(-p[1] * x));
  const spike = { gradient: (x, p) => decayGradient(x, p).slice(0, 2) };
  it.each([
    ['a dead exponential', decay, grid(1, 5), ys, [1, 1000, 0], {}],
    ['the same with a gradient', decay, grid(1, 5), ys, [1, 100, 0], { gradient: decayGradient }],
    ['a peak far from the data', peak, xs, ys, [1, 100, 1, 0], {}],
    ['an exact step', logistic, grid(-3, 3), grid(-3, 3).map((x) => 2 * +(x > 0)), [1, 1], {}],
    [
      'a rate that runs away',
      (x, p) => p[0] * exp(-p[1] * x),
      xs,
      xs.map((x) => (x ? +(x > 4) / 9 : 2)),
      [1, 300],
      spike,
    ],
    ['a valley with no end', saturation, xs, xs.map((x) => x + 0.02 * x * x), [1e4, 1e-4], {}],
    ['a wrong gradient', decay, xs, ys, [1, 1, 1], { gradient: (x, p) => decayGradient(-x, p) }],
  ])('does not claim convergence for %s', (_, model, points, values, start, options) => {
    expect(curveFit(model, points, values, start, options).reason).toMatch(
      /undetermined|stagnation/,
    );
  });

  it('takes back a step that lands on a plateau', () => {
    const fit = curveFit(
      decay,
      grid(1, 5),
      measure(decay, grid(1, 5), [3, 0.7, 1], 0),
      [1, 3, 100],
    );
    expect(digits(fit.parameters, [3, 0.7, 1])).toBeGreaterThan(8);
  });

  it('meets the optimality conditions in any box, and never leaves it', () => {
    const edge = fc.constantFrom(0.5, 0.9, 1.1, 2);
    const side = fc
      .tuple(edge, edge, fc.boolean())
      .map(([a, b, isOpen]) => [Math.min(a, b), isOpen ? Infinity : Math.max(a, b)]);
    const property = fc.property(fc.tuple(side, side, side), (sides) => {
      const [lower, upper] = [0, 1].map((k) => sides.map((ends, j) => ends[k] * [3, 0.7, 1][j]));
      const model = (x, p) => {
        if (p.some((value, j) => value < lower[j] || value > upper[j]))
          throw new Error(`left the box at ${p}`);
        return decay(x, p);
      };
      const fit = curveFit(model, xs, ys, [1, 1, 0], { bounds: { lower, upper } });
      const errors = fit.standardErrors();
      expect(fit.converged).toBe(true);
      fit.predict([1]);
      fit.active.forEach((end, j) => {
        const pull = dot(
          xs.map((x) => decayGradient(x, fit.parameters)[j]),
          fit.residual,
        );
        if (end === 0) return expect(Math.abs(pull)).toBeLessThan(1e-6 * fit.residualNorm);
        expect(fit.parameters[j]).toBe(end < 0 ? lower[j] : upper[j]);
        expect(errors[j]).toBe(lower[j] === upper[j] ? 0 : NaN);
        if (lower[j] < upper[j]) expect(end * pull).toBeGreaterThan(0);
      });
    });
    fc.assert(property, { seed: 1, numRuns: 40 });
  });

  it('starts a long fit from a sample, and still fits every point', () => {
    const points = grid(0, 5, 2 ** 14);
    const values = measure(decay, points, [3, 0.7, 1], 0.1);
    const fit = curveFit(decay, points, values, [9, 0.1, 0]);
    const residuals = (p, out) => points.forEach((x, i) => (out[i] = decay(x, p) - values[i]));
    const whole = lstsqNonlinear(residuals, [9, 0.1, 0], { rows: points.length });
    expect(fit.iterations).toBeLessThan(whole.iterations / 2);
    expect(digits(fit.parameters, whole.x)).toBeGreaterThan(9);
  });

  it('fits no sample that has only a few points on a narrow peak', () => {
    const points = grid(0, 2 ** 14 - 1, 2 ** 14);
    const values = measure(peak, points, [5, 5000, 50, 1], 1);
    const start = [4, 5010, 60, 0];
    const residuals = (p, out) => points.forEach((x, i) => (out[i] = peak(x, p) - values[i]));
    const whole = lstsqNonlinear(residuals, start, { rows: points.length, maxIterations: 1 });
    const fit = curveFit(peak, points, values, start, { maxIterations: 1 });
    expect(digits(fit.parameters, whole.x)).toBeGreaterThan(5);
  });
});

describeBackends('lstsqNonlinear', () => {
  const circle = (p, out) => out.set([p[0] ** 2 + p[1] ** 2 - 4, p[0] - p[1]]);

  it('takes a Jacobian in any form, and leaves it unchanged', () => {
    const rows = (p) => [
      [2 * p[0], 2 * p[1]],
      [1, -1],
    ];
    for (const jacobian of [rows, (p) => Matrix.from(rows(p))]) {
      expect(
        digits(lstsqNonlinear(circle, [3, 1], { rows: 2, jacobian }).x, [sqrt(2), sqrt(2)]),
      ).toBeGreaterThan(14);
    }
    const A = Matrix.from(rows([1, 2]));
    lstsqNonlinear((p, out) => out.set([2 * p[0] + 4 * p[1] - 1, p[0] - p[1]]), [0, 0], {
      rows: 2,
      jacobian: () => A,
    });
    expect(A.toArray()).toEqual(rows([1, 2]));
  });

  it('knows a minimum at which the Jacobian is singular', () => {
    const [residuals, start, least] = MGH['Jennrich and Sampson'];
    const fit = lstsqNonlinear((x, out) => out.set(residuals(x)), start, { rows: 10 });
    expect([fit.converged, fit.residualNorm ** 2]).toEqual([true, expect.closeTo(least, 3)]);
  });

  it('solves fewer equations than unknowns, and a double root', () => {
    const fit = lstsqNonlinear((p, out) => (out[0] = p[0] ** 2 + p[1] ** 2 - 4), [3, 1], {
      rows: 1,
    });
    expect([fit.converged, fit.rank, Math.hypot(...fit.x)]).toEqual([
      true,
      1,
      expect.closeTo(2, 14),
    ]);
    expectError(() => fit.standardErrors(), 'ERR_SHAPE', /degrees of freedom/);
    const double = lstsqNonlinear((p, out) => (out[0] = (p[0] - 1) ** 2), [3], { rows: 1 });
    expect([double.converged, double.x[0]]).toEqual([true, expect.closeTo(1, 7)]);
  });
});

describe('the controls of a nonlinear fit', () => {
  it('report each step, and stop when told', () => {
    const steps = [];
    const fit = curveFit(decay, xs, ys, [1, 1, 0], { onIteration: (step) => steps.push(step) < 2 });
    expect([fit.reason, fit.converged, fit.iterations]).toEqual(['stopped', false, 2]);
    expect(steps[1]).toEqual({ iteration: 2, residualNorm: fit.residualNorm });
    for (const maxIterations of [0, 1]) {
      const limited = curveFit(decay, xs, ys, [1, 1, 0], { maxIterations });
      expect([limited.reason, limited.iterations]).toEqual(['limit', maxIterations]);
    }
  });

  it('trade digits for steps', () => {
    const [loose, tight] = [1e-2, 0].map((tolerance) =>
      curveFit(decay, xs, ys, [1, 1, 0], { tolerance }),
    );
    expect([loose.converged, tight.converged]).toEqual([true, true]);
    expect(loose.iterations).toBeLessThan(tight.iterations);
    expect(digits(loose.parameters, tight.parameters)).toBeGreaterThan(2);
  });

  it('keep nothing that a caller can change, and give plain JSON', () => {
    const start = Float64Array.of(1, 1, 0);
    const fit = curveFit(decay, xs, ys, start);
    const [json, before] = [JSON.parse(JSON.stringify(fit)), fit.predict(1)];
    expect(json).toMatchObject({
      parameters: [...fit.parameters],
      active: [0, 0, 0],
      converged: true,
    });
    fit.parameters.fill(0);
    expect([fit.predict(1), [...start]]).toEqual([before, [1, 1, 0]]);
    expect(fit.parameters.buffer.byteLength).toBe(24);
  });

  const fitWith = (options) => () => curveFit(decay, xs, ys, [1, 1, 0], options);
  const residualsOf = (residuals, options?) => () =>
    lstsqNonlinear(residuals, [1], { rows: 2, ...options });
  it.each([
    [
      () => curveFit((x, p) => p[0] * log(x), xs, ys, [1]),
      'ERR_NOT_FINITE',
      /xs\[0\] \(0\) is -Infinity at the start/,
    ],
    [
      () => curveFit(() => undefined, xs, ys, [1]),
      'ERR_INVALID_ARGUMENT',
      /xs\[0\] must be a number/,
    ],
    [() => curveFit(decay, xs, ys.with(2, NaN), [1, 1, 0]), 'ERR_NOT_FINITE', /ys\[2\]/],
    [() => curveFit(decay, xs.with(2, '1'), ys, [1, 1, 0]), 'ERR_INVALID_ARGUMENT', /xs\[2\]/],
    [() => curveFit(dot, [[1], null], [1, 2], [1]), 'ERR_INVALID_ARGUMENT', /xs\[1\]/],
    [() => curveFit(decay, xs, ys.slice(1), [1, 1, 0]), 'ERR_SHAPE', /ys has 39/],
    [() => curveFit(decay, [], [], [1, 1, 0]), 'ERR_SHAPE', /empty/],
    [() => curveFit(decay, xs, ys, []), 'ERR_SHAPE', /start is empty/],
    [() => curveFit(xs, ys, decay, [1]), 'ERR_INVALID_ARGUMENT', /model must be a function/],
    [() => new CurveFit(), 'ERR_INVALID_ARGUMENT', /no public constructor/],
    [
      () => curveFit((x, p) => p[0] * sqrt(x), xs, ys, [1]).predict([-1]),
      'ERR_NOT_FINITE',
      /xs\[0\] is NaN/,
    ],
    [() => fitWith({})().predict(1, { level: 95 }), 'ERR_INVALID_ARGUMENT', /such as 0.95/],
    [fitWith({ weights: xs.map(() => 0) }), 'ERR_SHAPE', /positive weight/],
    [fitWith({ gradient: () => [1, 1] }), 'ERR_SHAPE', /2 entries, but needs 3/],
    [fitWith({ gradient: () => [1, 1, null] }), 'ERR_INVALID_ARGUMENT', /entry 2/],
    [fitWith({ gradient: () => [1, 1, NaN] }), 'ERR_NOT_FINITE', /derivatives/],
    [fitWith({ bounds: { lower: 1, upper: [2, 0, 2] } }), 'ERR_INFEASIBLE', /unknown 1/],
    [fitWith({ bounds: { lower: Infinity } }), 'ERR_INFEASIBLE', /unknown 0/],
    [fitWith({ bounds: { lower: [0, NaN, 0] } }), 'ERR_INVALID_ARGUMENT', /lower\[1\]/],
    [fitWith({ bounds: { upper: [1, 1] } }), 'ERR_SHAPE', /needs 3 to match start/],
    [fitWith({ bounds: [0, 1] }), 'ERR_INVALID_ARGUMENT', /bounds must be an object/],
    [fitWith({ sigma: 1 }), 'ERR_INVALID_ARGUMENT', /unknown key "sigma"/],
    [residualsOf((x, out) => (out[0] = 1)), 'ERR_NOT_FINITE', /residual 1 is NaN/],
    [residualsOf(() => [1, 2]), 'ERR_INVALID_ARGUMENT', /written to out/],
    [residualsOf(() => {}, { rows: undefined }), 'ERR_INVALID_ARGUMENT', /rows must be/],
    [residualsOf(() => {}, { rows: 2 ** 40 }), 'ERR_TOO_LARGE', /residual/],
    [
      residualsOf((x, out) => out.fill(1), { jacobian: () => [[1, 2]] }),
      'ERR_SHAPE',
      /needs to be 2×1/,
    ],
  ])('refuse bad input %#', (action, code, message) => expectError(action, code, message));
});

describe('the points and parameters of a curve', () => {
  const [xs, ys] = [
    [1, 2, 3, 4],
    [4, 6, 8, 10],
  ];
  const line = (x, [slope, shift]) => slope * (x + shift);

  it('predicts only at points of the kind that were fitted', () => {
    // [5] + 1 is "51".
    expect(() => curveFit(line, xs, ys, [1, 0]).predict([[5]])).toThrow(/xs\[0\] must be a number/);
    const rows = xs.map((x) => [x, 1]);
    const plane = curveFit(([u, v], [a, b]) => a * u + b * v, rows, ys, [1, 1]);
    expect(() => plane.predict([5, 1])).toThrow(/put a single point in an array/);
    expect(plane.predict([[5, 1]]).value[0]).toBeCloseTo(12, 8);
  });

  it('counts a Date as a number', () => {
    const dates = xs.map((x) => new Date(x));
    const fit = curveFit((t, [slope, zero]) => slope * (t - zero), dates, ys, [1, 0]);
    expect(fit.predict(5).value).toBeCloseTo(12, 8);
  });

  it('names a start that is too short as a cause of NaN', () => {
    expect(() => curveFit(line, xs, ys, [1])).toThrow(/an entry for each parameter/);
  });
});
