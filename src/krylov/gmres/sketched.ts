/**
 * GMRES that minimizes the sketch of the residual (Yamazaki, Higgins, Boman and Szyld, section 7.3).
 * Only the sketch of the basis is orthonormal, which takes one message a block and no second stage.
 */
import { clone } from '../../kernels/operations';
import { setEntry, type View } from '../../kernels/view';
import { type Coefficients, Orthogonalizer, type Settings } from '../../orthogonal/orthogonalizer';
import { Sketches } from '../../orthogonal/sketch';
import { Step } from '../../orthogonal/step';
import { isLostPivot, sketchedFactors } from '../../orthogonal/two-stage';

/**
 * A sketch of twice the dimension leaves about √2 times the least residual. That is a quarter of the
 * digits of a cycle that gains this factor, and all of one that gains √2.
 */
const LEAST_GAIN = 4;

/** Orthogonalizes the sketches of up to `width` columns; once that does not pay, it is `'auto'`. */
export class Sketched extends Orthogonalizer {
  readonly #width: number;
  #factorsOf: ReturnType<typeof sketchedFactors> | undefined;
  #isSketching = true;

  constructor(width: number, settings: Settings) {
    super({ ...settings, method: 'auto' });
    this.#width = width;
  }

  get isSketching(): boolean {
    return this.#isSketching;
  }

  /** Gives up sketching if a cycle divided the residual by too small a `gain`. Returns whether it did. */
  judge(gain: number): boolean {
    if (!this.#isSketching || gain >= LEAST_GAIN) return false;
    this.#isSketching = false;
    return true;
  }

  override step(Q: View, X: View, V: View): Coefficients {
    if (!this.#isSketching) return super.step(Q, X, V);
    const context = this.contextOf(X, V);
    const step = new Step(context, Q, X, V, { name: 'X' });
    step.unscaledBlock();
    const sketches = () => new Sketches(this.settings.sketch ?? 'gaussian', context.settings.seed);
    this.#factorsOf ??= sketchedFactors(sketches(), context, this.#width, Q.dtype);
    const found = this.#factorsOf(step);

    // A column with a lost pivot ends the basis, so any divisor serves it.
    const N = clone(found.R);
    for (let j = 0; j < N.cols; j++)
      if (isLostPivot(found, j, step.unitRoundoff)) setEntry(N, j, j, 1);
    step.subtract(found.S);
    step.divide(N);
    step.block();
    return found;
  }
}
