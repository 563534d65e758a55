/** The least-squares test, on residuals computed afresh. */
import { OrthantError } from '../../errors';
import { isModerate, normalizer } from '../../factor/scaling';
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { precision } from '../../kernels/dtype';
import { entryNorm } from '../../kernels/operations';
import { rowRange, type View } from '../../kernels/view';
import { formResidual } from '../linear-map';
import type { System } from './system';

/** How good an iterate is. A and r include the rows of a ridge. */
export interface Quality {
  /** ‖b − Ax‖ without those rows. */
  readonly misfit: number;
  /** ‖r‖. */
  readonly residual: number;
  /** ‖Aᴴr‖/‖A‖: like ‖r‖ in scale, and zero at a solution. */
  readonly gradient: number;
  /** How much of either can be rounding error. */
  readonly noise: number;
}

const OVERFLOWED: Quality = { misfit: Infinity, residual: Infinity, gradient: Infinity, noise: 0 };

/** Rounding x and forming b − Ax leave this many units of u(‖b‖ + ‖A‖‖x‖). */
export const NOISE = 4;
const POWER_STEPS = 3;

/** By residual; by gradient where rounding hides the difference, as it does near a solution. */
export function isBetter(a: Quality, b: Quality): boolean {
  const isTie = Math.abs(a.residual - b.residual) <= Math.max(a.noise, b.noise);
  return isTie ? a.gradient < b.gradient : a.residual < b.residual;
}

export function hasHalved(a: Quality, b: Quality): boolean {
  return a.residual < b.residual / 2 || a.gradient < b.gradient / 2;
}

/** Whether a gain is more than the luck of rounding. */
export function isClearlyBetter(a: Quality, b: Quality): boolean {
  return hasHalved(a, b) || Math.max(b.residual - a.residual, b.gradient - a.gradient) > a.noise;
}

export function isAtRoundingLevel({ gradient, noise }: Quality): boolean {
  return gradient <= noise;
}

export class Judge {
  readonly bNorm: number;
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
    this.bNorm = entryNorm(system.b);
  }

  measure(x: View): Quality {
    const { A, b } = this.#system;
    const [r, g] = [this.#r, this.#g];
    const xNorm = entryNorm(x);
    if (!Number.isFinite(xNorm)) return OVERFLOWED;
    formResidual(r, A, x, b);
    const residual = entryNorm(r);
    if (!Number.isFinite(residual)) return OVERFLOWED;
    const misfit = r.rows === this.#dataRows ? residual : entryNorm(rowRange(r, 0, this.#dataRows));

    // With A and r both tiny, Aᴴr would underflow and pass for a solution.
    toUnitLength(r, residual);
    A.applyAdjoint(g, r, 1, 0);
    const slope = entryNorm(g);
    if (slope > 0 && this.ANorm === 0) this.#estimateNorm(slope);
    const gradient = slope && (slope / this.ANorm) * residual;
    const u = NOISE * precision(x.dtype).unitRoundoff;
    return { misfit, residual, gradient, noise: u * this.bNorm + u * this.ANorm * xNorm };
  }

  /** `allowsNoise` is for an iterate that the method cannot improve, or that it was given. */
  passes({ residual, gradient, noise }: Quality, tolerance: number, allowsNoise: boolean): boolean {
    const wanted = tolerance * this.bNorm;
    const allowance = allowsNoise ? Math.min(noise, wanted) : 0;
    return (
      residual <= wanted || (gradient <= tolerance * residual + allowance && gradient < Infinity)
    );
  }

  /** The power method, from the gradient. */
  #estimateNorm(norm: number): void {
    const { A } = this.#system;
    let [from, to] = [this.#g, this.#r];
    for (let step = 0; step < POWER_STEPS; step++) {
      toUnitLength(from, norm);
      (step % 2 ? A.applyAdjoint : A.apply)(to, from, 1, 0);
      norm = entryNorm(to);
      if (!Number.isFinite(norm)) {
        throw new OrthantError('ERR_NOT_FINITE', `the norm of A overflows ${to.dtype}; rescale A`);
      }
      this.ANorm = Math.max(this.ANorm, norm);
      [from, to] = [to, from];
    }
  }
}

/** Unless y is zero. The reciprocal of a subnormal norm overflows, so that takes two passes. */
function toUnitLength(y: View, norm: number): void {
  if (norm === 0) return;
  const first = isModerate(norm, y.dtype) ? 1 : normalizer(norm, y.dtype);
  if (first !== 1) kernels().add(y, y, first, 0);
  kernels().add(y, y, 1 / (first * norm), 0);
}
