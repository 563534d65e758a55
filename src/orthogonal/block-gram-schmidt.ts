/** Block Gram-Schmidt (Carson, Lund and Rozložník 2021; Dreier and Engwer). */
import { factorize } from '../factor/factorize';
import { kernels } from '../kernels/backend';
import { gram } from '../kernels/operations';
import { adjoint, columnRange } from '../kernels/view';
import { alone, loop, sequence } from './blocks';
import { conclude, factor, normalize } from './cholesky';
import { type Scheme, Step } from './step';
import { classical, modifiedByPanels } from './sweep';

/** BCGS-PIO: the Pythagorean pass, with each Gram matrix rebuilt from a triangular factor. */
export function pythagoreanByFactors(inBlock: Scheme): Scheme {
  return (step) => {
    const { along, sizes } = step.measure();
    const W = step.block();
    const scratch = step.context.partition.allocate(W.cols, W.dtype);
    const place = { basis: step.place.block, block: step.place.block };
    const whole = new Step(step.context, scratch, W, columnRange(W, 0, 0), { place });
    inBlock(whole);
    const { R } = factorize(along);

    const M = gram(whole.R);
    kernels().multiply(M, adjoint(R), R, -1, 1);
    const N = factor(step, M, sizes);
    step.subtract(along);
    step.divide(N);
  };
}

/** Modified Gram-Schmidt on each half of the columns in turn (Leon, Björck and Gander 2013, section 8.1). */
export const modifiedByHalves: Scheme = sequence(
  modifiedByPanels(),
  alone((step) => {
    const n = step.Q.cols;
    if (n === 1) return normalize(step);
    loop(step, ({ run }) => {
      run(0, n >> 1, modifiedByHalves);
      run(n >> 1, n - (n >> 1), modifiedByHalves);
    });
  }),
);

/**
 * Makes a step of a method that only normalizes: project, normalize, and mend with a Pythagorean
 * pass what normalizing magnified. This is the one-stage scheme of Yamazaki et al.
 */
export function betweenProjections(normalizer: Scheme): Scheme {
  const withBasis = sequence(classical, alone(normalizer), conclude);
  return (step) => (step.V.cols === 0 ? normalizer(step) : withBasis(step));
}
