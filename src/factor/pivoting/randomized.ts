/**
 * Blocks of pivots chosen on a Gaussian sketch Y = ΩᴴA, whose few rows keep the lengths and angles
 * of A's columns. Reflecting Ω along with A keeps the sketch current without another pass over A.
 */
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { precision } from '../../kernels/dtype';
import { entryNorm } from '../../kernels/operations';
import { Random } from '../../kernels/random';
import { adjoint, columnRange, rowRange, transposed, type View } from '../../kernels/view';
import { applyUnitary, type Factors } from '../unitary';
import { closeGaps, pivotsFirst, type PivotRule } from './blocks';
import { greedyPivots } from './column';

const BLOCK = 64;
const OVERSAMPLING = 8;

/** Keeps the rows of the sketch from being a power of two apart, and so in the same cache sets. */
const STAGGER = 16;

interface Sketch {
  readonly omega: View;
  readonly Y: View;
  /** Below this, the columns of Y have cancelled half their digits. */
  readonly floor: number;
}

function draw(A: View, random: Random): Sketch {
  const omega = random.gaussian(A.rows, BLOCK + OVERSAMPLING, A.dtype);
  // Columns of about unit length, so that the sketch is no nearer overflow than A.
  kernels().add(omega, omega, 1 / Math.sqrt(2 * A.rows), 0);
  // Stored by rows, along which the search for pivots then runs.
  const Y = transposed(rowRange(allocate(A.cols | STAGGER, omega.cols, A.dtype), 0, A.cols));
  kernels().multiply(Y, adjoint(omega), A, 1, 0);
  return {
    omega,
    Y,
    floor: Math.sqrt(precision(A.dtype).unitRoundoff) * entryNorm(transposed(Y), 'max'),
  };
}

/** With QᴴΩ = [Ω₁; Ω₂], the sketch of the trailing matrix is Ω₂ᴴA₂₂ = Y₂ − Ω₁ᴴR₁₂. */
function advance({ omega, Y, floor }: Sketch, { Q, R }: Factors): Sketch | undefined {
  const count = R.rows;
  applyUnitary(Q, omega, true);
  const rest = columnRange(Y, count);
  kernels().multiply(rest, adjoint(rowRange(omega, 0, count)), columnRange(R, count), -1, 1);
  const hasDigits = entryNorm(transposed(rest), 'max') > floor;
  return hasDigits ? { omega: rowRange(omega, count), Y: rest, floor } : undefined;
}

export function randomizedRule(seed: number): PivotRule {
  const random = new Random(seed);
  let sketch: Sketch | undefined;
  return (trailing, { last }) => {
    // A matrix this short is its own sketch.
    if (trailing.rows <= BLOCK + OVERSAMPLING) return greedyPivots(trailing);
    sketch = (sketch && last && advance(sketch, last)) ?? draw(trailing, random);
    const pivots = greedyPivots(sketch.Y, BLOCK);
    closeGaps(sketch.Y, pivotsFirst(pivots, trailing.cols), pivots.length);
    return pivots;
  };
}
