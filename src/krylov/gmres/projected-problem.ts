/** The small least-squares problem of GMRES, kept triangular by Givens rotations as H grows. */
import { rankTolerance } from '../../factor/rank';
import { allocate, allocateAlone } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import type { Sweep } from '../../kernels/kernels';
import { columnNorms, entryNorm, solved } from '../../kernels/operations';
import { block, columnRange, rowRange, vectorView, type View } from '../../kernels/view';

/**
 * min ‖[C; 0] − HY‖. Each subdiagonal of H is cleared by a chain of rotations of adjacent rows,
 * the outermost first. A chain's new rotations touch no row that the inner chains have reached.
 */
export class ProjectedProblem {
  readonly #H: View;
  readonly #T: View;
  readonly #G: View;
  readonly #rotations: View;
  #band = 0;
  #cols = 0;

  /** H is read as it grows, and no more of its triangular factor is touched than that. */
  constructor(H: View, rightHandSides: number) {
    const band = Math.min(rightHandSides, H.rows);
    this.#H = H;
    this.#T = allocateAlone(H.cols + band, H.cols, H.dtype);
    this.#G = allocate(H.cols + band, rightHandSides, H.dtype);
    this.#rotations = allocate(2, H.cols * band, H.dtype);
  }

  start(C: View): void {
    kernels().fill(block(this.#T, 0, 0, this.#cols + this.#band, this.#cols), 0, 0);
    kernels().fill(this.#G, 0, 0);
    kernels().copy(rowRange(this.#G, 0, C.rows), C, 'all');
    this.#band = C.rows;
    this.#cols = 0;
  }

  /** Takes in the leading rows×cols of H. */
  extend(rows: number, cols: number): void {
    const [first, count] = [this.#cols, cols - this.#cols];
    const added = columnRange(this.#T, first, count);
    kernels().copy(rowRange(added, 0, rows), block(this.#H, 0, first, rows, count), 'all');
    for (let depth = this.#band - 1; depth >= 0; depth--) {
      const fresh = this.#chain(depth, first, count);
      kernels().rotate(added, this.#chain(depth, 0, first), false);
      kernels().eliminate(added, fresh, 0, 1);
      kernels().rotate(this.#G, fresh, false);
    }
    this.#cols = cols;
  }

  /** For each right-hand side, the least residual over the first k columns. */
  residuals(k: number): Float64Array {
    return columnNorms(rowRange(this.#G, k, this.#cols + this.#band - k));
  }

  /**
   * Y over at most k columns. Rounding adds about u‖H‖‖y‖ to the true residual, and where A is
   * singular y grows without bound, so this takes as many columns as make that sum least.
   */
  solve(k: number): View {
    const T = block(this.#T, 0, 0, k, k);
    const noise = rankTolerance(k, T.dtype) * entryNorm(vectorView(columnNorms(T)), 'max');
    const initial = this.residuals(0);
    const relative = (norms: Float64Array) =>
      norms.reduce((sum, norm, j) => sum + (norm && norm / initial[j]), 0);

    let best = { Y: rowRange(this.#G, 0, 0), bound: relative(initial) };
    for (let count = k; count > 0; count--) {
      const residual = relative(this.residuals(count));
      if (residual >= best.bound) break;
      const Y = solved(block(T, 0, 0, count, count), 'upper', rowRange(this.#G, 0, count));
      const bound = residual + relative(columnNorms(Y).map((norm) => noise * norm));
      if (bound < best.bound) best = { Y, bound };
    }
    return best.Y;
  }

  /** The rotations that clear subdiagonal `depth` + 1 in these columns. */
  #chain(depth: number, first: number, count: number): Sweep {
    const rotations = columnRange(this.#rotations, depth * this.#H.cols + first, count);
    return { rotations, keep: first + depth, keepStep: 1, zero: first + depth + 1, zeroStep: 1 };
  }
}
