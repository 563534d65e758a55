/** Many small fits, one after another, by the method of native/kernels/fit_stack.h. */
import { STACK_MEASURES, type StackedFits } from '../kernels';
import { countFlops } from '../monitor';
import { realAt, setEntry } from '../view';
import { productError, sumError } from './doubled';

/** The work arrays of one problem, in which a ridge is n more rows. */
class SmallFit {
  /** [A b], by columns. */
  readonly data: Float64Array;
  readonly weights: Float64Array;
  /** By columns. The last ends as the residual. */
  readonly Q: Float64Array;
  /** By columns, with a unit diagonal that is not stored. The last column ends as the last step. */
  readonly U: Float64Array;
  readonly D: Float64Array;
  readonly norms: Float64Array;
  readonly x: Float64Array;
  readonly lowX: Float64Array;
  /** W(b − Ax), as the high and low part of each entry in turn. */
  readonly weighted: Float64Array;

  constructor(
    readonly m: number,
    readonly n: number,
  ) {
    this.data = new Float64Array(m * (n + 1));
    this.weights = new Float64Array(m).fill(1);
    this.Q = new Float64Array(m * (n + 1));
    this.U = new Float64Array(n * (n + 1));
    this.D = new Float64Array(n);
    this.norms = new Float64Array(n);
    this.x = new Float64Array(n);
    this.lowX = new Float64Array(n);
    this.weighted = new Float64Array(2 * m);
  }

  /** Of columns j and k of Q, weighted, over a range of rows. */
  dot(j: number, k: number, first = 0, end = this.m): number {
    const { Q, weights, m } = this;
    let sum = 0;
    for (let i = first; i < end; i++) sum += weights[i] * Q[j * m + i] * Q[k * m + i];
    return sum;
  }

  factor(): void {
    const { Q, U, D, m, n } = this;
    Q.set(this.data);
    for (let j = 0; j < n; j++) this.norms[j] = Math.sqrt(this.dot(j, j));
    for (let j = 0; j < n; j++) {
      D[j] = this.dot(j, j);
      for (let k = j + 1; k <= n; k++) {
        const share = (U[k * n + j] = this.dot(j, k) / D[j]);
        for (let i = 0; i < m; i++) Q[k * m + i] -= share * Q[j * m + i];
      }
    }
  }

  /** The last column of U ← U⁻¹ times it, for the leading triangle of this order. */
  backSubstitute(order: number): void {
    const { U, n } = this;
    for (let k = order - 1; k > 0; k--) {
      for (let i = 0; i < k; i++) U[n * n + i] -= U[k * n + i] * U[n * n + k];
    }
  }

  /** The Frobenius norm of diag(norms)·U⁻¹·D^−½. Overwrites the last column of U. */
  inverseNorm(): number {
    const { U, D, norms, n } = this;
    let total = 0;
    for (let j = 0; j < n; j++) {
      for (let i = 0; i <= j; i++) U[n * n + i] = +(i === j);
      this.backSubstitute(j + 1);
      for (let i = 0; i <= j; i++) {
        const entry = norms[i] * U[n * n + i];
        total += (entry / D[j]) * entry;
      }
    }
    return Math.sqrt(total);
  }

  findResidual(): void {
    const { data, weights, weighted, x, lowX, m, n } = this;
    for (let i = 0; i < m; i++) {
      let sum = data[n * m + i];
      let errors = 0;
      for (let j = 0; j < n; j++) {
        const a = -data[j * m + i];
        const next = sum + a * x[j];
        errors += productError(a, x[j]) + a * lowX[j] + sumError(sum, a * x[j], next);
        sum = next;
      }
      const r = (this.Q[n * m + i] = sum + errors);
      weighted[2 * i] = weights[i] * r;
      weighted[2 * i + 1] = productError(weights[i], r) + weights[i] * sumError(sum, errors, r);
    }
  }

