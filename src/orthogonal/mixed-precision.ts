/**
 * Cholesky QR with the Gram matrix and its factor in doubled precision (Yamazaki, Tomov and Dongarra
 * 2015, as Fukaya et al. 2020 describe it). A pass then loses uκ, not uκ², and reaches κ = 1/u.
 */
import { gramNorms, isUsablePivot } from '../factor/cholesky-qr';
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { accumulate, mapParts, rounded, type Sum, zeroSum } from '../kernels/doubled';
import { clone, identity, scaleRows, stack } from '../kernels/operations';
import { adjoint, block, realAt, rowRange, setEntry } from '../kernels/view';
import type { Step } from './step';

function blockOf({ high, low }: Sum, row: number, col: number, rows: number, cols: number): Sum {
  return { high: block(high, row, col, rows, cols), low: block(low, row, col, rows, cols) };
}

/** WᴴW. A sum would round away the low parts, so a group gathers its terms. */
function doubledGram(step: Step): Sum {
  const W = step.block();
  const { cols: n, dtype } = W;
  const own = accumulate(zeroSum(n, n, dtype), { high: adjoint(W) }, { high: W });
  const [G, I] = [zeroSum(n, n, dtype), { high: identity(n, n, dtype) }];
  for (const both of step.context.partition.gather(stack([own.high, own.low]))) {
    accumulate(G, I, { high: rowRange(both, 0, n), low: rowRange(both, n) });
  }
  return G;
}

/** Overwrites a row g by g/√g₀: in working precision, and then a step of Newton's method. */
function divideByRoot({ high, low }: Sum): void {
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
  const n = G.high.cols;
  const sizes = gramNorms(G.high);
  for (let j = 0; j < n; j++) {
    const row = blockOf(G, j, j, 1, n - j);
    accumulate(row, mapParts(blockOf(G, 0, j, j, 1), adjoint), blockOf(G, 0, j, j, n - j), -1);
    if (!isUsablePivot(realAt(row.high, 0), sizes[j], n, step.unitRoundoff ** 2)) {
      throw step.breakdown(j);
    }
    divideByRoot(row);
  }
  const N = allocate(n, n, G.high.dtype);
  kernels().copy(N, rounded(G.high, G.low), 'upper');
  step.divide(N);
}
