/** Random maps to a few rows that nearly keep the lengths in any one subspace (Yamazaki et al.). */
import { allocate, allocateAlone } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { compress } from '../kernels/csr';
import type { DType } from '../kernels/dtype';
import { clone, identityPermutation, product } from '../kernels/operations';
import { Random } from '../kernels/random';
import { adjoint, setEntry, type View } from '../kernels/view';
import type { SketchKind } from './types';

/** Maps columns of some length to columns of `rows`, in new memory. */
export interface Sketch {
  readonly rows: number;
  apply(X: View): View;
}

/** A sketch of vectors of `length`, for subspaces of dimension `width`. */
type Draw = (random: Random, length: number, width: number, dtype: DType) => Sketch;

/** The paper's sizes, 2s and 2s², are too few rows to be reliable when s is small. */
const SPARE_DIMENSIONS = 4;

const unchanged = (rows: number): Sketch => ({ rows, apply: (X) => clone(X) });

const gaussian: Draw = (random, length, width, dtype) => {
  const rows = 2 * (width + SPARE_DIMENSIONS);
  if (rows >= length) return unchanged(length);
  const G = random.gaussian(length, rows, dtype);
  kernels().add(G, G, 1 / Math.sqrt(rows), 0);
  return { rows, apply: (X) => product(adjoint(G), X) };
};

/** Adds each row, with a random sign, to one random row of the result. */
const count: Draw = (random, length, width, dtype) => {
  const rows = 2 * (width + SPARE_DIMENSIONS) ** 2;
  if (rows >= length) return unchanged(length);
  const targets = new Int32Array(length);
  const signs = allocateAlone(length, 1, dtype);
  for (let i = 0; i < length; i++) {
    const bits = random.bits();
    targets[i] = (bits >>> 1) % rows;
    setEntry(signs, i, 0, bits & 1 ? 1 : -1);
  }
  const S = compress(rows, length, targets, identityPermutation(length), signs);
  const apply = (X: View) => {
    const Y = allocate(rows, X.cols, dtype);
    kernels().sparseMultiply(Y, S, X, 1, 0);
    return Y;
  };
  return { rows, apply };
};

const countGauss: Draw = (random, length, width, dtype) => {
  const first = count(random, length, width, dtype);
  const second = gaussian(random, first.rows, width, dtype);
  return { rows: second.rows, apply: (X) => second.apply(first.apply(X)) };
};

const draws: Record<SketchKind, Draw> = { gaussian, count, 'count-gauss': countGauss };

export const SKETCH_KINDS = Object.keys(draws) as SketchKind[];

/** Drawing a sketch costs more than using it, so the last is kept for as long as it serves. */
export class Sketches {
  #last: { sketch: Sketch; length: number; width: number; dtype: DType } | undefined;

  constructor(
    readonly kind: SketchKind,
    readonly seed: number,
  ) {}

  get(length: number, width: number, dtype: DType): Sketch {
    const last = this.#last;
    if (last?.length === length && last.dtype === dtype && last.width >= width) return last.sketch;
    const sketch = draws[this.kind](Random.forSketch(this.seed), length, width, dtype);
    this.#last = { sketch, length, width, dtype };
    return sketch;
  }
}