  /** The last column of U ← AᵀW(b − Ax). */
  findGradient(): void {
    const { data, weighted, m, n } = this;
    for (let j = 0; j < n; j++) {
      let sum = 0;
      let errors = 0;
      for (let i = 0; i < m; i++) {
        const a = data[j * m + i];
        const r = weighted[2 * i];
        const next = sum + a * r;
        errors += productError(a, r) + a * weighted[2 * i + 1] + sumError(sum, a * r, next);
        sum = next;
      }
      this.U[n * n + j] = sum + errors;
    }
  }

  /** Corrects x and its residual, and returns ‖A·step‖. */
  correct(): number {
    const { data, Q, U, D, x, lowX, m, n } = this;
    const step = n * n;
    this.findResidual();
    this.findGradient();
    let move = 0;
    for (let j = 0; j < n; j++) {
      const y = U[step + j];
      for (let k = j + 1; k < n; k++) U[step + k] -= U[k * n + j] * y;
      U[step + j] = y / D[j];
      move += y * U[step + j];
    }
    this.backSubstitute(n);
    for (let j = 0; j < n; j++) {
      const small = lowX[j] + U[step + j];
      const sum = x[j] + small;
      lowX[j] = sumError(x[j], small, sum);
      x[j] = sum;
      for (let i = 0; i < m; i++) Q[n * m + i] -= data[j * m + i] * U[step + j];
    }
    return Math.sqrt(move);
  }
}

/** Takes problem k, with zeros in its rows of weight zero, and writes what that shows of it. */
function load({ data, weights, m, n }: SmallFit, fits: StackedFits, k: number): void {
  const { A, B, measures } = fits;
  let size = 0;
  let least = Infinity;
  let greatest = 0;
  for (let i = 0; i < B.rows; i++) {
    const weight = (weights[i] = fits.weights ? realAt(fits.weights, i, k) : 1);
    for (let j = 0; j < n; j++) data[j * m + i] = weight === 0 ? 0 : realAt(A, i * n + j, k);
    data[n * m + i] = weight === 0 ? 0 : realAt(B, i, k);
    size += Math.abs(data[n * m + i]);
    if (weight !== 0 && weight < least) least = weight;
    if (weight > greatest) greatest = weight;
  }
  setEntry(measures, STACK_MEASURES.sizeOfB, k, size);
  setEntry(measures, STACK_MEASURES.leastWeight, k, least);
  setEntry(measures, STACK_MEASURES.greatestWeight, k, greatest);
}

export function fitStack(fits: StackedFits): void {
  const { X, norms, measures, B, ridge, steps } = fits;
  const n = X.rows;
  const fit = new SmallFit(B.rows + (ridge ? n : 0), n);
  for (let j = 0; ridge && j < n; j++) {
    fit.data[j * fit.m + B.rows + j] = 1;
    fit.weights[B.rows + j] = realAt(ridge, j);
  }
  for (let k = 0; k < X.cols; k++) {
    load(fit, fits, k);
    fit.factor();
    fit.backSubstitute(n);
    for (let j = 0; j < n; j++) [fit.x[j], fit.lowX[j]] = [fit.U[n * n + j], 0];
    setEntry(measures, STACK_MEASURES.inverseNorm, k, fit.inverseNorm());
    for (let step = 0; step < steps; step++)
      setEntry(measures, STACK_MEASURES.move, k, fit.correct());
    setEntry(measures, STACK_MEASURES.residualNorm, k, Math.sqrt(fit.dot(n, n, 0, B.rows)));
    setEntry(measures, STACK_MEASURES.ridgeNorm, k, Math.sqrt(fit.dot(n, n, B.rows)));
    for (let j = 0; j < n; j++) {
      setEntry(X, j, k, fit.x[j]);
      setEntry(norms, j, k, fit.norms[j]);
    }
  }
  countFlops(2 * X.cols * fit.m * n * (n + 2 * steps));
}
