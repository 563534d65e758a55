/**
 * Blocks of pivots chosen on a Gaussian sketch Y = ΩᴴA, whose few rows keep the lengths and angles
 * of A's columns. The sketch is kept current from R, without another pass over A.
 */
import { kernels } from '../../kernels/backend';
import { precision } from '../../kernels/dtype';
import {
  clone,
  columnNorms,
  entryNorm,
  product,
  selectColumns,
  solved,
} from '../../kernels/operations';
import { Random } from '../../kernels/random';
import { adjoint, columnRange, transposed, type View } from '../../kernels/view';
import { closeGaps, pivotsFirst, type PivotRule } from './blocks';
import { columnRule, fewPivots } from './column';

/** Small enough for the sketch to stay in cache while it is searched. */
const BLOCK = 32;
const OVERSAMPLING = 8;

interface Sketch {
  /** Stored by rows, along which the search runs. */
  readonly Y: View;
  /** Below this, the columns of Y have cancelled half their digits. */
  readonly floor: number;
}

function draw(A: View, random: Random): Sketch {
  const omega = random.gaussian(A.rows, BLOCK + OVERSAMPLING, A.dtype);
  // Columns of about unit length, so that the sketch is no nearer overflow than A.
  kernels().add(omega, omega, 1 / Math.sqrt(2 * A.rows), 0);
  const Y = transposed(clone(transposed(product(adjoint(omega), A))));
  return { Y, floor: Math.sqrt(precision(A.dtype).unitRoundoff) * entryNorm(Y, 'max') };
}

/**
 * The sketch of what a block leaves is Y₂ − Y₁W, where Y₁ sketches its pivots and W = R₁₁⁻¹R₁₂. The
 * errors in Y₁ are multiplied by W as well, block after block, and on Kahan's matrix W is large.
 */
function advance(sketch: Sketch, Y1: View, R: View): Sketch | undefined {
  const Y = columnRange(sketch.Y, R.rows);
  const W = solved(columnRange(R, 0, R.rows), 'upper', columnRange(R, R.rows));
  kernels().multiply(Y, Y1, W, -1, 1);
  const floor = sketch.floor * Math.max(1, entryNorm(W, 'max'));
  const size = entryNorm(Y, 'max');
  return size > floor && size < Infinity ? { Y, floor } : undefined;
}

/** The first pivot, and those after it until one may be nothing but the error of the updates. */
function aboveFloor({ Y, floor }: Sketch, pivots: Int32Array): Int32Array {
  const sizes = columnNorms(selectColumns(Y, pivots), 'max');
  const end = sizes.findIndex((size, t) => t > 0 && size <= floor);
  return end < 0 ? pivots : pivots.subarray(0, end);
}

export function randomizedRule(seed: number): PivotRule {
  const random = Random.forSketch(seed);
  let previous: { sketch: Sketch; Y1: View } | undefined;
  return (trailing, progress) => {
    const { last } = progress;
    // A matrix this short is its own sketch.
    if (trailing.rows <= BLOCK + OVERSAMPLING) return columnRule(trailing, progress);
    const advanced = previous && last && advance(previous.sketch, previous.Y1, last.R);
    const sketch = advanced ?? draw(trailing, random);
    const found = fewPivots(sketch.Y, BLOCK);
    const pivots = advanced ? aboveFloor(advanced, found) : found;
    previous = { sketch, Y1: selectColumns(sketch.Y, pivots) };
    closeGaps(sketch.Y, pivotsFirst(pivots, trailing.cols), pivots.length);
    return pivots;
  };
}
