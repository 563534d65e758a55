/**
 * Cholesky QR with the Gram matrix and its factor in doubled precision (Yamazaki, Tomov and Dongarra
 * 2015, as Fukaya et al. 2020 describe it). A pass then loses uκ, not uκ², and reaches κ = 1/u.
 */
import { gramNorms, isUsablePivot } from '../factor/cholesky-qr';
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { clone, identity, scaleRows, stack } from '../kernels/operations';
import { adjoint, block, realAt, rowRange, setEntry, type View } from '../kernels/view';
import type { Step } from './step';

/** The matrix high + low. */
type Pair = readonly [high: View, low: View];

const zeros = (n: number, { dtype }: View): Pair => [allocate(n, n, dtype), allocate(n, n, dtype)];

function blockOf([high, low]: Pair, row: number, col: number, rows: number, cols: number): Pair {
  return [block(high, row, col, rows, cols), block(low, row, col, rows, cols)];
}

/** C ← C − AᴴB, less the product of the low parts. */
function subtractProduct(C: Pair, A: Pair, B: Pair): void {
  kernels().accumulateProduct(...C, adjoint(A[0]), B[0], -1);
  kernels().accumulateProduct(...C, adjoint(A[0]), B[1], -1);
  kernels().accumulateProduct(...C, adjoint(A[1]), B[0], -1);
}

/** WᴴW. A sum would round away the low parts, so a group gathers its terms. */
function doubledGram(step: Step): Pair {
  const W = step.block();
  const n = W.cols;
  const own = zeros(n, W);
  kernels().accumulateProduct(...own, adjoint(W), W, 1);
  const [G, I] = [zeros(n, W), identity(n, n, W.dtype)];
  for (const both of step.context.partition.gather(stack(own))) {
    for (const first of [0, n]) kernels().accumulateProduct(...G, I, rowRange(both, first, n), 1);
  }
  return G;
}

/** Overwrites a row g by g/√g₀: in working precision, and then a step of Newton's method. */
function divideByRoot(row: Pair): void {
  const [high, low] = row;
  const root = Float64Array.of(Math.sqrt(realAt(high, 0)));
  const quotient = clone(high);
  scaleRows(quotient, quotient, root, 'divide');
  setEntry(quotient, 0, 0, root[0]);
  const divisor = realAt(quotient, 0);

  // What is left of g is divisor·δ + δ₀·quotient, for the correction δ.
  kernels().accumulateProduct(high, low, block(quotient, 0, 0, 1, 1), quotient, -1);
  kernels().add(low, high, 1 / divisor, 0);
  kernels().add(low, quotient, -realAt(low, 0) / (2 * divisor), 1);
  setEntry(low, 0, 0, realAt(low, 0));
  kernels().copy(high, quotient, 'all');
}

export function normalizeInDoubledPrecision(step: Step): void {
  step.measureBlock(); // brings W into the range of its squares
  const G = doubledGram(step);
  const n = G[0].cols;
  const sizes = gramNorms(G[0]);
  for (let j = 0; j < n; j++) {
    const row = blockOf(G, j, j, 1, n - j);
    subtractProduct(row, blockOf(G, 0, j, j, 1), blockOf(G, 0, j, j, n - j));
    if (!isUsablePivot(realAt(row[0], 0), sizes[j], n, step.unitRoundoff ** 2)) {
      throw step.breakdown(j);
    }
    divideByRoot(row);
  }
  const [high, low] = G;
  const N = allocate(n, n, high.dtype);
  kernels().add(high, low, 1, 1);
  kernels().copy(N, high, 'upper');
  step.divide(N);
}
