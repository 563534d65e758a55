/** One least-squares problem by one method, with its ridge, to the normwise test. */
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import type { Csr } from '../../kernels/kernels';
import { clone, entryNorm } from '../../kernels/operations';
import { rowRange, type View } from '../../kernels/view';
import type { Progress } from '../iteration';
import { type Method, METHODS, type Plan } from './methods';
import { type Outcome, Restarts } from './restarts';
import { isBetter, type Residuals, StoppingTest } from './stopping-test';
import { stacked, type System, widened } from './system';

/** The errors of two steps add, so the first takes a small share of the tolerance. */
const FIRST_STEP_SHARE = 1 / 8;

export class Minimization {
  /** The system with the rows of the ridge, which is what is tested. */
  readonly posed: System;
  readonly test: StoppingTest;
  /** Of the first iterate. */
  readonly start: Residuals;
  readonly #given: System;
  readonly #plan: Plan;

  constructor(given: System, plan: Plan) {
    this.#given = given;
    this.#plan = plan;
    this.posed = plan.delta > 0 ? stacked(given, plan.delta) : given;
    this.test = new StoppingTest(this.posed, given.A.rows);
    this.start = this.test.measure(given.z);
  }

  solve(run: Progress, tolerance: number): Outcome {
    const { method: name, delta } = this.#plan;
    const [method, x] = [METHODS[name], this.#given.z];
    const staysInRowSpace = method.sweeps !== 'columns' && entryNorm(x) === 0;

    let outcome: Outcome;
    if (this.test.passes(this.start, tolerance, true)) {
      outcome = { reason: 'converged', residuals: this.start };
    } else if (name === 'pseudoinverse' && delta === 0) {
      return this.#inTwoSteps(run, tolerance, this.start, clone(x));
    } else if (method.sweeps === 'rows' && delta > 0) {
      return this.#byWideSystem(run, tolerance);
    } else {
      outcome = this.#follow(run, method, this.posed, this.start, tolerance);
    }
    if (delta === 0 || staysInRowSpace || outcome.reason !== 'converged') return outcome;

    // A slight ridge hardly shows the part of x in the null space of A, which is at most ‖gradient‖/δ².
    // Unless that leaves x half the digits asked for, begin again where there is no such part.
    const bound = (outcome.residuals.gradient / delta) * (this.test.ANorm / delta);
    if (bound <= Math.sqrt(tolerance) * entryNorm(x)) return outcome;
    if (method.sweeps === 'rows') return this.#byWideSystem(run, tolerance);
    const found = clone(x);
    kernels().fill(x, 0, 0);
    const again = method.sweeps
      ? this.#inTwoSteps(run, tolerance, outcome.residuals, found)
      : this.#follow(run, method, this.posed, this.test.measure(x), tolerance);
    if (again.reason !== 'limit' && again.reason !== 'stopped') return again;
    kernels().copy(x, found, 'all');
    return { ...outcome, reason: again.reason };
  }

  #follow(run: Progress, method: Method, system: System, from: Residuals, tolerance: number) {
    const plan = this.#plan;
    const restarts = new Restarts(run, this.test, system, from, tolerance, plan.delta);
    if (method.sweeps === undefined) return restarts.solve(method);
    const S = system.A.entries?.() as Csr;
    return restarts.solve({
      steps: (correction, scale) => method.steps(correction, { ...plan, S, scale }),
      isStationary: method.isStationary,
    });
  }

  /** A row method with a ridge. It starts from zero, and keeps x0 if it ends with nothing better. */
  #byWideSystem(run: Progress, tolerance: number): Outcome {
    const { A, b, z: x } = this.#given;
    const wide = widened(A.entries?.() as Csr, b, this.#plan.delta);
    const leading = rowRange(wide.z, 0, x.rows);
    const method = METHODS[this.#plan.method];
    const outcome = this.#follow(run, method, wide, this.test.measure(leading), tolerance);
    if (outcome.reason !== 'converged' && isBetter(this.start, outcome.residuals))
      return { ...outcome, residuals: this.start };
    kernels().copy(x, leading, 'all');
    return outcome;
  }

  /**
   * Algorithm 6.1 of Björck and Elfving: take y to any solution, and then x to the nearest one of the
   * consistent system Ax = Ay. `from` measures y.
   */
  #inTwoSteps(run: Progress, tolerance: number, from: Residuals, y: View): Outcome {
    const { A, z: x } = this.#given;
    const method = METHODS[this.#plan.method];
    const first = this.#follow(
      run,
      method,
      { ...this.posed, z: y },
      from,
      FIRST_STEP_SHARE * tolerance,
    );
    if (run.remaining === 0 || first.reason === 'breakdown') {
      kernels().copy(x, y, 'all');
      return { ...first, reason: run.remaining === 0 ? run.interruption : first.reason };
    }
    const b = allocate(A.rows, 1, x.dtype);
    A.apply(b, y, 1, 0);
    return this.#follow(run, METHODS.cgpcmn, { A, b, z: x }, this.test.measure(x), tolerance);
  }
}
