/**
 * Blocks of pivots chosen on a Gaussian sketch Y = ΩᴴA, whose few rows keep the lengths and angles
 * of A's columns. The sketch is kept current from R, without another pass over A.
 */
import { kernels } from '../../kernels/backend';
import { precision } from '../../kernels/dtype';
import { clone, entryNorm, product, selectColumns } from '../../kernels/operations';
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
 * The sketch of what a block leaves is Y₂ − Y₁R₁₁⁻¹R₁₂, where Y₁, which is overwritten, sketches its
 * pivots. The search ends a block before R₁₁ is ill-conditioned enough to spoil that.
 */
function advance({ Y, floor }: Sketch, Y1: View, R: View): Sketch | undefined {
  const rest = columnRange(Y, R.rows);
  kernels().solveTriangular(transposed(Y1), transposed(columnRange(R, 0, R.rows)), 'lower');
  kernels().multiply(rest, Y1, columnRange(R, R.rows), -1, 1);
  const size = entryNorm(rest, 'max');
  return size > floor && size < Infinity ? { Y: rest, floor } : undefined;
}

export function randomizedRule(seed: number): PivotRule {
  const random = new Random(seed);
  let previous: { sketch: Sketch; Y1: View } | undefined;
  return (trailing, progress) => {
    const { last } = progress;
    // A matrix this short is its own sketch.
    if (trailing.rows <= BLOCK + OVERSAMPLING) return columnRule(trailing, progress);
    const sketch =
      (previous && last && advance(previous.sketch, previous.Y1, last.R)) ?? draw(trailing, random);
    const pivots = fewPivots(sketch.Y, BLOCK);
    previous = { sketch, Y1: selectColumns(sketch.Y, pivots) };
    closeGaps(sketch.Y, pivotsFirst(pivots, trailing.cols), pivots.length);
    return pivots;
  };
}
