import { expect, it } from 'vitest';
import { curveFit } from '../../src/index';
import { describeBackends } from '../support/backends';
import { dataPath, hasData } from '../support/data';
import { digits, NIST_MODELS, readNonlinear } from './nist-nonlinear';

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
});
