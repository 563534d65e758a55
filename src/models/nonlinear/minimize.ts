/**
 * Levenberg and Marquardt's method in Moré's (1978) trust-region form, with bounds.
 *
 * 1. Descend: factor J, and take a step within the trust region that lowers ‖r‖. Differences take
 *    two points until the steps are small or fail, and three from then on.
 * 2. Polish: comparing values of ‖r‖ cannot place x to better than about √ε. So once gains are lost in
 *    rounding, take Gauss–Newton steps for as long as they shrink.
 * 3. Judge: the end is a solution if it is stationary and J has full rank there, or if it is
 *    shown to be a minimum in another way.
 */
import { OrthantError } from '../../errors';
import { entryNorm, identityPermutation } from '../../kernels/operations';
import type { Iteration } from '../../krylov/types';
import { activeBounds } from '../../solve/bounds-option';
import {
  columnErrors,
  distanceLeft,
  isExactFit,
  isSingularMinimum,
  isStationary,
  MARGIN,
} from './convergence';
import type { Differentiator } from './derivatives';
import { factorJacobian, type Information } from './jacobian';
import { LinearModel } from './linear-model';
import { type Point, pointAt, type Problem } from './problem';
import { type PatternMemory, sparseJacobian } from './sparse-jacobian';
import { TrustRegion } from './trust-region';
import type { NonlinearStopReason } from './types';

export interface Controls {
  readonly differentiator: Differentiator;
  readonly tolerance: number;
  readonly maxIterations: number;
  readonly onIteration?: (progress: Iteration) => unknown;
}

export interface Minimum {
  readonly point: Point;
  readonly reason: NonlinearStopReason;
  readonly iterations: number;
  readonly active: Int8Array;
  /** Of the columns of J whose unknowns are not at a bound. */
  readonly information: Information;
}

/** √ε, which is as finely as differences of two points can place x. */
const HALF_THE_DIGITS = 2 ** -26;

/** A polishing step is kept if it leaves no more than this share of what it set out to remove. */
const CONTRACTION = 0.95;

/** A step that shrinks a column of J by this much has run onto a plateau. */
const COLLAPSE = 2 ** -20;

class Minimization {
  model: LinearModel;
  iterations = 0;
  /** Why no more steps may be taken. */
  interruption?: 'limit' | 'stopped';
  readonly #region: TrustRegion;
  readonly #patterns: PatternMemory = {};
  #isPrecise: boolean;

  constructor(
    readonly problem: Problem,
    start: Point,
    readonly controls: Controls,
  ) {
    this.#region = new TrustRegion(problem);
    this.#isPrecise = problem.model.jacobian !== undefined;
    const model = this.#linearize(start);
    if (model === undefined) {
      throw new OrthantError(
        'ERR_NOT_FINITE',
        'the derivatives are not finite at the start; start where the function is smooth',
      );
    }
    this.model = model;
    if (controls.maxIterations === 0) this.interruption = 'limit';
  }

  #linearize(point: Point): LinearModel | undefined {
    const derivatives = this.controls.differentiator.at(this.problem, point, this.#isPrecise);
    const given = derivatives.J;
    const J = 'values' in given ? sparseJacobian(given, this.#patterns) : factorJacobian(given);
    return J && new LinearModel(point, J, derivatives, this.problem.box);
  }

  get isWithinTolerance(): boolean {
    return this.#isPrecise && distanceLeft(this.model) <= this.controls.tolerance;
  }

  #accept(model: LinearModel): void {
    const { onIteration, maxIterations } = this.controls;
    this.model = model;
    const progress = { iteration: ++this.iterations, residualNorm: model.point.norm };
    if (onIteration?.(progress) === false) this.interruption = 'stopped';
    else if (this.iterations === maxIterations) this.interruption = 'limit';
  }

  /** From here on, differences take three points. */
  makePrecise(): void {
    if (this.#isPrecise) return;
    this.#isPrecise = true;
    this.model = this.#linearize(this.model.point) ?? this.model;
  }

  /** Whether an unknown has lost its effect in one step, other than by another's reaching a bound. */
  #hasCollapsed({ J, free }: LinearModel): boolean {
    const before = this.model;
    return (
      free.length >= before.free.length &&
      free.some((j) => J.norms[j] < COLLAPSE * (before.J.norms[j] - MARGIN * before.errors[j]))
    );
  }

  /** Takes steps until the trust region has none to offer. */
  descend(): void {
    const near = Math.max(HALF_THE_DIGITS, this.controls.tolerance);
    for (let before = 1; !this.interruption && !this.isWithinTolerance;) {
      const trial = this.#region.search(this.model);
      if (trial === undefined) return;
      // If the distance shrinks as it last did, this is what is left of it at the trial.
      const distance = distanceLeft(this.model);
      this.#isPrecise ||= distance * Math.min(distance / before, 1) <= near;
      before = distance;
      const next = this.#linearize(trial);
      if (next && (trial.norm <= MARGIN * this.model.noise || !this.#hasCollapsed(next)))
        this.#accept(next);
      else this.#region.retreat(this.model.stepTo(trial.x));
    }
  }

  /** Descends afresh, until doing so no longer helps. */
  restart(): void {
    for (let before = Infinity; this.model.point.norm < before / 2; this.descend()) {
      before = this.model.point.norm;
      this.makePrecise();
      this.#region.reset();
    }
  }

  /** The end of the Gauss–Newton step, unless that is measurably worse. */
  newtonPoint(): Point | undefined {
    const { model } = this;
    const x = model.destination(model.newton);
    if (!x.every(Number.isFinite)) return undefined;
    const trial = pointAt(this.problem, x);
    return trial.norm <= model.point.norm + MARGIN * model.noise ? trial : undefined;
  }

  polish(): void {
    while (!this.interruption && !this.isWithinTolerance) {
      const trial = this.newtonPoint();
      const next = trial && this.#linearize(trial);
      if (!next || !(next.removable < CONTRACTION * this.model.removable)) return;
      this.#accept(next);
    }
  }
}

/** `start` is in the box, and has a finite residual. */
export function minimize(problem: Problem, start: Point, controls: Controls): Minimum {
  const run = new Minimization(problem, start, controls);
  run.descend();
  run.restart();
  run.polish();

  const { model, iterations, interruption, isWithinTolerance } = run;
  const isLevel = isWithinTolerance || (!interruption && isStationary(model));
  const errors = isLevel
    ? columnErrors(problem, model)
    : model.errors.map((error) => MARGIN * error);
  // The last step is too short to change J, but still adds digits to x.
  const point = (isWithinTolerance && !interruption && run.newtonPoint()) || model.point;
  const active = activeBounds(problem.box, point.x);
  const inside = identityPermutation(active.length).filter((j) => active[j] === 0);
  const information = model.J.information(inside, errors);

  const deficiency = inside.length - information.rank;
  const isExact = () =>
    point.norm <= HALF_THE_DIGITS * Math.max(start.norm, entryNorm(point.values)) &&
    isExactFit(problem, model, errors);
  const isMerged = () => !isLevel && deficiency <= 1 && isSingularMinimum(problem, model);
  const isSolution = (isLevel && deficiency === 0) || (!interruption && (isExact() || isMerged()));
  const reason = isSolution
    ? 'converged'
    : (interruption ?? (deficiency > 0 ? 'undetermined' : 'stagnation'));
  return { point, reason, iterations, active, information };
}
