/** Driving a least-squares recurrence: when to believe it, restart it and stop it. */
import { normalizer } from '../../factor/scaling';
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { precision } from '../../kernels/dtype';
import { clone, entryNorm } from '../../kernels/operations';
import { rowRange, type View } from '../../kernels/view';
import type { Progress } from '../iteration';
import { formResidual } from '../linear-map';
import type { StopReason } from '../types';
import {
  hasHalved,
  isAtRoundingLevel,
  isBetter,
  isClearlyBetter,
  type StoppingTest,
  finestTolerance,
  type Residuals,
} from './stopping-test';
import { type Correction, NEAR_ROUNDING, type Steps, untilDivergence } from './recurrence';
import type { System } from './system';

export interface Recurrence {
  /** `scale` is what the system's matrix has been multiplied by. */
  readonly steps: (correction: Correction, scale: number) => Steps;
  /** Whether it repeats one step, and so never ends by itself. */
  readonly isStationary?: boolean;
}

export interface Outcome {
  readonly reason: StopReason;
  readonly residuals: Residuals;
}

/** Steps to wait for a better iterate at rounding level, where any gain is luck. */
const SHORT_PATIENCE = 10;
/**
 * Above that level, as many more as A has rank, in which exact conjugate gradients would end. On a
 * large A the wait is this, or as long as the run has been gaining.
 */
const LONGEST_PAUSE = 1000;

export class Restarts {
  readonly #run: Progress;
  readonly #test: StoppingTest;
  readonly #system: System;
  readonly #tolerance: number;
  readonly #delta: number;
  readonly #x: View;
  readonly #r: View;
  readonly #bestIterate: View;
  #best: Residuals;
  /** The latest iterate that was a real gain. */
  #lastGain: { readonly residuals: Residuals; readonly step: number };

  /** `start` measures the system's iterate, and δ² the ridge. */
  constructor(
    run: Progress,
    test: StoppingTest,
    system: System,
    start: Residuals,
    tolerance: number,
    delta: number,
  ) {
    this.#run = run;
    this.#test = test;
    this.#system = system;
    this.#tolerance = tolerance;
    this.#delta = delta;
    this.#x = rowRange(system.z, 0, test.unknowns);
    this.#r = allocate(system.A.rows, 1, system.b.dtype);
    this.#bestIterate = clone(system.z);
    this.#best = start;
    this.#lastGain = { residuals: start, step: run.iterations };
  }

