/** Iterative refinement: the loop, and its step on the augmented system (Björck 1967, section 9). */
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { corrected, type Doubled, mapParts } from '../../kernels/doubled';
import { precision } from '../../kernels/dtype';
import { clone, columnNorms, entryNorm } from '../../kernels/operations';
import { rowRange, type View } from '../../kernels/view';
import type { Solver } from '../methods/solver';
import { type Coefficients, describeCoefficients, residualOf } from '../system/coefficients';
import { applyMetric } from '../system/metric';
import { answerIn, type System, type Unknowns } from '../system/system';
import { finerProduct } from './finer-product';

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
  for (let step = 1, stalled = 0; ; step++) {
    const { change, size } = correct();
    if (!(change > goal) || step === MOST_STEPS) return change;
    stalled = change < best.change / 2 || size < best.size / 2 ? 0 : stalled + 1;
    if (stalled === PATIENCE) return change;
    best = { change: Math.min(change, best.change), size: Math.min(size, best.size) };
  }
}

/** The largest ‖dxⱼ‖ / ‖xⱼ‖, where no change to a zero is none. */
export function relativeSize(dx: View, x: View): number {
  const sizes = columnNorms(x);
  return columnNorms(dx).reduce((most, norm, j) => Math.max(most, norm ? norm / sizes[j] : 0), 0);
}

export interface Refined extends Unknowns<Doubled> {
  /** The relative size of the last correction; absent if there was none. */
  readonly change?: number;
}

/** b − My − Ax. The high parts cancel exactly. */
function rowDefect(
  { A, b, metric, constraints }: System<Coefficients>,
  x: Doubled,
  y: Doubled,
): View {
  const { high, low } = residualOf(b, A, x);
  const fitted = (part: View) => rowRange(part, 0, part.rows - constraints);
  const My = metric ? applyMetric(metric, mapParts(y, fitted)) : mapParts(y, fitted);
  kernels().add(fitted(high), My.high, -1, 1);
  if (My.low) kernels().add(fitted(low), My.low, -1, 1);
  kernels().add(high, low, 1, 1);
  return high;
}

/**
 * Solves the system and, if asked, corrects x and y together from residuals in doubled precision.
 * `isFiner` finds Aᴴy past doubled precision, for g = 0 and a dense A with no low part.
 */
export function solveAugmented(
  system: System<Coefficients>,
  solver: Solver,
  refine: boolean,
  isFiner: boolean,
): Refined {
  const { A, b, dual } = system;
  const { cols, dtype } = describeCoefficients(A);
  const g = dual?.g ?? { high: allocate(cols, b.high.cols, dtype) };
  // The answer must settle, and the x of a fit in the units of its system too.
  const watch = (found: Unknowns) => [...(dual ? [] : [found.x]), answerIn(system, found)];
  const start = solver.solve(clone(b.high), g.high);
  const unrefined = { x: { high: start.x }, y: { high: start.y } };
  if (!refine) return unrefined;

  const columnDefect =
    isFiner && 'high' in A ? finerProduct(A.high) : (y: Doubled) => residualOf(g, A, y, true).high;
  let x: Doubled = unrefined.x;
  let y: Doubled = unrefined.y;
  const sizes: number[] = [];
  function correct(): Progress {
    if (!isFiner) y = { high: y.high };
    const step = solver.solve(rowDefect(system, x, y), columnDefect(y));
    x = corrected(x, step.x);
    y = corrected(y, step.y);
    const [changes, values] = [watch(step), watch({ x: x.high, y: y.high })];
    const size = entryNorm(changes[0]);
    sizes.push(size);
    return { change: Math.max(...changes.map((dx, k) => relativeSize(dx, values[k]))), size };
  }

  // The first correction proves nothing by being small: x may be right by luck while y is not, and
  // correcting y then disturbs x.
  correct();
  const u = precision(dtype).unitRoundoff;
  const change = iterate(correct, u);

  // Corrections that grow have made the answer worse.
  return change <= u || sizes[sizes.length - 1] <= sizes[0] ? { x, y, change } : unrefined;
}
