/** Block Gram-Schmidt (Carson, Lund and Rozložník 2021). */
import { factorize } from '../factor/factorize';
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { gram } from '../kernels/operations';
import { adjoint, columnRange } from '../kernels/view';
import { alone, sequence } from './blocks';
import { conclude, factor } from './cholesky';
import { type Scheme, Step } from './step';
import { classical, modified } from './sweep';

const inBlock = alone((step) => step.context.choices.inBlock(step));

export const blockClassical = sequence(classical, inBlock);

export function blockModified(step: Step): void {
  modified({ width: step.context.choices.blockSize })(step);
  inBlock(step);
}

/** BCGS-PIO: the Pythagorean pass, with each Gram matrix rebuilt from a triangular factor. */
export function pythagoreanByFactors(step: Step): void {
  const { along, sizes } = step.measure();
  const W = step.block();
  const scratch = allocate(W.rows, W.cols, W.dtype);
  const place = { basis: step.place.block, block: step.place.block };
  const whole = new Step(step.context, scratch, W, columnRange(W, 0, 0), { place });
  inBlock(whole);
  const { R } = factorize(along);

  const M = gram(whole.R);
  kernels().multiply(M, adjoint(R), R, -1, 1);
  const N = factor(step, M, sizes);
  step.subtract(along);
  step.divide(N);
}

/**
 * Makes a step of a method that only normalizes: project, normalize, and mend with a Pythagorean
 * pass what normalizing magnified. This is the one-stage scheme of Yamazaki et al.
 */
export function betweenProjections(normalizer: Scheme): Scheme {
  const withBasis = sequence(classical, alone(normalizer), conclude);
  return (step) => (step.V.cols === 0 ? normalizer(step) : withBasis(step));
}