  /** Restarts from the true residual for as long as that pays, and leaves the best iterate. */
  solve(method: Recurrence): Outcome {
    const run = this.#run;
    for (;;) {
      const start = this.#best;
      const ending = run.remaining > 0 ? this.#follow(method) : undefined;
      kernels().copy(this.#system.z, this.#bestIterate, 'all');
      const residuals = this.#best;
      const isStuck = !hasHalved(residuals, start);
      const isFinal = ending === 'orthogonal' || (isStuck && run.remaining > 0);
      if (this.#test.passes(residuals, this.#tolerance, isFinal))
        return { reason: 'converged', residuals };
      if (run.remaining === 0) return { reason: run.interruption, residuals };
      if (isStuck) return { reason: ending === 'overflow' ? 'breakdown' : 'stagnation', residuals };
    }
  }

  /** Follows one recurrence. `'orthogonal'` says that by its own estimate r is orthogonal to the range of A. */
  #follow(method: Recurrence): 'orthogonal' | 'overflow' | undefined {
    const [run, test, tolerance] = [this.#run, this.#test, this.#tolerance];
    const { unitRoundoff: u } = precision(this.#r.dtype);
    const reachable = Math.max(tolerance, finestTolerance(this.#r.dtype));
    const floor = Math.max(reachable * test.bNorm, u * this.#best.residual);
    const { correction, scale, factor } = this.#correction();
    const firstStep = run.iterations;
    this.#lastGain = { residuals: this.#best, step: firstStep };
    let latest: Residuals | undefined = this.#best;

    for (const estimate of untilDivergence(method.steps(correction, scale), this.#r.dtype)) {
      const residual = estimate ? estimate.residual / factor : NaN;
      const relativeGradient = estimate
        ? estimate.gradient / estimate.residual / (scale * test.ANorm)
        : NaN;
      const isOrthogonal = relativeGradient <= reachable;
      const isFinished = isOrthogonal || residual <= floor;
      const isTrusted = !isFinished && relativeGradient > NEAR_ROUNDING * u;
      latest = isTrusted ? undefined : this.#measure();
      if (latest?.residual === Infinity) return 'overflow';
      run.record(latest?.dataResidual ?? this.#dataResidualOf(residual));
      if (isOrthogonal) return 'orthogonal';
      if (isFinished || run.remaining === 0) break;
      if (latest === undefined) continue;
      if (test.passes(latest, tolerance, false) || this.#hasDiverged(latest)) break;
      if (this.#hasStalled(method, firstStep)) break;
    }
    return (latest ?? this.#measure()).residual === Infinity ? 'overflow' : undefined;
  }

  /** The problem for the next change of the iterate, scaled by powers of two. */
  #correction(): { correction: Correction; scale: number; factor: number } {
    const { A, b, z } = this.#system;
    const r = this.#r;
    formResidual(r, A, z, b);
    const factor = normalizer(entryNorm(r), r.dtype);
    kernels().add(r, r, factor, 0);
    const scale = normalizer(this.#test.ANorm, r.dtype);
    const correction: Correction = {
      A: {
        rows: A.rows,
        cols: A.cols,
        apply: (y, x, alpha, beta) => A.apply(y, x, scale * alpha, beta),
        applyAdjoint: (x, y, alpha, beta) => A.applyAdjoint(x, y, scale * alpha, beta),
      },
      r,
      advance: (direction, length) => kernels().add(z, direction, (scale / factor) * length, 1),
    };
    return { correction, scale, factor };
  }

  /** Measures the iterate, and keeps it if it is the best or passes the test. */
  #measure(): Residuals {
    const residuals = this.#test.measure(this.#x);
    if (isBetter(residuals, this.#best) || this.#test.passes(residuals, this.#tolerance, false)) {
      kernels().copy(this.#bestIterate, this.#system.z, 'all');
      this.#best = residuals;
      if (isClearlyBetter(residuals, this.#lastGain.residuals))
        this.#lastGain = { residuals, step: this.#run.iterations };
    }
    return residuals;
  }

  #hasDiverged({ residual, gradient }: Residuals): boolean {
    const best = this.#best;
    if (isAtRoundingLevel(best)) return gradient > NEAR_ROUNDING * best.rounding;
    return residual * Math.sqrt(precision(this.#r.dtype).unitRoundoff) > best.residual;
  }

  /**
   * The residual of conjugate gradients can stay above its start for many times as many steps as A
   * has rank, and then fall. Until half the digits are won, they are left to converge or diverge.
   */
  #hasStalled({ isStationary }: Recurrence, firstStep: number): boolean {
    const best = this.#best;
    const isEarly =
      best.gradient * Math.sqrt(precision(this.#r.dtype).unitRoundoff) > best.rounding;
    if (isEarly && !isStationary) return false;
    const { rows, cols } = this.#system.A;
    const { step } = this.#lastGain;
    const pause = Math.max(step - firstStep, Math.min(rows, cols, LONGEST_PAUSE));
    const patience = SHORT_PATIENCE + (isAtRoundingLevel(best) ? 0 : pause);
    return this.#run.iterations - step > patience;
  }

  /** ‖b − Ax‖ from the norm of [b − Ax; δx]. */
  #dataResidualOf(residual: number): number {
    if (this.#delta === 0) return residual;
    const share = (this.#delta * entryNorm(this.#x)) / residual;
    return residual * Math.sqrt(Math.max(0, 1 - share ** 2));
  }
}
