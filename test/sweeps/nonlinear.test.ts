import { expect, it } from 'vitest';
import { curveFit } from '../../src/index';
import { Random } from '../../src/kernels/random';
import { NIST_MODELS, readNonlinear } from '../models/nist-nonlinear';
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
