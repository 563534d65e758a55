/** The Arnoldi relation, grown in place by the orthogonalization step. */
import { OrthantError } from '../errors';
import { rankTolerance } from '../factor/rank';
import { isModerate } from '../factor/scaling';
import { allocate, allocateAlone, reserve } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { clone, product } from '../kernels/operations';
import { BASIS_PADDING } from '../kernels/tuning';
import {
  block,
  column,
  columnRange,
  rowRange,
  setEntry,
  transposed,
  type View,
} from '../kernels/view';
import { isBreakdown } from '../orthogonal/auto';
import { trustedShare } from '../orthogonal/dependent';
import type { Partition } from '../orthogonal/group/partition';
import { countNew, Orthogonalizer } from '../orthogonal/orthogonalizer';
import type { Product } from './linear-map';

/** X = VS + QR, with R upper triangular. */
export interface Expansion {
  readonly S: View;
  readonly R: View;
}

function padded(length: number): number {
  const { least, multiple, extra } = BASIS_PADDING;
  return length < least ? length : multiple * Math.ceil(length / multiple) + extra;
}

/**
 * A·V[:, :expanded] = V[:, :size]·H. The `width` vectors in between are multiplied next. A product
 * that adds no direction adds no vector (Ruhe 1979), so the block narrows, and at width 0 the
 * subspace is invariant. H is zero below its band, which is the first width.
 */
export class ArnoldiProcess {
  readonly V: View;
  readonly H: View;
  size = 0;
  expanded = 0;

  /**
   * With room for `steps` steps from a block like `start`, untouched until it is used. A product adds nothing if what is new in
   * it is within rounding, or is this `negligible` a share of it.
   */
  constructor(
    readonly multiply: Product,
    readonly orthogonalizer: Orthogonalizer,
    readonly partition: Partition,
    start: View,
    steps: number,
    readonly negligible = 0,
  ) {
    const { rows, cols: width, dtype } = start;
    // One more than a full basis, to hold the last product.
    const capacity = Math.min((steps + 1) * width, partition.total + 1);
    partition.checkSize(capacity, dtype, 'the Krylov basis');
    this.V = rowRange(reserve(padded(rows), capacity, dtype), 0, rows);
    this.H = allocateAlone(capacity, Math.min(steps * width, partition.total), dtype);
  }

  get width(): number {
    return this.size - this.expanded;
  }

  /** How many more directions the space has. */
  get room(): number {
    return this.partition.total - this.size;
  }

  /** Starts afresh, and returns the C of X = V[:, :size]·C. One vector of known length takes no message. */
  start(X: View, lengths?: Float64Array): View {
    kernels().fill(block(this.H, 0, 0, this.size, this.expanded), 0, 0);
    this.size = this.expanded = 0;
    const C = allocate(Math.min(X.cols, this.room), X.cols, X.dtype);
    if (lengths?.length === 1 && isModerate(lengths[0], X.dtype)) {
      this.orthogonalizer.forget(0);
      kernels().add(column(this.V, this.size++), X, 1 / lengths[0], 0);
      setEntry(C, 0, 0, lengths[0]);
      return C;
    }
    this.#absorb(C, (W, first) => kernels().copy(W, columnRange(X, first, W.cols), 'all'));
    return rowRange(C, 0, this.size);
  }

