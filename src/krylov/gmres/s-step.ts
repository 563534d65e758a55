/**
 * Several Arnoldi steps for one orthogonalization (Yamazaki, Higgins, Boman and Szyld). The passes
 * over the basis, which are most of the cost of GMRES, are then shared by s products.
 */
import { isModerate } from '../../factor/scaling';
import { kernels } from '../../kernels/backend';
import { type Complex, precision } from '../../kernels/dtype';
import { entryNorm } from '../../kernels/operations';
import { BIG_PANEL_COLUMNS } from '../../kernels/tuning';
import { block, columnRange, setEntry, vectorView } from '../../kernels/view';
import { METHODS } from '../../orthogonal/methods';
import { countNew } from '../../orthogonal/orthogonalizer';
import type { ArnoldiProcess, Expansion } from '../arnoldi-process';
import { distance, eigenpairs, least } from '../eigenpairs';

/** The polynomials in A that make a block: powers, or products of A − θ at Ritz values θ. */
export type KrylovBasis = 'newton' | 'monomial';

const ORIGIN: Complex = { re: 0, im: 0 };

/** No basis is well conditioned for longer, and its shifts would cost O(s³). @internal */
export const LONGEST_STEP = 64;

/** Until there are shifts, a two-stage method takes so many powers at once: the paper's s. */
const MONOMIAL_STEP = 5;

/**
 * H is divided by R, so a step is kept only if this power of u of its vector is new. H then keeps
 * more than half its digits, with room for the errors of several steps to add up.
 */
const LEAST_NEW_EXPONENT = 0.4;

/**
 * Each next value is the farthest, by product, from those before (Bai, Hu and Reichel 1994).
 * With `inPairs`, one above the real axis is followed by its conjugate.
 */
function lejaOrder(values: Complex[], inPairs: boolean): Complex[] {
  const left = new Set(values.filter(({ im }) => !inPairs || im >= 0));
  const ordered: Complex[] = [];
  while (left.size > 0) {
    const others = ordered.length > 0 ? ordered : [ORIGIN];
    const next = least(left, (z) => others.reduce((sum, w) => sum - Math.log(distance(z, w)), 0));
    left.delete(next);
    ordered.push(next);
    if (inPairs && next.im > 0) ordered.push({ re: next.re, im: -next.im });
  }
  return ordered;
}

/** Chooses the length of each step. With s = 1 they are all plain. @internal */
export class Stepper {
  readonly #process: ArnoldiProcess;
  readonly #basis: KrylovBasis;
  readonly #isTwoStage: boolean;
  #longest: number;
  #length = 1;
  #stepsInCycle = 0;
  /** Learnt from the first s steps of a cycle. */
  #shifts: Complex[] | undefined;
  /** About ‖A‖, and what a product multiplied lengths by in the last block. */
  #scales: { readonly norm: number; growth: number } | undefined;

  constructor(process: ArnoldiProcess, s: number, basis: KrylovBasis) {
    this.#process = process;
    this.#longest = Math.min(s, LONGEST_STEP);
    this.#basis = basis;
    this.#isTwoStage = METHODS[process.orthogonalizer.method].firstStage !== undefined;
  }

  /** At a restart, a step that was shortened gets its length back. */
  restart(): void {
    const unshifted = this.#isTwoStage ? MONOMIAL_STEP : 1;
    this.#stepsInCycle = 0;
    this.#length = this.#shifts ? this.#longest : Math.min(this.#longest, unshifted);
  }

