import { gaussian } from '../../src/gallery/index';
import { Matrix } from '../../src/index';

export const asMatrix = (x) =>
  x instanceof Matrix ? x : Matrix.fromColumnMajor(x, x.length, 1, { dtype: dtypeOf(x) });

const dtypeOf = (array) => (array instanceof Float32Array ? 'float32' : 'float64');

export const relativeError = (x, exact) =>
  asMatrix(x).subtract(asMatrix(exact)).norm() / asMatrix(exact).norm();

/** A Gaussian problem as arrays of rows, with b a vector unless `rhs` is given. */
export function problem(m, n, { dtype = 'float64', seed = 1, rhs = undefined } = {}) {
  const b = gaussian(m, rhs ?? 1, { seed: seed + 1000, dtype }).toArray();
  return { A: gaussian(m, n, { seed, dtype }).toArray(), b: rhs ? b : b.map(([value]) => value) };
}

/** Rows of width w that start at `firstColumn`, and the same rows at full width. */
export function bandedProblem(m, n, w, options = {}) {
  const { A: windows, b } = problem(m, w, options);
  const firstColumn = windows.map((_, i) => Math.floor((i * (n - w + 1)) / m));
  const A = windows.map((window, i) =>
    Array(n)
      .fill(0)
      .toSpliced(firstColumn[i], w, ...window),
  );
  return { windows, firstColumn, A, b };
}

export function uniforms(seed) {
  let word = seed;
  return () => (word = (word * 48271) % 2147483647) / 2147483647;
}

export const scaled = (entry, factor) =>
  typeof entry === 'number' ? entry * factor : { re: entry.re * factor, im: entry.im * factor };

/** Adds rows in blocks of these sizes, in turn. A size of 0 stands for one row as a flat list. */
export function addInBlocks(accumulator, { A, b, ...perRow }, sizes) {
  for (let first = 0, k = 0; first < A.length; k++) {
    const size = sizes[k % sizes.length];
    const cut = (list) => (size === 0 ? list[first] : list.slice(first, first + size));
    const options = Object.entries(perRow).map(([name, list]) => [name, list && cut(list)]);
    accumulator.add(cut(A), cut(b), Object.fromEntries(options));
    first += size || 1;
  }
  return accumulator;
}

export const sameBytes = (a, b) => Buffer.from(a).equals(b);
