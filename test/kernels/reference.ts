/** Naive complex matrices in double, which share no code with the kernels they judge. */

export function zeros(rows, cols) {
  return { rows, cols, re: new Float64Array(rows * cols), im: new Float64Array(rows * cols) };
}

/** `entry(i, j)` gives a number or `[re, im]`. */
export function tabulate(rows, cols, entry) {
  const A = zeros(rows, cols);
  for (let j = 0, index = 0; j < cols; j++) {
    for (let i = 0; i < rows; i++, index++) {
      const value = entry(i, j);
      A.re[index] = typeof value === 'number' ? value : value[0];
      A.im[index] = typeof value === 'number' ? 0 : value[1];
    }
  }
  return A;
}

export const at = (A, i, j = 0) => [A.re[i + j * A.rows], A.im[i + j * A.rows]];
export const conjugate = ([re, im]) => [re, -im];
export const times = ([a, b], [c, d]) => [a * c - b * d, a * d + b * c];

export const fromRows = (rows) => tabulate(rows.length, rows[0].length, (i, j) => rows[i][j]);
export const filled = (rows, cols, value) => tabulate(rows, cols, () => value);
export const eye = (rows, cols = rows) => tabulate(rows, cols, (i, j) => +(i === j));
export const map = (A, change) => tabulate(A.rows, A.cols, (i, j) => change(at(A, i, j), i, j));
export const adjoint = (A) => tabulate(A.cols, A.rows, (i, j) => conjugate(at(A, j, i)));
export const magnitudes = (A) => map(A, ([re, im]) => Math.hypot(re, im));

export function slice(A, row, col, rows = A.rows - row, cols = A.cols - col) {
  const B = zeros(rows, cols);
  for (let j = 0; j < cols; j++) {
    for (let i = 0, from = row + (col + j) * A.rows; i < rows; i++, from++) {
      B.re[i + j * rows] = A.re[from];
      B.im[i + j * rows] = A.im[from];
    }
  }
  return B;
}

/** A with `value` wherever `isKept(i, j)` fails. */
export const masked = (A, isKept, value = 0) => map(A, (a, i, j) => (isKept(i, j) ? a : value));
export const upper = (A, value = 0) => masked(A, (i, j) => i <= j, value);

/** αA + βB. */
export function combine(alpha, A, beta = 0, B = A) {
  const C = zeros(A.rows, A.cols);
  for (let k = 0; k < C.re.length; k++) {
    C.re[k] = alpha * A.re[k] + beta * B.re[k];
    C.im[k] = alpha * A.im[k] + beta * B.im[k];
  }
  return C;
}

export const scaled = (A, factor) => combine(factor, A);
export const minus = (A, B) => combine(1, A, -1, B);

/** Long sums are halved, or the reference would round more than the kernels do. */
function multiply(A, B, first = 0, end = A.cols) {
  const middle = (first + end) >> 1;
  if (end - first > 128)
    return combine(1, multiply(A, B, first, middle), 1, multiply(A, B, middle, end));
  const { rows: m, re, im } = A;
  const C = zeros(m, B.cols);
  for (let j = 0; j < B.cols; j++) {
    for (let p = first; p < end; p++) {
      const x = B.re[p + j * B.rows];
      const y = B.im[p + j * B.rows];
      for (let i = 0; i < m; i++) {
        C.re[i + j * m] += re[i + p * m] * x - im[i + p * m] * y;
        C.im[i + j * m] += re[i + p * m] * y + im[i + p * m] * x;
      }
    }
  }
  return C;
}

/** From the right, so that a product that ends in a `probe` is cheap. */
export const product = (...factors) => factors.reduceRight((right, A) => multiply(A, right));

/** AᴴB. */
export const inner = (A, B) => adjoint(multiply(adjoint(B), A));

/** The Frobenius norm, for entries of moderate size. */
export function norm({ re, im }) {
  let sum = 0;
  for (let k = 0; k < re.length; k++) sum += re[k] ** 2 + im[k] ** 2;
  return Math.sqrt(sum);
}

/** Rounded to what `dtype` can hold. */
export function rounded(A, dtype) {
  return dtype === 'float32' ? { ...A, re: new Float64Array(new Float32Array(A.re)) } : A;
}

/** Seeded test data of one dtype, from a linear congruential generator. */
export function source(dtype) {
  let state = 1;
  const fraction = () => (state = (Math.imul(state, 1664525) + 1013904223) | 0) / 2 ** 32 + 0.5;
  const below = (bound) => Math.floor(fraction() * bound);

  function draw(rows, cols, next) {
    const A = zeros(rows, cols);
    for (let k = 0; k < A.re.length; k++) {
      A.re[k] = next();
      if (dtype === 'complex128') A.im[k] = next();
    }
    return rounded(A, dtype);
  }

  return {
    below,
    pick: (choices) => choices[below(choices.length)],
    /** Uniform on (−1, 1), with every digit in use. */
    uniform: (rows, cols) => draw(rows, cols, () => 2 * fraction() - 1 + fraction() * 2 ** -31),
    /** So small that their sums of products are exact in every dtype. */
    integers: (rows, cols) => draw(rows, cols, () => below(9) - 4),
    /**
     * A P with which EP shows any wrong entry of E and has about its norm (Freivalds), at a cost
     * that grows with the entries of a product rather than with its flops.
     */
    probe: (rows) =>
      rows <= 4 ? eye(rows) : tabulate(rows, 2, () => (below(2) - 0.5) * (1 + below(1024) / 1024)),
  };
}
