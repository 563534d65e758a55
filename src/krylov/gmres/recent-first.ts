/**
 * If A is Hermitian, a new Krylov vector lies along only the last few of the basis. Taking those
 * out first leaves the full step one pass to make, the one that finds nothing more to subtract.
 */
import { precision } from '../../kernels/dtype';
import { entryNorm } from '../../kernels/operations';
import { CACHED_BASIS_ENTRIES } from '../../kernels/tuning';
import { columnRange, rowRange, type View } from '../../kernels/view';
import {
  type Coefficients,
  inSequence,
  Orthogonalizer,
  type Settings,
} from '../../orthogonal/orthogonalizer';

/** `'auto'`, for Krylov vectors from a block of `width`. It stops trying once A proves not to be so. */
export class RecentFirst extends Orthogonalizer {
  readonly #onePass: Orthogonalizer;
  readonly #width: number;
  #isHermitian = true;

  constructor(width: number, settings: Settings) {
    super(settings);
    this.#onePass = new Orthogonalizer({ ...settings, method: 'bcgs-pip', tolerance: undefined });
    this.#width = width;
  }

  override step(Q: View, X: View, V: View): Coefficients {
    const recent = X.cols + this.#width;
    const older = V.cols - recent;
    const rows = this.settings.partition?.total ?? V.rows;
    const pays = this.#isHermitian && older >= recent && older * rows >= CACHED_BASIS_ENTRIES;
    if (!pays) return super.step(Q, X, V);

    const first = this.#onePass.step(Q, X, columnRange(V, older));
    const second = super.step(Q, Q, V);
    // Only speed hangs on this. A Hermitian A leaves a multiple of the loss of V, √u, and others O(1).
    const alongOlder = entryNorm(rowRange(second.S, 0, older));
    this.#isHermitian = alongOlder < precision(V.dtype).unitRoundoff ** (1 / 8);
    return inSequence(first, second);
  }
}