  /** Halves s for good, after a cycle that fell short. Returns whether s could be to blame. */
  retreat(): boolean {
    if (this.#scales === undefined || this.#longest === 1) return false;
    this.#longest >>= 1;
    return true;
  }

  /** Takes from 1 to `most` steps of equal width. */
  advance(most: number): void {
    const process = this.#process;
    const possible = Math.min(most, Math.floor(process.room / process.width));
    if (Math.min(possible, this.#length) > 1) {
      const steps = this.#isTwoStage
        ? this.#inTwoStages(possible)
        : this.#block(Math.min(possible, this.#length), (count) => process.orthonormalize(count));
      if (steps > 0) return;
    }
    process.step();
    this.#learnAfter(1);
  }

  #learnAfter(steps: number): void {
    this.#stepsInCycle += steps;
    if (this.#shifts || this.#longest === 1 || this.#stepsInCycle < this.#longest) return;
    const { H, size, expanded } = this.#process;
    const ritz =
      this.#basis === 'newton' ? eigenpairs(block(H, 0, 0, expanded, expanded)).values : [];
    const norm = entryNorm(block(H, 0, 0, size, expanded), 'max');
    this.#shifts = lejaOrder(ritz, H.dtype !== 'complex128');
    this.#scales = { norm, growth: norm };
    this.#length = this.#longest;
  }

  /** Blocks are only preconditioned, until their big panel is full or one of them is cut short. */
  #inTwoStages(most: number): number {
    const process = this.#process;
    const { width, size, expanded, orthogonalizer } = process;
    const { panelSize = BIG_PANEL_COLUMNS } = orthogonalizer.settings;
    const blocks = Math.max(1, Math.floor(panelSize / (this.#length * width)));
    const wanted = Math.min(most, this.#length * blocks);
    const panel = orthogonalizer.bigPanel(process.V, size, wanted * width, expanded === 0);
    for (let left = wanted; left > 0;) {
      const tried = Math.min(left, this.#length);
      if (this.#block(tried, panel.add) < tried) break;
      left -= tried;
    }
    const preconditioned = (process.size - size) / width;
    return this.#keep(panel.finish(), preconditioned);
  }

  /** Returns the steps kept. If they are fewer than were tried, later blocks are shorter. */
  #block(tried: number, orthogonalize: (count: number) => Expansion | undefined): number {
    const process = this.#process;
    const scales = (this.#scales ??= this.#firstScales());
    const squares = this.#formPowers(tried, scales.growth);
    process.partition.sumLater(squares);
    const expansion = orthogonalize(tried * process.width);
    if (expansion === undefined) process.forget(tried * process.width);

    const extreme = squares.findIndex((square) => !isModerate(Math.sqrt(square), process.H.dtype));
    scales.growth = extreme < 0 ? scales.growth * squares[tried - 1] ** (0.5 / tried) : scales.norm;
    const kept = expansion ? this.#keep(expansion, extreme < 0 ? tried : extreme) : 0;
    if (kept < tried) this.#length = Math.max(1, expansion ? kept : tried >> 1);
    if (kept > 0) this.#learnAfter(kept);
    return kept;
  }

  #keep(expansion: Expansion, most: number): number {
    const { width, H } = this.#process;
    const sound = countNew(expansion, precision(H.dtype).unitRoundoff ** LEAST_NEW_EXPONENT);
    const steps = Math.min(most, Math.floor(sound / width));
    this.#process.rebase(expansion, steps * width);
    return steps;
  }

  /** From one product, when no step has been taken yet. */
  #firstScales(): { norm: number; growth: number } {
    const { V, width, expanded, size, multiply, partition } = this.#process;
    const image = columnRange(V, size, width);
    multiply(image, columnRange(V, expanded, width), 1, 0);
    const norm = entryNorm(vectorView(partition.norms(image)), 'max');
    return { norm, growth: norm };
  }

  /**
   * σZᵢ₊₁ = (A − θᵢ)Zᵢ after the basis, with that recurrence in H. A real A takes a conjugate pair as
   * (A − Re θ)² + (Im θ)². Returns ‖Zᵢ₊₁‖² over this member's rows, and sends no message: rows that
   * have grown too large are zeroed, and their square tells the group so later.
   */
  #formPowers(steps: number, sigma: number): Float64Array {
    const { V, H, width, expanded, multiply } = this.#process;
    return new Float64Array(steps).map((_, i) => {
      const first = expanded + i * width;
      const { re, im } = this.#shifts?.[i] ?? ORIGIN;
      const closesPair = H.dtype !== 'complex128' && im < 0;
      for (let j = first; j < first + width; j++) {
        if (closesPair) setEntry(H, j - width, j, -im * (im / sigma));
        setEntry(H, j, j, re, im);
        setEntry(H, j + width, j, sigma);
      }
      const next = columnRange(V, first + width, width);
      multiply(next, columnRange(V, first, width), 1 / sigma, 0);
      if (im !== 0) {
        const [from, count] = closesPair ? [first - width, 2 * width] : [first, width];
        const shifts = block(H, from, first, count, width);
        kernels().multiply(next, columnRange(V, from, count), shifts, -1 / sigma, 1);
      } else if (re !== 0) {
        kernels().add(next, columnRange(V, first, width), -re / sigma, 1);
      }
      const length = entryNorm(next);
      if (!isModerate(Math.max(length, 1), H.dtype)) kernels().fill(next, 0, 0);
      return length * length;
    });
  }
}
