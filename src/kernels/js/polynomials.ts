/** A matrix of polynomials at points, made a block of rows at a time. */
import type { PolynomialMatrix, PolynomialPass } from '../kernels';
import { adjoint, broadcast, column, rowRange, type View } from '../view';
import { choleskyPass } from './cholesky';
import { accumulateEntries, accumulateProduct } from './doubled';
import { add, copy, fill, scale } from './elementwise';
import { multiply } from './multiply';
import { workspace, type Workspace } from './workspace';

const BLOCK_ROWS = 512;

interface Parts {
  readonly high: View;
  readonly low: View;
}

/** Hands out a zero matrix in two parts, valid until it is next called. */
function zeroParts(): (...shape: Parameters<Workspace>) => Parts {
  const [highs, lows] = [workspace(), workspace()];
  return (...shape) => {
    const [high, low] = [highs(...shape), lows(...shape)];
    fill(high, 0, 0);
    fill(low, 0, 0);
    return { high, low };
  };
}

const [values, residuals, weightedResiduals, gradients] = [0, 1, 2, 3].map(zeroParts);
const [betas, gramTerms, crossTerms] = [0, 1, 2].map(workspace);

function evaluate({ count, scale, center, beta }: PolynomialMatrix, points: View): Parts {
  const { rows, dtype } = points;
  const P = values(rows, count, dtype);
  const p = (k: number) => ({ high: column(P.high, k), low: column(P.low, k) });
  if (count > 0) fill(p(0).high, 1, 1);
  if (count < 2) return P;

  const t = p(1);
  add(t.high, points, scale, 0);
  accumulateEntries({ ...t, A: p(0).high, B: broadcast(center, rows, 1), sign: -1 });
  const factor = betas(rows, 1, dtype);
  fill(factor, beta, beta);
  for (let k = 2; k < count; k++) {
    const [last, previous] = [p(k - 1), p(k - 2)];
    accumulateEntries({ ...p(k), A: t.high, lowA: t.low, B: last.high, lowB: last.low, sign: 1 });
    accumulateEntries({ ...p(k), A: factor, B: previous.high, lowB: previous.low, sign: -1 });
  }
  return P;
}

function residualOf(P: Parts, B: View, { origin, X }: PolynomialPass): Parts {
  const r = residuals(B.rows, B.cols, B.dtype);
  copy(r.high, B);
  for (const series of [origin, X]) {
    if (!series) continue;
    multiply(r.low, P.low, series, -1, 1);
    accumulateProduct(r.high, r.low, P.high, series, -1);
  }
  return r;
}

function addGradient(sum: Parts, P: Parts, residual: Parts, factors?: View): void {
  const { rows, cols, dtype } = residual.high;
  const r = factors ? weightedResiduals(rows, cols, dtype) : residual;
  if (factors) {
    const A = broadcast(factors, rows, cols);
    accumulateEntries({ ...r, A, B: residual.high, lowB: residual.low, sign: 1 });
  }
  multiply(sum.low, adjoint(P.low), r.high, 1, 1);
  multiply(sum.low, adjoint(P.high), r.low, 1, 1);
  accumulateProduct(sum.high, sum.low, adjoint(P.high), r.high, 1);
}

export function polynomialPass(matrix: PolynomialMatrix, pass: PolynomialPass): void {
  const { points, count: n } = matrix;
  const { B, factors, R, high, low, gram, cross, residual, gradient } = pass;
  const sum = gradient && gradients(n, gradient.cols, points.dtype);
  for (const total of [gram, cross]) if (total) fill(total, 0, 0);

  for (let first = 0; first < points.rows; first += BLOCK_ROWS) {
    const rowsOf = (X: View) => rowRange(X, first, Math.min(BLOCK_ROWS, points.rows - first));
    const P = evaluate(matrix, rowsOf(points));
    if (high) copy(rowsOf(high), P.high);
    if (low) copy(rowsOf(low), P.low);
    if (B && residual) {
      const r = residualOf(P, rowsOf(B), pass);
      copy(rowsOf(residual), r.high);
      if (sum) addGradient(sum, P, r, factors && rowsOf(factors));
    }
    if (B && gram && cross) {
      if (factors) scale(P.high, P.high, broadcast(rowsOf(factors), P.high.rows, n), 'multiply');
      const terms = { gram: gramTerms(n, n, B.dtype), cross: crossTerms(B.cols, n, B.dtype) };
      choleskyPass({ X: P.high, V: rowsOf(B), R, ...terms });
      add(gram, terms.gram, 1, 1);
      add(cross, terms.cross, 1, 1);
    }
  }
  if (gradient && sum) copy(gradient, sum.high);
}
