/** Random maps to a few rows that nearly keep the lengths in any one subspace (Yamazaki et al.). */
import { allocate, allocateAlone } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { compress } from '../kernels/csr';
import type { DType } from '../kernels/dtype';
import { identityPermutation, product } from '../kernels/operations';
import { adjoint, rowRange, setEntry, type View } from '../kernels/view';
import { Partition } from './group/partition';
import type { SketchKind } from './types';

/** Maps long columns to columns of `rows`. */
export interface Sketch {
  readonly rows: number;
  /** What this member's rows add to the sketch of X, in new memory. */
  apply(X: View): View;
}

/** A sketch for subspaces of dimension `width`. */
type Draw = (seed: number, partition: Partition, width: number, dtype: DType) => Sketch;

/** The paper's sizes, 2s and 2s², are too few rows to be reliable when s is small. */
const SPARE_DIMENSIONS = 4;

const countRows = (width: number) => 2 * (width + SPARE_DIMENSIONS) ** 2;

function unchanged({ total, first }: Partition): Sketch {
  const apply = (X: View) => {
    const Y = allocate(total, X.cols, X.dtype);
    kernels().copy(rowRange(Y, first, X.rows), X, 'all');
    return Y;
  };
  return { rows: total, apply };
}

const gaussian: Draw = (seed, partition, width, dtype) => {
  const rows = 2 * (width + SPARE_DIMENSIONS);
  if (rows >= partition.total) return unchanged(partition);
  const G = partition.gaussian(seed, rows, dtype);
  kernels().add(G, G, 1 / Math.sqrt(rows), 0);
  return { rows, apply: (X) => product(adjoint(G), X) };
};

/** Adds each row, with a random sign, to one random row of the result. */
const count: Draw = (seed, partition, width, dtype) => {
  const rows = countRows(width);
  if (rows >= partition.total) return unchanged(partition);
  const length = partition.rows;
  const targets = new Int32Array(length);
  const signs = allocateAlone(length, 1, dtype);
  for (const { random, skipped, count, first } of partition.randomRows(seed)) {
    for (let i = 0; i < skipped; i++) random.bits();
    for (let i = first; i < first + count; i++) {
      const bits = random.bits();
      targets[i] = (bits >>> 1) % rows;
      setEntry(signs, i, 0, bits & 1 ? 1 : -1);
    }
  }
  const S = compress(rows, length, targets, identityPermutation(length), signs);
  const apply = (X: View) => {
    const Y = allocate(rows, X.cols, dtype);
    kernels().sparseMultiply(Y, S, X, 1, 0);
    return Y;
  };
  return { rows, apply };
};

/** Every member has the whole second map, and applies it before the sum, which is then short. */
const countGauss: Draw = (seed, partition, width, dtype) => {
  if (countRows(width) >= partition.total) return gaussian(seed, partition, width, dtype);
  const first = count(seed, partition, width, dtype);
  const second = gaussian(seed + 1, Partition.alone(first.rows), width, dtype);
  return { rows: second.rows, apply: (X) => second.apply(first.apply(X)) };
};

const draws: Record<SketchKind, Draw> = { gaussian, count, 'count-gauss': countGauss };

export const SKETCH_KINDS = Object.keys(draws) as SketchKind[];

/** Drawing a sketch costs more than using it, so the last is kept for as long as it serves. */
export class Sketches {
  #last: { sketch: Sketch; space: string; width: number } | undefined;

  constructor(
    readonly kind: SketchKind,
    readonly seed: number,
  ) {}

  get(partition: Partition, width: number, dtype: DType): Sketch {
    const space = `${partition.shares.join()} ${dtype}`;
    if (this.#last?.space === space && this.#last.width >= width) return this.#last.sketch;
    const sketch = draws[this.kind](this.seed, partition, width, dtype);
    this.#last = { sketch, space, width };
    return sketch;
  }
}
