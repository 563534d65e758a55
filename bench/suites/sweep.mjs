/** Every dense call over shapes, ranks and options, to find the rows that no other suite looks at. */
import * as orthant from 'orthant';
import { gaussian } from 'orthant/gallery';

const { Matrix, lstsq, qr } = orthant;

export const title = 'Every call, times its twin in SciPy';

/** Seconds for each side of a row. There are many, and only a large gap matters. */
export const budget = 0.25;

const SHAPES = {
  small: [60, 8],
  medium: [600, 100],
  tall: [20000, 24],
  wide: [100, 600],
  square: [300, 300],
  little: [20, 20],
};
const SQUARE = ['little', 'square'];
const UPRIGHT = ['small', 'medium', 'tall', 'square'];
const RECTANGULAR = ['small', 'medium', 'tall', 'wide'];
const ALL = [...RECTANGULAR, 'square'];

const withColumns = (A, change) => {
  const data = A.toColumnMajor();
  const entries = data.map((value, k) => change(value, Math.floor(k / A.rows), k % A.rows));
  return Matrix.fromColumnMajor(entries, A.rows, A.cols);
};

const KINDS = {
  '': (m, n) => gaussian(m, n),
  'half rank'(m, n) {
    const rank = Math.min(m, n) / 2;
    return gaussian(m, rank).multiply(gaussian(rank, n, { seed: 2 }));
  },
  'mixed units': (m, n) => withColumns(gaussian(m, n), (value, j) => value * 1000 ** (j % 4)),
  'dummy trap': (m, n) =>
    withColumns(gaussian(m, n), (value, j, i) => (j > 3 ? value : +(j === 3 || j === i % 3))),
  complex128: (m, n) => gaussian(m, n, { dtype: 'complex128' }),
  float32: (m, n) => gaussian(m, n, { dtype: 'float32' }),
};
const RANKS = ['', 'half rank'];

const weightsFor = (b) => b.map((value) => 1 + Math.abs(value));

/** The name of a row and of its peer, the call, its shapes and its kinds of data. */
const CALLS = [
  ['qr', 'qr', (A) => ((f) => [f.Q, f.R])(qr(A)), ALL, Object.keys(KINDS)],
  ['qr, pivoted', 'pivoted', (A) => qr(A, { pivoting: 'column' }).R, ALL, RANKS],
  ['qr(A).solve', 'qr_solve', (A, b) => qr(A).solve(b), UPRIGHT],
  ['lq', 'rq', orthant.lq, ['medium', 'wide']],
  ['ql', 'rq', orthant.ql, ['medium', 'wide']],
  ['rq', 'rq', orthant.rq, ['medium', 'wide']],
  ['orthogonalize', 'qr', orthant.orthogonalize, UPRIGHT, RANKS],
  ['cholesky', 'cholesky', orthant.cholesky, SQUARE],
  ['lstsq', 'fit', (A, b) => lstsq(A, b).x, ALL, Object.keys(KINDS)],
  ['lstsq, weights', 'weighted', (A, b) => lstsq(A, b, { weights: weightsFor(b) }).x, ALL],
  ['lstsq, ridge', 'ridge', (A, b) => lstsq(A, b, { ridge: 1 }).x, ALL],
  ['lstsq, rcond', 'fit', (A, b) => lstsq(A, b, { rcond: 1e-10 }).x, ALL, RANKS],
  ['lstsq, svd', 'by_svd', (A, b) => lstsq(A, b, { method: 'svd' }).x, RECTANGULAR],
  ['lstsq, errors', 'errors', (A, b) => lstsq(A, b).standardErrors(), UPRIGHT.slice(0, 3)],
  ['solve', 'solve', (A, b) => orthant.solve(A, b), SQUARE],
  ['determinant', 'determinant', (A) => qr(A).logDeterminant(), SQUARE],
  ['svd', 'svd', orthant.svd, ALL, RANKS],
  ['singularValues', 'values', orthant.singularValues, ALL],
  ['cond', 'values', orthant.cond, ALL],
  ['rank', 'values', orthant.rank, ALL, RANKS],
  ['pinv', 'pinv', orthant.pinv, ALL, RANKS],
  ['orth', 'orth', orthant.orth, ALL, RANKS],
  ['nullSpace', 'null_space', orthant.nullSpace, ['small', 'medium', 'wide', 'square'], RANKS],
  ['polar', 'polar', orthant.polar, UPRIGHT],
  ['multiply', 'multiply', (A) => A.transpose().multiply(A), ALL],
];

function row([label, peer, call], shape, kind) {
  const [m, n] = SHAPES[shape];
  return {
    name: [label, `${m}×${n}`, kind].filter(Boolean).join(', '),
    floor: 0.8,
    async measure({ time, scipy }) {
      let A = KINDS[kind](m, n);
      if (peer === 'cholesky') A = A.transpose().multiply(A);
      const b = gaussian(m, 1, { seed: 1, dtype: kind === 'float32' ? kind : 'float64' }).column(0);
      const run = /lstsq|solve/.test(label) ? () => call(A, b) : () => call(A);
      return { seconds: time(run), peer: await scipy(`sweep.${peer}`, [A, b]) };
    },
  };
}

export const cases = CALLS.flatMap((call) => {
  const [shapes, kinds = ['']] = call.slice(3);
  return shapes.flatMap((shape) => kinds.map((kind) => row(call, shape, kind)));
});
