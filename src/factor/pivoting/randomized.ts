/**
 * Blocks of pivots chosen on a Gaussian sketch Y = ΩᴴA, whose few rows keep the lengths and angles
 * of A's columns. The sketch is kept current from R, without another pass over A.
 */
import { reserve } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { precision } from '../../kernels/dtype';
import { columnNorms, entryNorm, product, selectColumns } from '../../kernels/operations';
import { Random } from '../../kernels/random';
import { adjoint, columnRange, rowRange, transposed, type View } from '../../kernels/view';
import { closeGaps, pivotsFirst, type PivotRule } from './blocks';
import { columnRule, fewPivots } from './column';

/** Small enough for the sketch to stay in cache while it is searched. */
const BLOCK = 32;
const OVERSAMPLING = 8;
const ROWS = BLOCK + OVERSAMPLING;

/**
 * Y, stored by rows, along which the search runs. Under it is a row of noise at half the digits of Y,
 * which the updates magnify as they do the rounding errors: on Kahan's matrix, enormously.
 */
function draw(A: View, random: Random): View {
  const omega = random.gaussian(A.rows, ROWS, A.dtype);
  // Columns of about unit length, so that the sketch is no nearer overflow than A.
  kernels().add(omega, omega, 1 / Math.sqrt(2 * A.rows), 0);
  const Y = product(adjoint(omega), A);
  const level = Math.sqrt(precision(A.dtype).unitRoundoff) * entryNorm(Y, 'max');
  const noise = random.gaussian(A.cols, 1, A.dtype);
  const sketch = transposed(reserve(A.cols, ROWS + 1, A.dtype));
  kernels().copy(rowRange(sketch, 0, ROWS), Y, 'all');
  kernels().add(rowRange(sketch, ROWS), transposed(noise), level / entryNorm(noise, 'max'), 0);
  return sketch;
}

/** The sketch of what a block leaves is Y₂ − Y₁R₁₁⁻¹R₁₂, where Y₁, overwritten, sketches its pivots. */
function advance(sketch: View, Y1: View, R: View): View | undefined {
  const rest = columnRange(sketch, R.rows);
  kernels().solveTriangular(transposed(Y1), transposed(columnRange(R, 0, R.rows)), 'lower');
  kernels().multiply(rest, Y1, columnRange(R, R.rows), -1, 1);
  const size = entryNorm(transposed(rowRange(rest, 0, ROWS)), 'max');
  return size > noiseLevel(rest) && size < Infinity ? rest : undefined;
}

function noiseLevel(sketch: View): number {
  return entryNorm(transposed(rowRange(sketch, ROWS)), 'max');
}

/** The first pivot, and those after it until one may be nothing but the error of the updates. */
function aboveNoise(sketch: View, pivots: Int32Array): Int32Array {
  const level = noiseLevel(sketch);
  const sizes = columnNorms(selectColumns(rowRange(sketch, 0, ROWS), pivots), 'max');
  const end = sizes.findIndex((size, t) => t > 0 && size <= level);
  return end < 0 ? pivots : pivots.subarray(0, end);
}

export function randomizedRule(seed: number): PivotRule {
  const random = Random.forSketch(seed);
  let previous: { sketch: View; Y1: View } | undefined;
  return (trailing, progress) => {
    const { last } = progress;
    // A matrix this short is its own sketch.
    if (trailing.rows <= ROWS) return columnRule(trailing, progress);
    const advanced = previous && last && advance(previous.sketch, previous.Y1, last.R);
    const sketch = advanced ?? draw(trailing, random);
    const found = fewPivots(rowRange(sketch, 0, ROWS), BLOCK);
    const pivots = advanced ? aboveNoise(sketch, found) : found;
    previous = { sketch, Y1: selectColumns(sketch, pivots) };
    closeGaps(sketch, pivotsFirst(pivots, trailing.cols), pivots.length);
    return pivots;
  };
}