  /** One step: multiplies the last block, and orthogonalizes the product. */
  step(): void {
    const { V, H, expanded, width } = this;
    this.#absorb(columnRange(H, expanded, width), (W, first) =>
      this.multiply(W, columnRange(V, expanded + first, W.cols), 1, 0),
    );
    this.expanded += width;
  }

  /** Orthonormalizes in place the `count` columns of V that follow the basis. */
  orthonormalize(count: number): Expansion {
    const W = columnRange(this.V, this.size, count);
    const expansion = this.#explained(() => this.orthogonalizer.step(W, W, this.#basis));
    if (count === 1 || this.orthogonalizer.isTriangular) return expansion;
    // The band of H needs a triangular R: rotate the block within its span.
    const U = expansion.R;
    const { R } = new Orthogonalizer().step(U, U, columnRange(U, 0, 0));
    kernels().multiply(W, clone(W), U, 1, 0);
    this.orthogonalizer.forget(this.size);
    return { S: expansion.S, R };
  }

  /**
   * For a relation written ahead into V and H, in terms of vectors X that follow the first S.rows
   * and have since become Q. Rewrites H in terms of Q, and ends the basis after `count` of them.
   */
  rebase({ S, R }: Expansion, count: number): void {
    const { H, width } = this;
    const first = S.rows;
    const size = first + count;
    this.size = size;
    this.expanded = size - width;
    this.forget(R.cols - count);
    if (count === 0) return;

    // With B = [I S; 0 R], H ← B·H·B⁻¹, where the second B is cut to the columns of H.
    const [above, below] = [
      block(H, 0, first - width, first, count),
      block(H, first, first - width, count, count),
    ];
    kernels().multiply(above, columnRange(S, 0, count), below, 1, 1);
    kernels().copy(below, product(block(R, 0, 0, count, count), below), 'all');
    const changed = block(H, 0, first, size, count - width);
    kernels().multiply(
      changed,
      block(H, 0, 0, size, first),
      columnRange(S, 0, changed.cols),
      -1,
      1,
    );
    const leading = block(R, 0, 0, changed.cols, changed.cols);
    kernels().solveTriangular(transposed(changed), transposed(leading), 'lower');
  }

  /** Erases `count` columns that were written ahead into H. */
  forget(count: number): void {
    kernels().fill(columnRange(this.H, this.expanded, count), 0, 0);
  }

  get #basis(): View {
    return columnRange(this.V, 0, this.size);
  }

  /** Adds what is new in the vectors that `form` writes, and puts their coordinates in C. */
  #absorb(C: View, form: (W: View, first: number) => void): void {
    if (C.cols > 1 && C.cols <= this.room) {
      form(columnRange(this.V, this.size, C.cols), 0);
      if (this.#append(C)) return;
    }
    for (let j = 0; j < C.cols; j++) {
      form(column(this.V, this.size), j);
      if (this.room > 0) this.#append(column(C, j));
      else this.#express(column(C, j));
    }
  }

  /** Takes the next C.cols columns of V into the basis, all or none. */
  #append(C: View): boolean {
    const { size } = this;
    const expansion = this.#confirmed(this.orthonormalize(C.cols));
    kernels().copy(rowRange(C, 0, size), expansion.S, 'all');
    const share = Math.max(this.negligible, rankTolerance(size + C.cols, C.dtype));
    if (countNew(expansion, share) < C.cols) return false;
    kernels().copy(rowRange(C, size, C.cols), expansion.R, 'upper');
    this.size += C.cols;
    return true;
  }

  /** What a single projection leaves of a vector in the span is small, but far above rounding. */
  #confirmed(expansion: Expansion): Expansion {
    const { orthogonalizer } = this;
    const W = columnRange(this.V, this.size, expansion.R.cols);
    const isClear = countNew(expansion, trustedShare(W)) === W.cols;
    if (isClear || orthogonalizer.method === 'auto') return expansion;
    return this.#explained(() => orthogonalizer.confirm(expansion, W, this.#basis));
  }

  /** Takes a step, with a breakdown told in terms of the Krylov space. */
  #explained(step: () => Expansion): Expansion {
    try {
      return step();
    } catch (cause) {
      if (!isBreakdown(cause)) throw cause;
      throw new OrthantError(
        'ERR_BREAKDOWN',
        `orthogonalization '${this.orthogonalizer.method}' has left ${this.size} vectors too far from orthogonal to go on; use 'auto'`,
        { cause },
      );
    }
  }

  /** The coordinates of the next column of V in a full basis. */
  #express(c: View): void {
    const coordinates = this.orthogonalizer.coordinates(column(this.V, this.size), this.#basis);
    kernels().copy(rowRange(c, 0, this.size), coordinates, 'all');
  }
}
