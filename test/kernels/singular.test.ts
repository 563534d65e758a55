import { describeKernel, isFiniteMatrix, read } from './harness';
import { adjoint, eye, filled, inner, map, norm, product, scaled, tabulate } from './reference';

const vector = (entries) => tabulate(entries.length, 1, (i) => entries[i]);
const range = (length) => Array.from({ length }, (_, i) => i);

/** With `e` above the diagonal `d`. */
const banded = (rows, cols, d, e = []) =>
  tabulate(rows, cols, (i, j) => (j === i ? d[i] : j === i + 1 ? e[i] : 0) ?? 0);

/** M = U·[diag(s) 0]·Vᴴ, with U and V unitary. */
function expectDecomposition(t, M, [U, s, V]) {
  t.expectRatio(product(U, banded(U.cols, V.cols, s.re), adjoint(V)), M, norm(M) * M.rows, 'M');
  for (const Q of [U, V]) t.expectRatio(inner(Q, Q), eye(Q.cols), Q.cols, 'QᴴQ');
}

/** The values of the n×n bidiagonal matrix of ones. */
const valuesOfOnes = (n) =>
  range(n).map((k) => 2 * Math.sin(((n - k - 0.5) * Math.PI) / (2 * n + 1)));

function reduce(t, A, width, hasSides = true) {
  const { rows: m, cols: n } = A;
  const [d, e] = [n, Math.max(0, n - 1)].map((rows) => t.blank(rows, 1, { type: 'float64' }));
  const side = (rows) => ({
    V: t.blank(rows, n),
    T: t.blank(width, n),
    signs: t.blank(n, 1),
    leaves: 1,
  });
  const sides = hasSides ? [side(m), side(n)] : [];
  t.call('bidiagonalize', d, e, t.input(A), ...sides);
  return { d: read(d), e: read(e), sides };
}

function expectReduction(t, A, width) {
  const { d, e, sides } = reduce(t, A, width);
  const probe = t.probe(A.cols);
  const [x, y] = [t.output(probe), t.output(product(A, probe))];
  t.call('householderApply', x, sides[1], true);
  t.call('householderApply', y, sides[0], true);
  const B = banded(A.rows, A.cols, d.re, e.re);
  t.expectRatio(read(y), product(B, read(x)), norm(A) * norm(probe) * Math.sqrt(A.rows), 'UᴴAV');
  t.check(
    [...d.re, ...e.re].every((entry) => entry >= 0),
    'B has a negative entry',
  );
  t.expectEntries(reduce(t, A, width, false).d, d, 0, 'd without the reflectors');
}

describeKernel('bidiagonalize', {
  'reduces on both sides of a vector, a panel and a slab'(t) {
    const shapes = [[0, 0], [3, 0], [1, 1], [4, 1], [2, 2], [9, 8], [17, 17], [33, 18], [72, 70]]; // prettier-ignore
    t.forEachCase(shapes, 1, (m, n) => expectReduction(t, t.uniform(m, n), t.pick([1, 8, 32])));
  },

  'reflects a row so small that products with it underflow'(t) {
    const size = t.dtype === 'float32' ? 2 ** -20 : 2 ** -200;
    const A = map(scaled(t.integers(6, 6), size), (a, i, j) =>
      j === 0 ? size * +(i === 0) : i === 0 ? j * t.subnormal : a,
    );
    expectReduction(t, A, 8);
  },

  'passes NaN on'(t) {
    t.check(!isFiniteMatrix(reduce(t, filled(9, 9, NaN), 8).d), 'NaN is lost');
  },
});

describeKernel(
  'the SVD of a bidiagonal matrix',
  {
    'diagonalize takes square matrices, and those with one more column'(t) {
      t.forEachCase(
        [
          [0, 0],
          [1, 1],
          [1, 2],
          [2, 2],
          [5, 6],
          [17, 17],
          [17, 18],
        ],
        1,
        (n, cols) => {
          const [d, e] = [t.uniform(n, 1), t.uniform(Math.max(0, cols - 1), 1)];
          const [U, s, V] = [t.blank(n, n), t.output(d), t.blank(cols, cols)];
          t.check(t.call('diagonalize', s, t.output(e), U, V), 'it did not converge');
          expectDecomposition(t, banded(n, cols, d.re, e.re), [U, s, V].map(read));
          t.check(
            read(s).re.every((x, j, all) => x >= (all[j + 1] ?? 0)),
            's does not fall',
          );
        },
      );
    },

    'solveSecular keeps vectors orthogonal where roots crowd their poles'(t) {
      const draws = {
        plain: (k, i) => [i / k, 0.1 + t.below(9) / 10],
        'close poles': (k, i) => [i && 0.5 + 8 * t.u * i, 0.3],
        'small weights': (k, i) => [i / k, 2 ** -t.below(52)],
        'graded poles': (k, i) => [i && 2 ** -i, (-1) ** i * 2 ** -t.below(30)],
      };
      const cases = Object.keys(draws).flatMap((kind) => [1, 2, 9, 35].map((k) => [kind, k]));
      t.forEachCase(cases, 1, (kind, k) => {
        const shift = t.below(k);
        const pairs = range(k).map((i) => draws[kind](k, (i + shift) % k));
        const [d, z] = [0, 1].map((part) => pairs.map((pair) => pair[part]));
        const [U, s, V] = [t.blank(k, k), t.blank(k, 1), t.blank(k, k)];
        t.call('solveSecular', s, U, V, t.input(vector(d)), t.input(vector(z)));
        const M = tabulate(k, k, (i, j) => (d[i] === 0 ? z[j] : +(i === j) * d[i]));
        expectDecomposition(t, M, [U, s, V].map(read));
      });
    },

    'bisect finds the smallest values from rough ones'(t) {
      t.forEachCase(
        [
          [1, 1],
          [9, 0],
          [9, 3],
          [40, 37],
        ],
        1,
        (n, count) => {
          const exact = vector(valuesOfOnes(n).slice(n - count));
          const values = t.output(map(exact, ([x]) => x + 1e-4));
          t.call('bisect', values, t.input(filled(n, 1, 1)), t.input(filled(n - 1, 1, 1)), 1e-3);
          t.expectEntries(values, exact, scaled(exact, 4 * n * t.u));
        },
      );
    },

    'all end on NaN'(t) {
      const spoiled = (rows) => t.output(filled(rows, 1, NaN));
      t.check(!t.call('diagonalize', spoiled(4), spoiled(3)), 'NaN converged');
      const roots = t.output(filled(4, 1, 1));
      t.call('solveSecular', roots, undefined, t.blank(4, 4), spoiled(4), spoiled(4));
      t.call('bisect', spoiled(2), spoiled(4), spoiled(3), NaN);
      t.check(!isFiniteMatrix(read(roots)), 'NaN is lost');
    },
  },
  ['float64'],
);
