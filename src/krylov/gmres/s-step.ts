/**
 * Several Arnoldi steps for one orthogonalization (Yamazaki, Higgins, Boman and Szyld). The passes
 * over the basis, which are most of the cost of GMRES, are then shared by s products.
 */
import { kernels } from '../../kernels/backend';
import { type Complex, precision } from '../../kernels/dtype';
import { entryNorm } from '../../kernels/operations';
import { block, columnRange, setEntry } from '../../kernels/view';
import { METHODS } from '../../orthogonal/methods';
import { countNew } from '../../orthogonal/orthogonalizer';
import type { ArnoldiProcess, Expansion } from '../arnoldi-process';
import { distance, eigenpairs, least } from '../eigenpairs';

/** The polynomials in A that make a block: powers, or products of A − θ at Ritz values θ. */
export type KrylovBasis = 'newton' | 'monomial';

const ORIGIN: Complex = { re: 0, im: 0 };

/** No basis is well conditioned for longer, and its shifts would cost O(s³). */
const LONGEST_STEP = 64;

/** The columns of a big panel. Convergence within one is seen only at its end. */
const BIG_PANEL = 64;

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
  #longest: number;
  #length = 1;
  #plainSteps = 0;
  /** Learnt from the first s steps, which are plain ones: the shifts, and about ‖A‖. */
  #spectrum: { readonly shifts: Complex[]; readonly norm: number } | undefined;

  constructor(process: ArnoldiProcess, s: number, basis: KrylovBasis) {
    this.#process = process;
    this.#longest = Math.min(s, LONGEST_STEP);
    this.#basis = basis;
  }

  /** At a restart, a step that was shortened gets its length back. */
  restart(): void {
    this.#plainSteps = 0;
    this.#length = this.#spectrum ? this.#longest : 1;
  }

  /** Halves s for good, after a cycle that fell short. Returns whether s could be to blame. */
  retreat(): boolean {
    if (this.#spectrum === undefined || this.#longest === 1) return false;
    this.#longest >>= 1;
    return true;
  }

  /** Takes from 1 to `most` steps of equal width, and returns how many. */
  advance(most: number): number {
    const process = this.#process;
    const possible = Math.min(most, Math.floor(process.room / process.width));
    if (Math.min(possible, this.#length) > 1) {
      const steps = METHODS[process.orthogonalizer.method].firstStage
        ? this.#inTwoStages(possible)
        : this.#block(possible, (count) => process.orthonormalize(count));
      if (steps > 0) return steps;
    }
    process.step();
    if (!this.#spectrum && this.#longest > 1 && ++this.#plainSteps === this.#longest) this.#learn();
    return 1;
  }

  #learn(): void {
    const { H, size, expanded } = this.#process;
    const ritz =
      this.#basis === 'newton' ? eigenpairs(block(H, 0, 0, expanded, expanded)).values : [];
    const norm = entryNorm(block(H, 0, 0, size, expanded), 'max');
    this.#spectrum = { shifts: lejaOrder(ritz, H.dtype !== 'complex128'), norm };
    this.#length = this.#longest;
  }

  /** Blocks are only preconditioned, until their big panel is full or one of them breaks down. */
  #inTwoStages(most: number): number {
    const process = this.#process;
    const { width } = process;
    const length = this.#length;
    const wanted = Math.min(most, length * Math.max(1, Math.floor(BIG_PANEL / (length * width))));
    const panel = process.orthogonalizer.bigPanel(process.V, process.size, wanted * width);
    for (let left = wanted; left > 0 && this.#length === length;)
      left -= this.#block(left, panel.add);

    const preconditioned = process.size;
    const expansion = panel.finish();
    return this.#keep(expansion, (preconditioned - expansion.S.rows) / width);
  }

  /** Returns the steps kept. If they are fewer than were tried, later blocks are shorter. */
  #block(most: number, orthogonalize: (count: number) => Expansion | undefined): number {
    const process = this.#process;
    const tried = Math.min(most, this.#length);
    const formed = this.#formPowers(tried);
    const expansion = orthogonalize(formed * process.width);
    if (expansion === undefined) process.forget(formed * process.width);
    const kept = expansion ? this.#keep(expansion, formed) : 0;
    if (kept < tried) this.#length = Math.max(1, expansion ? kept : tried >> 1);
    return kept;
  }

  /** H is divided by R, so a step is kept only while that costs under half the digits. */
  #keep(expansion: Expansion, most: number): number {
    const { width, H } = this.#process;
    const sound = countNew(expansion, precision(H.dtype).unitRoundoff ** 0.4);
    const steps = Math.min(most, Math.floor(sound / width));
    this.#process.rebase(expansion, steps * width);
    return steps;
  }

  /**
   * σᵢZᵢ₊₁ = (A − θᵢ)Zᵢ after the basis, with that recurrence in H. A real A takes a conjugate pair
   * as (A − Re θ)² + (Im θ)². Returns the steps formed, which are fewer if a block vanishes.
   */
  #formPowers(steps: number): number {
    const { V, H, width, expanded, multiply } = this.#process;
    const { shifts, norm } = this.#spectrum as { shifts: Complex[]; norm: number };
    let [sigma, previousSigma] = [norm, norm];
    for (let i = 0, first = expanded; i < steps; i++, first += width) {
      const { re, im } = shifts[i] ?? ORIGIN;
      const closesPair = H.dtype !== 'complex128' && im < 0;
      for (let j = first; j < first + width; j++) {
        if (closesPair) setEntry(H, j - width, j, -im * (im / previousSigma));
        setEntry(H, j, j, re, im);
        setEntry(H, j + width, j, sigma);
      }
      const next = columnRange(V, first + width, width);
      multiply(next, columnRange(V, first, width), 1 / sigma, 0);
      if (im !== 0) {
        const [from, count] = closesPair ? [first - width, 2 * width] : [first, width];
        kernels().multiply(
          next,
          columnRange(V, from, count),
          block(H, from, first, count, width),
          -1 / sigma,
          1,
        );
      } else if (re !== 0) {
        kernels().add(next, columnRange(V, first, width), -re / sigma, 1);
      }
      const length = entryNorm(next);
      if (!(length > 0 && length < Infinity)) {
        kernels().fill(columnRange(H, first, width), 0, 0);
        return i;
      }
      [sigma, previousSigma] = [norm * length, sigma];
    }
    return steps;
  }
}
