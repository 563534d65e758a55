/** Methods that normalize by the Cholesky factor of a Gram matrix. */
import {
  factorUsable,
  gramFactor,
  gramNorms,
  passesLeft,
  roundingLevel,
  shiftedFactor,
} from '../factor/cholesky-qr';
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { clone, columnNorms, entryNorm, identity, scaleRows, solved } from '../kernels/operations';
import { adjoint, block, realAt, setEntry, type View } from '../kernels/view';
import { alone, loop } from './blocks';
import type { Measure, Scheme, Step } from './step';

/**
 * The loss, in u per column, that the last pass of a method which promises orthogonality may leave.
 * A Gaussian sketch leaves κ ≤ 6 and so needs 36; 64u is 7e-15 in double precision.
 */
const LARGEST_FINAL_AMPLIFICATION = 64;

/**
 * The loss that an unshifted pass may leave. One that leaves more divides by pivots that are mostly
 * rounding, which can inflate W and the residual with it; one within it leaves κ within 2% of 1.
 */
const LARGEST_LOSS = 1 / 64;

/** Unshifted passes: three projections reach rounding noise, and three more finish from there. */
const PASSES = 6;

/** A shift takes about 1/√u off κ, so these reach κ = u⁻⁴, where only exact dependence is left. */
const MOST_SHIFTS = 8;

/** M = NᴴΩN, with Ω written to the step's signs. N is meaningful in its first `usable` rows. */
function factorLeading(step: Step, M: View, sizes: Float64Array): { N: View; usable: number } {
  const N = clone(M);
  const { signs } = step;
  const found = signs && allocate(M.rows, 1, M.dtype);
  const usable = factorUsable(N, sizes, found);
  if (signs && found) for (let j = 0; j < usable; j++) signs[j] = realAt(found, j);
  return { N, usable };
}

/** The whole factor, for a method that has no other way. */
export function factor(step: Step, M: View, sizes: Float64Array): View {
  const { N, usable } = factorLeading(step, M, sizes);
  if (usable < M.rows) throw step.breakdown(usable);
  return N;
}

/** By Pythagoras, the Gram matrix that W will have once V is subtracted. */
function projectedGram(step: Step, { gram, along }: Measure): View {
  if (along.rows === 0) return gram;
  const { basisSigns } = step;
  const signed = basisSigns ? clone(along) : along;
  if (basisSigns) scaleRows(signed, signed, basisSigns);
  const M = clone(gram);
  kernels().multiply(M, adjoint(along), signed, -1, 1);
  return M;
}

/** The share of each column of W that lies along V. */
export function overlaps({ gram, along }: Measure): Float64Array {
  const lengths = gramNorms(gram);
  return columnNorms(along).map((norm, j) => norm && norm / lengths[j]);
}

/** ‖diag(sizes)·N⁻¹‖²_F: how much dividing by N magnifies the error in the Gram matrix. */
function amplification(N: View, sizes: Float64Array): number {
  const inverse = allocate(N.rows, N.cols, N.dtype);
  sizes.forEach((size, j) => setEntry(inverse, j, j, size));
  kernels().solveTriangular(inverse, adjoint(N), 'lower');
  return entryNorm(inverse) ** 2;
}

/** Cholesky QR, which for one column is normalization. V plays no part. */
export function normalize(step: Step): void {
  const { gram, sizes } = step.measureBlock();
  step.divide(factor(step, gram, sizes));
}

/**
 * Cholesky QR of XᴴX + shift·diag(XᴴX): a preconditioner (Fukaya et al. 2020, algorithm 2.1). By
 * default the shift is about the least that lets it finish.
 */
export function shifted(shift?: number): Scheme {
  return (step) => {
    const { gram, sizes } = step.measureBlock();
    const N = shift === undefined ? shiftedFactor(gram) : gramFactor(gram, shift);
    step.divide(N ?? factor(step, gram, sizes));
  };
}

/**
 * Cholesky QR that finishes the columns before a pivot that fails, subtracts them from the rest by
 * the rows of the factor it has, and starts again on the rest (Yamazaki et al., figure 3).
 */
