/**
 * If A is Hermitian, a new Krylov vector lies along only the last few of the basis. Taking those
 * out first leaves the full step one pass to make, the one that finds nothing more to subtract.
 */
import { precision } from '../../kernels/dtype';
import { entryNorm } from '../../kernels/operations';
import { columnRange, rowRange, type View } from '../../kernels/view';
import { type Coefficients, Orthogonalizer } from '../../orthogonal/orthogonalizer';
import { inSequence } from '../arnoldi-process';

/** A basis with fewer entries stays in cache, where passes cost less than the calls. */
const LEAST_ENTRIES = 1 << 17;

/** `'auto'`, for Krylov vectors from a block of `width`. It stops trying once A proves not to be so. */
export class RecentFirst extends Orthogonalizer {
  readonly #onePass = new Orthogonalizer({ method: 'bcgs-pip', recover: true });
  readonly #width: number;
  #pays = true;

  constructor(width: number, tolerance: number) {
    super({ tolerance });
    this.#width = width;
  }

  override step(Q: View, X: View, V: View): Coefficients {
    const recent = X.cols + this.#width;
    const older = V.cols - recent;
    if (!this.#pays || older < recent || older * V.rows < LEAST_ENTRIES) return super.step(Q, X, V);

    const first = this.#onePass.step(Q, X, columnRange(V, older));
    const second = super.step(Q, Q, V);
    this.#pays = entryNorm(rowRange(second.S, 0, older)) < precision(V.dtype).unitRoundoff ** 0.125;
    return {
      ...inSequence(first, second),
      independent: Math.min(first.independent, second.independent),
    };
  }
}
