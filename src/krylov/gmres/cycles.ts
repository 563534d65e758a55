/** Restarted GMRES (Saad and Schultz 1986). A cycle proposes; the true residual decides. */
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { precision } from '../../kernels/dtype';
import { columnNorms, entryNorm } from '../../kernels/operations';
import { column, columnRange, vectorView, type View } from '../../kernels/view';
import { isBreakdown } from '../../orthogonal/auto';
import type { Partition } from '../../orthogonal/group/partition';
import type { Orthogonalizer } from '../../orthogonal/orthogonalizer';
import { ArnoldiProcess } from '../arnoldi-process';
import type { Progress } from '../iteration';
import { formResidual, partitionOf, type Product } from '../linear-map';
import type { Inverse } from '../preconditioners';
import type { Equations } from '../refinement';
import type { StopReason } from '../types';
import { ProjectedProblem } from './projected-problem';
import { type KrylovBasis, LONGEST_STEP, Stepper } from './s-step';
import { Sketched } from './sketched';

export interface Plan {
  readonly restart: number;
  readonly sStep: number;
  readonly basis: KrylovBasis;
  readonly orthogonalizer: Orthogonalizer;
  readonly precondition?: Inverse;
}

/** What is known of the equations already, and would take messages to find again. */
interface Known {
  readonly rightNorms?: Float64Array;
  readonly startsAtZero?: boolean;
}

/**
 * When the recurrence has claimed too much, later cycles aim this far below the target. A true residual
 * that is farther still above the recurrence has lost two bits to something other than rounding.
 */
const MARGIN = 1 / 4;

const frobenius = (norms: Float64Array) => entryNorm(vectorView(norms));

export class Cycles {
  readonly #equations: Equations;
  readonly #plan: Plan;
  readonly #partition: Partition;
  readonly #R: View;
  /** The next iterate; within a cycle, the preconditioner's output. */
  readonly #work: View;
  readonly #targets: Float64Array;
  /** The true residual of each column of X. */
  readonly #norms: Float64Array;

