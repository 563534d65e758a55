/** Driving a least-squares recurrence: when to believe it, restart it and stop it. */
import { normalizer } from '../../factor/scaling';
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { precision } from '../../kernels/dtype';
import { clone, entryNorm } from '../../kernels/operations';
import { rowRange, type View } from '../../kernels/view';
import type { Run } from '../iteration';
import { formResidual } from '../linear-map';
import type { StopReason } from '../types';
import {
  hasHalved,
  isAtRoundingLevel,
  isBetter,
  isClearlyBetter,
  type Judge,
  NOISE,
  type Quality,
} from './judge';
import { type Correction, ENDGAME, type Steps, untilTurning } from './method';
import type { System } from './system';

export interface Method {
  /** `scale` is what the system's matrix has been multiplied by. */
  readonly steps: (correction: Correction, scale: number) => Steps;
  /** Whether it repeats one step, and so never ends by itself. */
  readonly isStationary?: boolean;
}

export interface Outcome {
  readonly reason: StopReason;
  readonly quality: Quality;
}

/** Steps to wait for a better iterate at rounding level. */
const SHORT_PATIENCE = 10;
/** Above that level, as many more as A has rank, up to this. */
const LONGEST_PAUSE = 1000;

export class Descent {
  readonly #run: Run;
  readonly #judge: Judge;
  readonly #system: System;
  readonly #tolerance: number;
  readonly #delta: number;
  readonly #x: View;
  readonly #r: View;
  readonly #bestIterate: View;
  #best: Quality;
  /** The latest iterate that was a real gain. */
  #milestone: { readonly quality: Quality; readonly step: number };

  /** `start` is the quality of the system's iterate, and δ² the ridge. */
  constructor(
    run: Run,
    judge: Judge,
    system: System,
    start: Quality,
    tolerance: number,
    delta: number,
  ) {
    this.#run = run;
    this.#judge = judge;
    this.#system = system;
    this.#tolerance = tolerance;
    this.#delta = delta;
    this.#x = rowRange(system.z, 0, run.X.rows);
    this.#r = allocate(system.A.rows, 1, system.b.dtype);
    this.#bestIterate = clone(system.z);
    this.#best = start;
    this.#milestone = { quality: start, step: run.iterations };
  }

  /** Restarts from the true residual for as long as that pays, and leaves the best iterate. */
  solve(method: Method): Outcome {
    const run = this.#run;
    for (;;) {
      const start = this.#best;
      const ending = run.remaining > 0 ? this.#follow(method) : undefined;
      kernels().copy(this.#system.z, this.#bestIterate, 'all');
      const quality = this.#best;
      const isStuck = !hasHalved(quality, start);
      const isFinal = ending === 'level' || (isStuck && run.remaining > 0);
      if (this.#judge.passes(quality, this.#tolerance, isFinal))
        return { reason: 'converged', quality };
      if (run.remaining === 0) return { reason: run.interruption, quality };
      if (isStuck) return { reason: ending === 'overflow' ? 'breakdown' : 'stagnation', quality };
    }
  }

  /** Follows one recurrence. `'level'` says that by its own account the gradient has vanished. */
  #follow(method: Method): 'level' | 'overflow' | undefined {
    const [run, judge, tolerance] = [this.#run, this.#judge, this.#tolerance];
    const { unitRoundoff: u } = precision(this.#r.dtype);
    const reachable = Math.max(tolerance, NOISE * u);
    const floor = Math.max(reachable * judge.bNorm, u * this.#best.residual);
    const { correction, scale, factor } = this.#correction();
    const firstStep = run.iterations;
    this.#milestone = { quality: this.#best, step: firstStep };
    let latest: Quality | undefined = this.#best;

    for (const estimate of untilTurning(method.steps(correction, scale), this.#r.dtype)) {
      const residual = estimate ? estimate.residual / factor : NaN;
      const slope = estimate ? estimate.gradient / estimate.residual / (scale * judge.ANorm) : NaN;
      const isLevel = slope <= reachable;
      const isSpent = isLevel || residual <= floor;
      const isTrusted = !isSpent && slope > ENDGAME * u;
      latest = isTrusted ? undefined : this.#look();
      if (latest?.residual === Infinity) return 'overflow';
      run.record(latest?.misfit ?? this.#misfitOf(residual));
      if (isLevel) return 'level';
      if (isSpent || run.remaining === 0) break;
      if (latest === undefined) continue;
      if (judge.passes(latest, tolerance, false) || this.#hasDiverged(latest)) break;
      if (this.#hasStalled(method, firstStep)) break;
    }
    return (latest ?? this.#look()).residual === Infinity ? 'overflow' : undefined;
  }

  /** The problem for the next change of the iterate, scaled by powers of two. */
  #correction(): { correction: Correction; scale: number; factor: number } {
    const { A, b, z } = this.#system;
    const r = this.#r;
    formResidual(r, A, z, b);
    const factor = normalizer(entryNorm(r), r.dtype);
    kernels().add(r, r, factor, 0);
    const scale = normalizer(this.#judge.ANorm, r.dtype);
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
  #look(): Quality {
    const quality = this.#judge.measure(this.#x);
    if (isBetter(quality, this.#best) || this.#judge.passes(quality, this.#tolerance, false)) {
      kernels().copy(this.#bestIterate, this.#system.z, 'all');
      this.#best = quality;
      if (isClearlyBetter(quality, this.#milestone.quality))
        this.#milestone = { quality, step: this.#run.iterations };
    }
    return quality;
  }

  #hasDiverged({ residual, gradient }: Quality): boolean {
    const best = this.#best;
    if (isAtRoundingLevel(best)) return gradient > ENDGAME * best.noise;
    return residual * Math.sqrt(precision(this.#r.dtype).unitRoundoff) > best.residual;
  }

  /**
   * The residual of conjugate gradients can stay above its start for many times as many steps as A
   * has rank, and then fall. Until half the digits are won, they are left to converge or diverge.
   */
  #hasStalled({ isStationary }: Method, firstStep: number): boolean {
    const best = this.#best;
    const isEarly = best.gradient * Math.sqrt(precision(this.#r.dtype).unitRoundoff) > best.noise;
    if (isEarly && !isStationary) return false;
    const { rows, cols } = this.#system.A;
    const { step } = this.#milestone;
    const pause = Math.max(step - firstStep, Math.min(rows, cols, LONGEST_PAUSE));
    const patience = SHORT_PATIENCE + (isAtRoundingLevel(best) ? 0 : pause);
    return this.#run.iterations - step > patience;
  }

  /** ‖b − Ax‖ from the norm of [b − Ax; δx]. */
  #misfitOf(residual: number): number {
    if (this.#delta === 0) return residual;
    const share = (this.#delta * entryNorm(this.#x)) / residual;
    return residual * Math.sqrt(Math.max(0, 1 - share ** 2));
  }
}
