/** The least-squares test, on residuals computed afresh. */
import { OrthantError } from '../../errors';
import { isModerate, normalizer } from '../../factor/scaling';
import { type Action, estimateNorm } from '../../factor/triangular/estimate';
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { type DType, precision } from '../../kernels/dtype';
import { entryNorm } from '../../kernels/operations';
import { rowRange, type View } from '../../kernels/view';
import { formResidual } from '../linear-map';
import type { System } from './system';

/** How good an iterate is. A and r include the rows of a ridge. */
export interface Residuals {
  /** ‖b − Ax‖ without those rows. */
  readonly dataResidual: number;
  /** ‖r‖. */
  readonly residual: number;
  /** ‖Aᴴr‖/‖A‖: like ‖r‖ in scale, and zero at a solution. */
  readonly gradient: number;
  /** How much of either can be rounding error. */
  readonly rounding: number;
}

const OVERFLOWED: Residuals = {
  dataResidual: Infinity,
  residual: Infinity,
  gradient: Infinity,
  rounding: 0,
};

/** In units of u(‖b‖ + ‖A‖‖x‖): one each for rounding x, the products, their sum and b − Ax. */
const ROUNDING_UNITS = 4;

/** The products of two steps. Falling short of ‖A‖ only makes the test stricter. */
const NORM_EFFORT = { leastSteps: 4, mostSteps: 4 };

/** The least tolerance that rounding lets a run meet. */
export function finestTolerance(dtype: DType): number {
  return ROUNDING_UNITS * precision(dtype).unitRoundoff;
}

/** By residual; by gradient where rounding hides the difference, as it does near a solution. */
export function isBetter(a: Residuals, b: Residuals): boolean {
  const isTie = Math.abs(a.residual - b.residual) <= Math.max(a.rounding, b.rounding);
  return isTie ? a.gradient < b.gradient : a.residual < b.residual;
}

export function hasHalved(a: Residuals, b: Residuals): boolean {
  return a.residual < b.residual / 2 || a.gradient < b.gradient / 2;
}

/** Whether a gain is more than the luck of rounding. */
export function isClearlyBetter(a: Residuals, b: Residuals): boolean {
  return hasHalved(a, b) || Math.max(b.residual - a.residual, b.gradient - a.gradient) > a.rounding;
}

export function isAtRoundingLevel({ gradient, rounding }: Residuals): boolean {
  return gradient <= rounding;
}

export class StoppingTest {
  readonly bNorm: number;
  /** The length of x. */
  readonly unknowns: number;
  /** A lower bound on ‖A‖₂, so never lenient. Known after the first iterate that is no solution. */
  ANorm = 0;
  readonly #system: System;
  readonly #dataRows: number;
  readonly #r: View;
  readonly #g: View;

  /** The first `dataRows` of the system are the user's. */
  constructor(system: System, dataRows: number) {
    this.#system = system;
    this.#dataRows = dataRows;
    this.#r = allocate(system.A.rows, 1, system.b.dtype);
    this.#g = allocate(system.A.cols, 1, system.b.dtype);
    this.unknowns = system.A.cols;
    this.bNorm = entryNorm(system.b);
  }

  measure(x: View): Residuals {
    const { A, b } = this.#system;
    const [r, g] = [this.#r, this.#g];
    const xNorm = entryNorm(x);
    if (!Number.isFinite(xNorm)) return OVERFLOWED;
    formResidual(r, A, x, b);
    const residual = entryNorm(r);
    if (!Number.isFinite(residual)) return OVERFLOWED;
    const dataResidual =
      r.rows === this.#dataRows ? residual : entryNorm(rowRange(r, 0, this.#dataRows));

    // With A and r both tiny, Aᴴr would underflow and pass for a solution.
    toUnitLength(r, residual);
    A.applyAdjoint(g, r, 1, 0);
    const gradientNorm = entryNorm(g);
    if (gradientNorm !== 0 && this.ANorm === 0) this.ANorm = this.#findNorm(gradientNorm);
    const gradient = gradientNorm && (gradientNorm / this.ANorm) * residual;
    const u = finestTolerance(x.dtype);
    return { dataResidual, residual, gradient, rounding: u * this.bNorm + u * this.ANorm * xNorm };
  }

  /** `allowsRounding` is for an iterate that the method cannot improve, or that it was given. */
  passes(
    { residual, gradient, rounding }: Residuals,
    tolerance: number,
    allowsRounding: boolean,
  ): boolean {
    const wanted = tolerance * this.bNorm;
    const allowance = allowsRounding ? Math.min(rounding, wanted) : 0;
    return (
      residual <= wanted || (gradient <= tolerance * residual + allowance && gradient < Infinity)
    );
  }

  /** `known` is a lower bound already. */
  #findNorm(known: number): number {
    const { A } = this.#system;
    const product: Action = (x, isAdjoint) => {
      const image = isAdjoint ? this.#g : this.#r;
      (isAdjoint ? A.applyAdjoint : A.apply)(image, x, 1, 0);
      return image;
    };
    const { dtype } = this.#r;
    const norm = Math.max(known, estimateNorm(product, A.cols, dtype, NORM_EFFORT));
    if (Number.isFinite(norm)) return norm;
    throw new OrthantError('ERR_NOT_FINITE', `the norm of A overflows ${dtype}; rescale A`);
  }
}

/** Unless y is zero. The reciprocal of a subnormal norm overflows, so that takes two passes. */
function toUnitLength(y: View, norm: number): void {
  if (norm === 0) return;
  const first = isModerate(norm, y.dtype) ? 1 : normalizer(norm, y.dtype);
  if (first !== 1) kernels().add(y, y, first, 0);
  kernels().add(y, y, 1 / (first * norm), 0);
}