export function recursive(step: Step): void {
  const { gram, sizes } = step.measureBlock();
  const { N: leading, usable: k } = factorLeading(step, gram, sizes);
  const n = gram.cols;
  if (k === n) return step.divide(leading);
  if (k === 0) throw step.breakdown(0);

  const N = identity(n, n, gram.dtype);
  const corner = block(leading, 0, 0, k, k);
  kernels().copy(block(N, 0, 0, k, k), corner, 'upper');
  kernels().copy(block(N, 0, k, k), solved(adjoint(corner), 'lower', block(gram, 0, k, k)), 'all');
  step.divide(N);
  loop(step, ({ run }) => run(k, n - k, alone(recursive)));
}

/** Projects and normalizes from one measurement (Smoktunowicz et al. 2006; Carson et al. 2021). */
export function pythagorean(step: Step): View {
  const measure = step.measure();
  const N = factor(step, projectedGram(step, measure), measure.sizes);
  step.subtract(measure.along);
  step.divide(N);
  return N;
}

/** A Pythagorean pass that refuses an input too poor for one pass to mend. */
export function certifiedPass(step: Step): View {
  const { gram } = step.measure();
  const N = pythagorean(step);
  if (amplification(N, gramNorms(gram)) <= LARGEST_FINAL_AMPLIFICATION * N.cols) return N;
  throw step.breakdown();
}

/** The pass that ends a method. It must not magnify the loss of V either. */
export function conclude(step: Step): void {
  const { along } = step.measure();
  const N = certifiedPass(step);
  // Q takes on V's own loss times ‖along·N⁻¹‖², which above 1 would compound from block to block.
  if (!(entryNorm(solved(adjoint(N), 'lower', adjoint(along))) <= 1)) throw step.breakdown();
}

/**
 * Pythagorean passes until one is certain to end at rounding level, with at most `shifts` of them
 * shifted. No pass divides by a factor that could inflate W, so the residual stays at rounding
 * level even when this gives up and returns false.
 */
export function iterate(step: Step, shifts: number): boolean {
  const { unitRoundoff: u, Q, V } = step;
  const { tolerance } = step.context.settings;
  const negligibleOverlap = (tolerance ?? roundingLevel(Q.dtype)) * Math.sqrt(Q.cols);
  // An overlap t passes on V's own loss times 1 + t². These factors must multiply to little.
  const smallOverlap = Math.sqrt(Q.cols / (4 * (V.cols + Q.cols)));

  for (let pass = 0, passes = PASSES + shifts; pass < passes; pass++) {
    const measure = step.measure();
    const { gram, along, sizes } = measure;
    const overlap = Math.sqrt(overlaps(measure).reduce((sum, share) => sum + share * share, 0));
    const M = projectedGram(step, measure);
    const { N, usable } = factorLeading(step, M, sizes);
    const left =
      usable === Q.cols && overlap <= smallOverlap ? passesLeft(gram, tolerance) : 'several';

    if (left !== 'several') {
      // Unless a loss is allowed, X is projected at least once, so that S holds even tiny coefficients.
      const mustProject = pass === 0 && tolerance === undefined && overlap > 0;
      if (overlap > negligibleOverlap || mustProject) step.subtract(along);
      if (overlap > negligibleOverlap || left > 0) step.divide(N);
      return true;
    }
    if (usable === Q.cols && amplification(N, sizes) * u <= LARGEST_LOSS) {
      step.subtract(along);
      step.divide(N);
    } else if (overlap > smallOverlap) {
      step.subtract(along); // cancellation against V is cured by projecting alone
    } else {
      const shifted = shifts-- > 0 ? shiftedFactor(M) : undefined;
      if (shifted === undefined) return false;
      step.subtract(along);
      step.divide(shifted);
    }
  }
  return false;
}

/** Algorithm 4.1 of Fukaya et al. 2020. */
export function iterated(step: Step): void {
  if (iterate(step, MOST_SHIFTS)) return;
  normalize(step); // names the column, if one is to blame
  throw step.breakdown();
}
