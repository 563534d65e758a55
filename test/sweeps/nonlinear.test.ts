import { expect, it } from 'vitest';
import { curveFit, lstsqNonlinear } from '../../src/index';
import { Random } from '../../src/kernels/random';
import { MGH } from '../models/mgh';
import { NIST_MODELS, readNonlinear } from '../models/nist-nonlinear';
import { describeBackends } from '../support/backends';
import { dataPath, hasData } from '../support/data';

/** These have one minimum, up to the order of their terms, and many plateaus and endless valleys. */
const NAMES = ['BoxBOD', 'DanWood', 'Lanczos3', 'MGH10', 'Misra1a', 'Misra1d', 'Nelson', 'Rat43'];

/** Nelson has one more, with its rate of the other sign. */
const isOtherMinimum = (name, fit) =>
  name === 'Nelson' && Math.abs(fit.parameters[2] - 0.0613865) < 1e-7;

it.skipIf(!hasData).each(NAMES)(
  'from wild starts, %s converges to its minimum or not at all',
  (name) => {
    const { xs, ys, certified, sigma } = readNonlinear(dataPath('nist-nonlinear', `${name}.dat`));
    const model = NIST_MODELS[name];
    const random = new Random(1);
    const starts = Array.from({ length: 100 }, () =>
      certified.map((value) => value * 10 ** (2.5 * (random.uniform() - 0.5))),
    ).filter((start) => xs.every((x) => Number.isFinite(model(x, start))));

    const fits = starts.map((start) => curveFit(model, xs, ys, start, { maxIterations: 500 }));
    const converged = fits.filter((fit) => fit.converged && !isOtherMinimum(name, fit));
    expect(converged.length).toBeGreaterThan(starts.length / 2);
    for (const { residualNorm, degreesOfFreedom, parameters } of converged) {
      expect(residualNorm / Math.sqrt(degreesOfFreedom) / sigma, `${parameters}`).toBeCloseTo(1, 7);
    }
  },
);

function solveFrom(name, factor = 1) {
  const [residuals, start, ...minima] = MGH[name];
  const from = start.map((value) => factor * value);
  const fit = lstsqNonlinear((x, out) => out.set(residuals(x)), from, {
    rows: residuals(start).length,
  });
  const squares = fit.residualNorm ** 2;
  return {
    fit,
    isMinimum: minima.some((least) => Math.abs(squares - least) <= 1e-5 * least + 1e-24),
  };
}

describeBackends('nonlinear fits with default options and no derivatives', () => {
  it.each(Object.keys(MGH))("solve Moré, Garbow and Hillstrom's %s", (name) => {
    const { fit, isMinimum } = solveFrom(name);
    const reason = name === 'linear, rank 1' ? 'undetermined' : 'converged';
    expect([fit.reason, isMinimum]).toEqual([reason, true]);
  });

  it.each(['Rosenbrock', 'helical valley', 'Wood', 'Osborne 1', 'Gaussian', 'penalty 2'])(
    'solve %s from 100 times its start',
    (name) => {
      const { fit, isMinimum } = solveFrom(name, 100);
      expect([fit.converged, isMinimum]).toEqual([true, true]);
    },
  );

  it.each([
    ['Bard', 10],
    ['Beale', 10],
    ['Box', 100],
    ['Gulf', 100],
  ])('claim nothing for %s, which runs off to infinity from %i times its start', (name, factor) => {
    const { fit, isMinimum } = solveFrom(name, factor);
    expect(fit.converged).toBe(isMinimum);
  });
});
