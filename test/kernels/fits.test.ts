/** The layouts and threads of the kernels that fit. test/solve and test/models judge their last digits. */
import { STACK_MEASURES } from '../../src/kernels/kernels';
import { describeKernel, read } from './harness';
import {
  adjoint,
  at,
  combine,
  eye,
  filled,
  inner,
  map,
  minus,
  norm,
  product,
  slice,
  tabulate,
  times,
  upper,
} from './reference';

const rowsTimes = (A, factors) => map(A, (a, i) => times(a, at(factors, i)));
const positive = (t, rows, cols) => map(t.uniform(rows, cols), ([re]) => 2 + re);

function expectStack(t, count, m, n) {
  const [A, B] = [t.uniform(m * n, count), t.uniform(m, count)];
  const weights = t.below(2) ? positive(t, m, count) : undefined;
  const ridge = m < 2 * n || t.below(2) ? positive(t, n, 1) : undefined;
  const outputs = { X: t.blank(n, count), norms: t.blank(n, count), measures: t.blank(7, count) };
  const inputs = Object.entries({ A, B, weights, ridge }).map(([name, X]) => [
    name,
    X && t.input(X),
  ]);
  t.call('fitStack', { ...outputs, ...Object.fromEntries(inputs), steps: 1 + t.below(2) });

  const [X, norms, measures] = Object.values(outputs).map(read);
  for (const k of count > 0 ? [0, t.below(count), count - 1] : []) {
    const root = (i) =>
      Math.sqrt(i >= m ? at(ridge, i - m)[0] : weights ? at(weights, i, k)[0] : 1);
    const rows = ridge ? m + n : m;
    const M = tabulate(
      rows,
      n,
      (i, j) => root(i) * (i < m ? at(A, i * n + j, k)[0] : +(i - m === j)),
    );
    const b = tabulate(rows, 1, (i) => (i < m ? root(i) * at(B, i, k)[0] : 0));
    const r = minus(b, product(M, slice(X, 0, k, n, 1)));
    t.expectEntries(inner(M, r), filled(n, 1, 0), 1e-13, 'the gradient');
    const expected = tabulate(n, 1, (j) => norm(slice(M, 0, j, rows, 1)));
    t.expectEntries(slice(norms, 0, k, n, 1), expected, 1e-13, 'the norms');
    const measured = (name) => at(measures, STACK_MEASURES[name], k)[0];
    const gaps = [
      measured('residualNorm') - norm(slice(r, 0, 0, m)),
      measured('ridgeNorm') - norm(slice(r, m, 0)),
      measured('move'),
    ];
    t.check(
      gaps.every((gap) => Math.abs(gap) < 1e-13),
      `the measures are off by ${gaps}`,
    );
  }
}

describeKernel(
  'fitStack',
  {
    'solves each problem'(t) {
      const body = (count, m, n) => expectStack(t, count, m, n);
      t.forEachCase(t.shapes(12, [0, 1, 2, 7, 8, 9, 17], [0, 1, 3, 8, 21], [1, 2, 3, 9]), 1, body);
      t.forEachCase([[1500, 9, 3]], 0, body);
    },
    'measures the condition of unit columns'(t) {
      // With a cosine c between two columns, the trace of the inverse Gram matrix is 2 / (1 − c²).
      const A = tabulate(4, 1, (i) => [5, 3e10, 0, 4e10][i]);
      const [X, norms, measures] = [2, 2, 7].map((rows) => t.blank(rows, 1));
      t.call('fitStack', {
        X,
        norms,
        measures,
        A: t.input(A),
        B: t.input(filled(2, 1, -1)),
        steps: 1,
      });
      const expected = {
        inverseNorm: Math.sqrt(2 / 0.64),
        sizeOfB: 2,
        leastWeight: 1,
        greatestWeight: 1,
      };
      for (const [name, value] of Object.entries(expected)) {
        t.check(Math.abs(at(read(measures), STACK_MEASURES[name])[0] - value) < 1e-15, name);
      }
    },
  },
  ['float64'],
);

function expectPolynomialPass(t, m, n, k) {
  const [points, center, B, origin, X] = [
    [m, 1],
    [1, 1],
    [m, k],
    [n, k],
    [n, k],
  ].map((shape) => t.uniform(...shape));
  const factors = t.below(2) ? positive(t, m, 1) : undefined;
  const R = t.below(2) ? combine(1, eye(n), 0.1, upper(t.uniform(n, n))) : undefined;
  const shapes = {
    high: [m, n],
    low: [m, n],
    gram: [n, n],
    cross: [k, n],
    residual: [m, k],
    gradient: [n, k],
  };
  const outputs = Object.fromEntries(
    Object.entries(shapes).map(([name, shape]) => [name, t.blank(...shape)]),
  );
  const inputs = Object.entries({ B, factors, R, origin, X }).map(([name, M]) => [
    name,
    M && t.input(M),
  ]);
  const matrix = {
    points: t.input(points),
    center: t.input(center),
    scale: 0.5,
    beta: 0.3,
    count: n,
  };
  t.call('polynomialPass', matrix, { ...outputs, ...Object.fromEntries(inputs) });

  const shifted = combine(0.5, points, -1, filled(m, 1, at(center, 0)));
  const columns = [filled(m, 1, 1), shifted];
  while (columns.length < n)
    columns.push(combine(1, rowsTimes(columns.at(-1), shifted), -0.3, columns.at(-2)));
  const P = tabulate(m, n, (i, j) => at(columns[j], i));
  const FP = factors ? rowsTimes(P, factors) : P;
  const residual = minus(B, product(P, combine(1, origin, 1, X)));
  const [gram, cross] = [read(outputs.gram), read(outputs.cross)];
  const U = R ?? eye(n);
  const size = (1 + norm(FP)) * (1 + norm(FP) + norm(B));
  t.expectRatio(read(outputs.high), P, norm(P), 'the values');
  t.check(norm(read(outputs.low)) <= t.u * norm(P), 'the low parts are too large');
  t.expectRatio(read(outputs.residual), residual, n * norm(P) + norm(B), 'the residual');
  t.expectRatio(read(outputs.gradient), inner(FP, residual), n * size, 'the gradient');
  t.expectRatio(product(adjoint(U), gram, U), inner(FP, FP), size, 'the Gram matrix');
  t.expectRatio(product(cross, U), inner(B, FP), size, 'the cross products');
}

describeKernel(
  'polynomialPass',
  {
    'gives all its results in one call'(t) {
      const body = (m, n, k) => expectPolynomialPass(t, m, n, k);
      t.forEachCase(t.shapes(10, [0, 1, 7, 8, 17, 65], [0, 1, 2, 3, 7], [0, 1, 1, 3]), 1, body);
      t.forEachCase([[3100, 3, 2]], 0, body);
    },
  },
  ['float64', 'complex128'],
);
