import { adjoint as adjointView, broadcast } from '../../src/kernels/view';
import { describeKernel, EDGES, isFiniteMatrix, read } from './harness';
import {
  adjoint,
  at,
  combine,
  filled,
  magnitudes,
  map,
  masked,
  product,
  rounded,
  scaled,
  slice,
  tabulate,
} from './reference';

const ALPHAS = [1, -1, 0.5];
const BETAS = [0, 0, 1, -2];

/** On small integers, so that the product is exact in any order of summation. */
function expectExactProduct(t, m, n, k, placeLeft = t.input) {
  const [A, B, C] = [t.integers(m, k), t.integers(k, n), t.integers(m, n)];
  const [alpha, beta] = [t.pick(ALPHAS), t.pick(BETAS)];
  const result = beta === 0 ? t.blank(m, n) : t.output(C);
  t.call('multiply', result, placeLeft(A), t.input(B), alpha, beta);
  const P = t.probe(n);
  const expected = combine(alpha, product(A, B, P), beta, product(C, P));
  t.expectEntries(product(read(result), P), expected, 0, 'the probed product');
}

describeKernel('multiply', {
  'is exact on both sides of every tile edge'(t) {
    t.forEachCase(t.shapes(120, EDGES, EDGES, EDGES), 1, (m, n, k) =>
      expectExactProduct(t, m, n, k),
    );
  },
  'is exact across blocks, for vectors, and on threads'(t) {
    const cases = [
      [1030, 1, 37],
      [1, 1030, 37],
      [37, 1, 1030],
      [1, 1, 8200],
      [2100, 3, 19],
      [600, 19, 40],
      [193, 21, 257],
      [130, 530, 17],
      [70, 67, 515],
      [270, 200, 129],
      [1100, 50, 1],
      [9, 7, 9000],
    ];
    t.forEachCase(cases, 1, (m, n, k) => expectExactProduct(t, m, n, k));
  },
  'is exact for the inner products AᴴB of stored columns'(t) {
    const placeAdjoint = (A) => adjointView(t.input(adjoint(A), { layout: 'padded columns' }));
    const cases = [
      ...t.shapes(40, EDGES, EDGES, [31, 32, 63, 64, 65, 100, 129]),
      [5, 7, 1025],
      [70, 2, 2050],
      [17, 19, 4200],
      [3, 130, 513],
    ];
    t.forEachCase(cases, 0, (m, n, k) => expectExactProduct(t, m, n, k, placeAdjoint));
  },
  'takes operands with a zero stride'(t) {
    t.forEachCase(
      [
        [1, 40],
        [21, 1],
        [1, 1],
      ],
      3,
      (rows, cols) => {
        const A = t.integers(rows, cols);
        const whole = tabulate(21, 40, (i, j) => at(A, i % rows, j % cols));
        const repeated = broadcast(t.input(A), 21, 40);
        const C = t.blank(21, 21);
        t.call('multiply', C, repeated, adjointView(repeated), 1, 0);
        t.expectEntries(C, product(whole, adjoint(whole)));
      },
    );
  },
  'rounds no worse than an inner product, at any scale'(t) {
    t.forEachCase([1, t.huge, t.tiny], 2, (size) => {
      const [A, B] = [t.uniform(35, 70), t.uniform(70, 9)];
      const C = t.blank(35, 9);
      t.call('multiply', C, t.input(scaled(A, size)), t.input(B), 1, 0);
      const bound = scaled(product(magnitudes(A), magnitudes(B)), 8 * t.u);
      t.expectEntries(scaled(read(C), 1 / size), product(A, B), bound);
    });
  },
  'keeps a sum of 2¹⁸ positive terms accurate'(t) {
    const k = 2 ** 18;
    const x = rounded(
      map(t.uniform(k, 1), ([re]) => 1.5 + re / 2),
      'float32',
    );
    const third = rounded(filled(k, 1, 1 / 3), t.dtype);
    const sum = t.blank(1, 1);
    const columns = { layout: 'columns' };
    t.call('multiply', sum, adjointView(t.input(x, columns)), t.input(third, columns), 1, 0);
    const expected = x.re.reduce((a, b) => a + b) * third.re[0]; // the sum is exact in double
    t.expectEntries(sum, filled(1, 1, expected), 10 * t.u * expected);
  },
  'spreads NaN and Infinity along their row and no further'(t) {
    t.forEachCase([[NaN], [Infinity]], 4, (value) => {
      const row = t.below(19);
      const A = masked(t.integers(19, 40), (i, j) => i !== row || j !== 39, value);
      const C = t.blank(19, 7);
      t.call('multiply', C, t.input(A), t.input(masked(t.integers(40, 7), (i) => i < 39)), 1, 0);
      const isFinite = tabulate(19, 7, (i, j) => +isFiniteMatrix(slice(read(C), i, j, 1, 1)));
      t.expectEntries(
        isFinite,
        tabulate(19, 7, (i) => +(i !== row)),
        0,
        'finiteness',
      );
    });
  },
});

/** Rows of up to `most` entries, some empty. */
function sparsePattern(t, rows, cols, most) {
  const pointers = new Int32Array(rows + 1);
  const indices = [];
  for (let i = 0; i < rows; i++) {
    const chosen = new Set(Array.from({ length: cols && t.below(most + 1) }, () => t.below(cols)));
    pointers[i + 1] = indices.push(...[...chosen].sort((a, b) => a - b));
  }
  return { rows, cols, pointers, indices: Int32Array.from(indices) };
}

function sparseProduct({ rows, pointers, indices }, values, X) {
  return tabulate(rows, X.cols, (i, j) => {
    let [re, im] = [0, 0];
    for (let k = pointers[i]; k < pointers[i + 1]; k++) {
      const x = indices[k] + j * X.rows;
      re += values.re[k] * X.re[x] - values.im[k] * X.im[x];
      im += values.re[k] * X.im[x] + values.im[k] * X.re[x];
    }
    return [re, im];
  });
}

describeKernel('sparseMultiply', {
  'is exact, with empty rows and on threads'(t) {
    const cases = [...t.shapes(25, EDGES, EDGES, [0, 1, 2, 5], [40]), [9000, 700, 5, 16]];
    t.forEachCase(cases, 1, (m, k, n, most) => {
      const S = sparsePattern(t, m, k, most);
      const [values, X, Y] = [t.integers(S.indices.length, 1), t.integers(k, n), t.integers(m, n)];
      const [alpha, beta] = [t.pick(ALPHAS), t.pick(BETAS)];
      const result = beta === 0 ? t.blank(m, n) : t.output(Y);
      const stored = t.input(values, { layout: 'padded columns', conjugate: false });
      t.call('sparseMultiply', result, { ...S, values: stored }, t.input(X), alpha, beta);
      t.expectEntries(result, combine(alpha, sparseProduct(S, values, X), beta, Y));
    });
  },
});
