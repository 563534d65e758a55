/** Methods that normalize by the Cholesky factor of a Gram matrix. */
import { equilibrated, gramNorms, shiftedFactor } from '../factor/cholesky-qr';
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { clone, columnNorms, entryNorm, scaleRows, solved } from '../kernels/operations';
import { adjoint, diagonal, realAt, setEntry, type View } from '../kernels/view';
import type { Measure, Step } from './step';

/** The last pass of a method that promises orthogonality may lose this many u per column. */
const LARGEST_FINAL_AMPLIFICATION = 64;

/** Passes that `iterate` may take besides those that follow a shift. */
const PASSES = 6;

/**
 * The N of M = NᴴΩN, with Ω written to the step's signs; or else the first column whose pivot is
 * lost in the rounding of terms of these `sizes`.
 */
function tryFactor(step: Step, M: View, sizes: Float64Array): View | number {
  const N = clone(M);
  const { signs } = step;
  const found = signs && allocate(M.rows, 1, M.dtype);
  const usable = kernels().cholesky(N, found);
  const noise = 4 * Math.sqrt(M.rows) * step.unitRoundoff;
  for (let j = 0; j < M.rows; j++) {
    if (j === usable || realAt(N, j, j) ** 2 <= noise * sizes[j] ** 2) return j;
    if (signs && found) signs[j] = realAt(found, j);
  }
  return N;
}

/** As `tryFactor`, for a method that has no other way. */
export function factor(step: Step, M: View, sizes: Float64Array): View {
  const N = tryFactor(step, M, sizes);
  if (typeof N === 'number') throw step.breakdown(N);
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

/** The Frobenius norm of the cosines between the columns of W. */
function coupling(gram: View): number {
  if (gram.rows === 1) return 0;
  const cosines = equilibrated(gram, gramNorms(gram));
  kernels().fill(diagonal(cosines), 0, 0);
  return entryNorm(cosines);
}

/** Cholesky QR, which for one column is normalization. V plays no part. */
export function normalize(step: Step): void {
  const { gram, sizes } = step.measureBlock();
  step.divide(factor(step, gram, sizes));
}

/** Cholesky QR with the least shift that lets it finish: a preconditioner (Fukaya et al. 2020). */
export function shifted(step: Step): void {
  const { gram, sizes } = step.measureBlock();
  step.divide(shiftedFactor(gram) ?? factor(step, gram, sizes));
}

/** Projects and normalizes from one measurement (Smoktunowicz et al. 2006; Carson et al. 2021). */
export function pythagorean(step: Step): View {
  const measure = step.measure();
  const N = factor(step, projectedGram(step, measure), measure.sizes);
  step.subtract(measure.along);
  step.divide(N);
  return N;
}

/** The Pythagorean pass that ends a method. It refuses an input too poor for one pass to mend. */
export function conclude(step: Step): void {
  const { gram, along } = step.measure();
  const N = pythagorean(step);
  const isMended = amplification(N, gramNorms(gram)) <= LARGEST_FINAL_AMPLIFICATION * N.cols;
  // Q takes on V's own loss times ‖along·N⁻¹‖², which above 1 would compound from block to block.
  const inherited = entryNorm(solved(adjoint(N), 'lower', adjoint(along)));
  if (!isMended || !(inherited <= 1)) throw step.breakdown();
}

/**
 * Pythagorean passes until one is certain to end at rounding level, with at most `shifts` of them
 * shifted. No pass divides by a factor that could inflate W, so the residual stays at rounding
 * level even when this gives up and returns false.
 */
export function iterate(step: Step, shifts: number): boolean {
  const { unitRoundoff: u, Q, V } = step;
  const given = step.context.choices.tolerance;
  const tolerance = (given ?? 8 * u) * Math.sqrt(Q.cols);
  // An overlap t passes on V's own loss times 1 + t². These factors must multiply to little.
  const harmless = Math.sqrt(Q.cols / (4 * (V.cols + Q.cols)));

  for (let pass = 0, passes = PASSES + shifts; pass < passes; pass++) {
    const measure = step.measure();
    const { gram, along, sizes } = measure;
    const overlap = Math.sqrt(overlaps(measure).reduce((sum, share) => sum + share * share, 0));
    const M = projectedGram(step, measure);
    let N: View | number | undefined = tryFactor(step, M, sizes);

    if (typeof N !== 'number' && overlap <= harmless) {
      const cosines = coupling(gram);
      if (cosines <= 0.5) {
        const isUnit = (length: number) => Math.abs(length - 1) <= (given ?? 2 * u);
        if (overlap > (pass === 0 && given === undefined ? 0 : tolerance)) step.subtract(along);
        if (overlap > tolerance || cosines > tolerance || !gramNorms(gram).every(isUnit)) {
          step.divide(N);
        }
        return true;
      }
    }
    if (typeof N === 'number' || !(amplification(N, sizes) * u <= 1 / 64)) {
      // Cancellation against V is cured by projecting alone, and cancellation within W by a shift.
      N = overlap <= harmless && shifts-- > 0 ? shiftedFactor(M) : undefined;
      if (N === undefined && overlap <= harmless) return false;
    }
    step.subtract(along);
    if (N !== undefined) step.divide(N);
  }
  return false;
}

/** Algorithm 4.1 of Fukaya et al. 2020. Each shift takes about 1/√u off κ. */
export function iterated(step: Step): void {
  if (iterate(step, 8)) return;
  normalize(step); // names the column, if one is to blame
  throw step.breakdown();
}
