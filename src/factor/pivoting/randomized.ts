/**
 * Blocks of pivots chosen on a Gaussian sketch Y = ΩᴴA, whose few rows keep the lengths and angles
 * of A's columns. Reflecting Ω along with A keeps the sketch current without another pass over A.
 */
import { kernels } from '../../kernels/backend';
import { precision } from '../../kernels/dtype';
import { entryNorm, product } from '../../kernels/operations';
import { Random } from '../../kernels/random';
import { adjoint, columnRange, rowRange, type View } from '../../kernels/view';
import { applyUnitary, type Factors } from '../unitary';
import { closeGaps, pivotsFirst, type PivotRule } from './blocks';
import { columnRule, fewPivots } from './column';

/** Small enough for the sketch to stay in cache while it is searched. */
const BLOCK = 32;
const OVERSAMPLING = 8;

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
  const Y = product(adjoint(omega), A);
  return {
    omega,
    Y,
    floor: Math.sqrt(precision(A.dtype).unitRoundoff) * entryNorm(Y, 'max'),
  };
}

/** With QᴴΩ = [Ω₁; Ω₂], the sketch of the trailing matrix is Ω₂ᴴA₂₂ = Y₂ − Ω₁ᴴR₁₂. */
function advance({ omega, Y, floor }: Sketch, { Q, R }: Factors): Sketch | undefined {
  const count = R.rows;
  applyUnitary(Q, omega, true);
  const rest = columnRange(Y, count);
  kernels().multiply(rest, adjoint(rowRange(omega, 0, count)), columnRange(R, count), -1, 1);
  const hasDigits = entryNorm(rest, 'max') > floor;
  return hasDigits ? { omega: rowRange(omega, count), Y: rest, floor } : undefined;
}

export function randomizedRule(seed: number): PivotRule {
  const random = new Random(seed);
  let sketch: Sketch | undefined;
  return (trailing, progress) => {
    const { last } = progress;
    // A matrix this short is its own sketch.
    if (trailing.rows <= BLOCK + OVERSAMPLING) return columnRule(trailing, progress);
    sketch = (sketch && last && advance(sketch, last)) ?? draw(trailing, random);
    const pivots = fewPivots(sketch.Y, BLOCK);
    closeGaps(sketch.Y, pivotsFirst(pivots, trailing.cols), pivots.length);
    return pivots;
  };
}
