/** Plain complex arithmetic on nested arrays, which shares no code with the kernels. */
import { Matrix, SparseMatrix } from '../../src/index';
import { Random } from '../../src/kernels/random';

export const complex = (z) => (typeof z === 'number' ? { re: z, im: 0 } : z);
export const plus = (a, b) => ({ re: a.re + b.re, im: a.im + b.im });
export const minus = (a, b) => ({ re: a.re - b.re, im: a.im - b.im });
export const times = (a, b) => ({ re: a.re * b.re - a.im * b.im, im: a.re * b.im + a.im * b.re });
export const conjugate = (a) => ({ re: a.re, im: -a.im });
export const modulus = (a) => Math.hypot(a.re, a.im);
export const over = (a, b) => times(times(a, conjugate(b)), complex(1 / (b.re ** 2 + b.im ** 2)));

/** Any vector, as a list of `{ re, im }`. */
export const listOf = (x) => (x instanceof Matrix ? x.toArray().flat() : [...x]).map(complex);
/** Any matrix, as rows of `{ re, im }`. */
export const rowsOf = (A) => Matrix.from(A).toArray().map(listOf);

export const dot = (x, y) => x.reduce((sum, entry, k) => plus(sum, times(entry, y[k])), complex(0));
export const apply = (rows, x) => rows.map((row) => dot(row, x));
export const adjointOf = (rows) => rows[0].map((_, j) => rows.map((row) => conjugate(row[j])));
export const norm = (x) => listOf(x).reduce((sum, z) => Math.hypot(sum, z.re, z.im), 0);
/** x + factor·y. */
export const addMultiple = (x, factor, y) => x.map((z, k) => plus(z, times(complex(factor), y[k])));
export const distance = (x, y) => norm(addMultiple(listOf(x), -1, listOf(y)));
export const relativeError = (x, exact) => distance(x, exact) / norm(exact);

/** Seeded rows of integers up to 3 in size, Gaussian integers if the dtype is complex. */
export function integers(rows, cols, dtype, seed, density = 1) {
  const random = new Random(seed);
  const draw = () => (random.bits() % 7) - 3;
  const entry = () => ({ re: draw(), im: dtype === 'complex128' ? draw() : 0 });
  return Array.from({ length: rows }, () =>
    Array.from({ length: cols }, () => (random.uniform() < density ? entry() : complex(0))),
  );
}

const stored = (dtype) => (z) => (dtype === 'complex128' ? complex(z) : complex(z).re);

export const denseOf = (rows, dtype = 'float64') =>
  Matrix.from(
    rows.map((row) => row.map(stored(dtype))),
    { dtype },
  );

/** A vector argument of this dtype. */
export function vectorOf(list, dtype = 'float64') {
  const entries = [...list].map(stored(dtype));
  return dtype === 'float32' ? Float32Array.from(entries) : entries;
}

/** Stores the nonzero entries alone. */
export function sparseOf(rows, dtype = 'float64') {
  const entries = rows
    .flatMap((row, i) => row.map((z, j) => [i, j, z]))
    .filter(([, , z]) => modulus(complex(z)) > 0);
  const [i, j, values] = [0, 1, 2].map((field) => entries.map((entry) => entry[field]));
  return SparseMatrix.fromTriplets(rows.length, rows[0].length, i, j, values.map(stored(dtype)), {
    dtype,
  });
}