  constructor(equations: Equations, tolerance: number, plan: Plan, known: Known = {}) {
    const { A, B, X } = equations;
    this.#equations = equations;
    this.#plan = plan;
    this.#partition = partitionOf(A);
    this.#R = allocate(B.rows, B.cols, B.dtype);
    this.#work = allocate(B.rows, B.cols, B.dtype);
    const { rightNorms = this.#partition.norms(B), startsAtZero } = known;
    this.#targets = rightNorms.map((norm) => tolerance * norm);
    if (startsAtZero) kernels().copy(this.#R, B, 'all');
    else formResidual(this.#R, A, X, B);
    this.#norms = startsAtZero ? rightNorms.slice() : this.#partition.norms(this.#R);
  }

  get residualNorm(): number {
    return frobenius(this.#norms);
  }

  solve(run: Progress): StopReason {
    if (this.hasConverged) return 'converged';
    if (run.remaining === 0) return 'limit';

    const { B } = this.#equations;
    const { cols, dtype } = B;
    const { sStep, basis, orthogonalizer } = this.#plan;
    const restart = Math.min(this.#plan.restart, this.#partition.total, run.remaining);
    const process = new ArnoldiProcess(
      this.#product(),
      orthogonalizer,
      this.#partition,
      B,
      restart,
    );
    const sketched = orthogonalizer instanceof Sketched ? orthogonalizer : undefined;
    const projected = new ProjectedProblem(process.H, cols);
    const stepper = new Stepper(process, Math.min(sStep, restart), basis);
    const { unitRoundoff: u } = precision(dtype);

    for (let margin = 1; ;) {
      const aims = this.#norms.map((norm, j) => Math.max(margin * this.#targets[j], u * norm));
      this.#norms.forEach((norm, j) => {
        if (norm <= this.#targets[j]) kernels().fill(column(this.#R, j), 0, 0);
      });
      projected.start(process.start(this.#R, sketched?.isSketching ? undefined : this.#norms));
      stepper.restart();
      const { k, isRecorded, isOnTarget } = this.#cycle(
        run,
        process,
        projected,
        stepper,
        restart,
        aims,
      );
      const Y = projected.solve(k);
      const promised = frobenius(this.#runningNorms(projected.residuals(Y.rows)));
      const before = this.residualNorm;
      const hasImproved = this.#update(columnRange(process.V, 0, Y.rows), Y);
      if (!isRecorded) run.record(this.residualNorm);

      if (this.hasConverged) return 'converged';
      if (run.remaining === 0) return run.interruption;
      // The recurrence met the target and the true residual did not: aim lower, once.
      const aimsLower = isOnTarget && Y.rows === k && margin === 1;
      if (aimsLower) margin = MARGIN;
      const fellShort = !hasImproved || this.residualNorm * MARGIN > promised;
      const hasStoppedSketching = !aimsLower && sketched?.judge(before / this.residualNorm);
      const hasShortenedStep = fellShort && !hasStoppedSketching && stepper.retreat();
      if (hasImproved || aimsLower || hasStoppedSketching || hasShortenedStep) continue;
      return process.width === 0 && Y.rows < k ? 'breakdown' : 'stagnation';
    }
  }

  get hasConverged(): boolean {
    return this.#norms.every((norm, j) => norm <= this.#targets[j]);
  }

  /** A column that had converged sits the cycle out, and keeps its residual. */
  #runningNorms(projected: Float64Array): Float64Array {
    return this.#norms.map((norm, j) => (norm <= this.#targets[j] ? norm : projected[j]));
  }

  /** With AM⁻¹. */
  #product(): Product {
    const { apply } = this.#equations.A;
    const { precondition } = this.#plan;
    if (precondition === undefined) return apply;
    return (Y, X, alpha, beta) => {
      const Z = columnRange(this.#work, 0, X.cols);
      precondition(Z, X);
      apply(Y, Z, alpha, beta);
    };
  }

  /** Extends the basis to k columns. The last step is left to be recorded with its true residual. */
  #cycle(
    run: Progress,
    process: ArnoldiProcess,
    projected: ProjectedProblem,
    stepper: Stepper,
    restart: number,
    aims: Float64Array,
  ) {
    for (let left = Math.min(restart, run.remaining); ;) {
      const { width } = process;
      let k = process.expanded;
      try {
        stepper.advance(left);
      } catch (error) {
        if (!isBreakdown(error)) throw error;
        // The basis is too far from orthogonal to grow, but its first k columns still serve.
        const reach = Math.min(process.H.cols, process.expanded + LONGEST_STEP * width);
        kernels().fill(columnRange(process.H, 0, reach), 0, 0);
        return { k, isRecorded: true, isOnTarget: false };
      }
      projected.extend(process.size, process.expanded);
      while (k < process.expanded) {
        k += width;
        const residuals = projected.residuals(k);
        const isOnTarget = residuals.every((norm, j) => norm <= aims[j]);
        if (--left === 0 || isOnTarget || k === process.size)
          return { k, isRecorded: false, isOnTarget };
        run.record(frobenius(this.#runningNorms(residuals)));
        if (run.remaining === 0) return { k, isRecorded: true, isOnTarget };
      }
    }
  }

  /** X ← X + M⁻¹VY in the columns that this does not make worse. Returns whether any really gained. */
  #update(V: View, Y: View): boolean {
    const { A, B, X } = this.#equations;
    const [R, next, norms] = [this.#R, this.#work, this.#norms];
    const { precondition } = this.#plan;
    kernels().multiply(precondition ? R : next, V, Y, 1, 0);
    precondition?.(next, R);
    kernels().add(next, X, 1, 1);
    const overflows = !Number.isFinite(entryNorm(next, 'max'));
    if (overflows) kernels().copy(next, X, 'all');
    formResidual(R, A, next, B);
    const ownNorms = overflows ? norms.map(() => Infinity) : columnNorms(R);

    // Well above the rounding of a norm, and far below any gain that restarts could add up.
    const enough = 1 - precision(X.dtype).unitRoundoff ** (2 / 3);
    let hasImproved = false;
    this.#partition.combineNorms(ownNorms).forEach((norm, j) => {
      if (norm <= norms[j]) {
        hasImproved ||= norm < enough * norms[j];
        norms[j] = norm;
        kernels().copy(column(X, j), column(next, j), 'all');
      } else {
        formResidual(column(R, j), A, column(X, j), column(B, j));
        this.#partition.sum(); // the product may have thrown, and may be the last
      }
    });
    return hasImproved;
  }
}
