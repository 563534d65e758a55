import { expect, it } from 'vitest';
import { curveFit, lstsqNonlinear } from '../../src/index';
import { describeBackends } from '../support/backends';
import { dataPath, hasData } from '../support/data';
import { MGH } from './mgh';
import { digits, NIST_MODELS, readNonlinear } from './nist-nonlinear';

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
  it.skipIf(!hasData).each(Object.keys(NIST_MODELS))("give NIST's %s to 8 digits", (name) => {
    const problem = readNonlinear(dataPath('nist-nonlinear', `${name}.dat`));
    for (const start of problem.starts) {
      const fit = curveFit(NIST_MODELS[name], problem.xs, problem.ys, start);
      expect(fit.reason).toBe('converged');
      expect(digits(fit.parameters, problem.certified)).toBeGreaterThan(8);

      // The residuals of Lanczos1 are near 1e-13, so the rounding of its data leaves σ three digits.
      const sigma = fit.residualNorm / Math.sqrt(fit.degreesOfFreedom);
      const rescale = name === 'Lanczos1' ? problem.sigma / sigma : 1;
      const errors = fit.standardErrors().map((error) => rescale * error);
      expect(digits(errors, problem.errors)).toBeGreaterThan(6);
      expect(rescale).toBeCloseTo(1, 2);
    }
  });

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
