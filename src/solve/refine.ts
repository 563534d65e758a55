/** Iterative refinement: the loop, and its step on the augmented system (Björck 1967, section 9). */
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { precision } from '../kernels/dtype';
import { clone, columnNorms, entryNorm } from '../kernels/operations';
import { adjoint, rowRange, type View } from '../kernels/view';
import { corrected, type Doubled, doubledResidual, mapParts } from './doubled';
import type { Solver, Step } from './methods/solver';
import { applyMetric } from './metric';
import type { System } from './system';

/** What one correction says of the error it removed. */
export interface Progress {
  /** Relative to the solution, and the worst of its columns. */
  readonly change: number;
  /** On a fixed scale: a solution that is mostly error shrinks along with its corrections. */
  readonly size: number;
}

/** Corrections that halve need one step for each bit. */
const MOST_STEPS = 64;

/** The errors of x and y feed each other, so one step may gain nothing and the next go on. */
const PATIENCE = 2;

/** Repeats `correct` until a change is at most `goal`, or they stop halving. Returns the last. */
export function iterate(correct: () => Progress, goal: number): number {
  let best = { change: Infinity, size: Infinity };
  for (let step = 1, idle = 0; ; step++) {
    const { change, size } = correct();
    if (!(change > goal) || step === MOST_STEPS) return change;
    idle = change < best.change / 2 || size < best.size / 2 ? 0 : idle + 1;
    if (idle === PATIENCE) return change;
    best = { change: Math.min(change, best.change), size: Math.min(size, best.size) };
  }
}

/** The largest ‖dxⱼ‖ / ‖xⱼ‖, where no change to a zero is none. */
export function relativeSize(dx: View, x: View): number {
  const sizes = columnNorms(x);
  return columnNorms(dx).reduce((most, norm, j) => Math.max(most, norm ? norm / sizes[j] : 0), 0);
}

export interface Refined {
  readonly x: Doubled;
  readonly y: View;
  /** The relative size of the last correction; absent if there was none. */
  readonly change?: number;
}

export interface Target {
  /** The right-hand side of Aᴴy = g. By default 0. */
  readonly g?: Doubled;
  /** The quantities that must settle, as linear functions of the unknowns. */
  readonly watch: (step: Step) => View[];
}

/** b − My − Ax. The high parts cancel exactly. */
function rowDefect({ A, b, metric, constraints }: System, x: Doubled, y: View): View {
  const { high, low } = doubledResidual(b, A, x);
  const rows = y.rows - constraints;
  const My = metric ? applyMetric(metric, rowRange(y, 0, rows)) : { high: rowRange(y, 0, rows) };
  kernels().add(rowRange(high, 0, rows), My.high, -1, 1);
  if (My.low) kernels().add(rowRange(low, 0, rows), My.low, -1, 1);
  kernels().add(high, low, 1, 1);
  return high;
}

/** Solves the system and, if asked, corrects x and y together from residuals in doubled precision. */
export function solveAugmented(
  system: System,
  solver: Solver,
  target: Target,
  refine: boolean,
): Refined {
  const { A, b } = system;
  const { dtype } = A.high;
  const { g = { high: allocate(A.high.cols, b.high.cols, dtype) }, watch } = target;
  const start = solver.solve(clone(b.high), g.high);
  let x: Doubled = { high: start.x };
  let { y } = start;
  if (!refine) return { x, y };

  const adjointOfA = mapParts(A, adjoint);
  let firstSize: number | undefined;
  let size = 0;
  const change = iterate(() => {
    const columnDefect = doubledResidual(g, adjointOfA, { high: y }).high;
    const step = solver.solve(rowDefect(system, x, y), columnDefect);
    const changes = watch(step).map((part) => clone(part));
    x = corrected(x, step.x);
    kernels().add(step.y, y, 1, 1);
    y = step.y;
    size = entryNorm(changes[0]);
    firstSize ??= size;
    const ratios = watch({ x: x.high, y }).map((part, k) => relativeSize(changes[k], part));
    return { change: Math.max(...ratios), size };
  }, precision(dtype).unitRoundoff);

  // Corrections that grow have made the answer worse.
  if (size <= (firstSize as number)) return { x, y, change };
  return { x: { high: start.x }, y: start.y };
}
