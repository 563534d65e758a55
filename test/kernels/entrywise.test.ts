import { broadcast } from '../../src/kernels/view';
import { describeKernel, EDGES, isFiniteMatrix, read } from './harness';
import {
  at,
  combine,
  filled,
  fromRows,
  magnitudes,
  map,
  rounded,
  scaled,
  source,
  tabulate,
  times,
  upper,
} from './reference';

const shapesOf = (t) => [...t.shapes(30, EDGES, EDGES), [1, 1030], [1030, 1], [257, 35], [3, 515]];
const THREADED = [[610, 330]];

/** Runs `body(m, n)` on small shapes in many layouts, and on a large one in two. */
function forEachShape(t, body) {
  t.forEachCase(shapesOf(t), 2, body);
  t.forEachCase(THREADED, 1, body);
}

describeKernel('fill', {
  'sets the diagonal and the rest'(t) {
    forEachShape(t, (m, n) => {
      const A = t.blank(m, n);
      const [value, diagonal] = t.pick([
        [0, 0],
        [0, 1],
        [-2.5, 3],
      ]);
      t.call('fill', A, value, diagonal);
      t.expectEntries(
        A,
        tabulate(m, n, (i, j) => (i === j ? diagonal : value)),
      );
    });
  },
});

describeKernel('copy', {
  'copies all or the upper triangle, from any dtype that fits'(t) {
    forEachShape(t, (m, n) => {
      const type = t.pick([t.dtype, t.dtype, 'float64', 'float32']);
      const X = source(type).uniform(m, n);
      const Y = t.blank(m, n);
      const part = t.pick(['all', 'upper']);
      t.call('copy', Y, t.input(part === 'all' ? X : upper(X, NaN), { type }), part);
      t.expectEntries(Y, rounded(part === 'all' ? X : upper(X), t.dtype));
    });
  },
  'repeats a row, a column or an entry'(t) {
    t.forEachCase(
      [
        [1, 19],
        [35, 1],
        [1, 1],
      ],
      4,
      (m, n) => {
        const X = t.uniform(m, n);
        const Y = t.blank(35, 19);
        t.call('copy', Y, broadcast(t.input(X), 35, 19), 'all');
        t.expectEntries(
          Y,
          tabulate(35, 19, (i, j) => at(X, i % m, j % n)),
        );
      },
    );
  },
  'keeps NaN, Infinity and subnormals'(t) {
    const X = fromRows([[NaN, Infinity, -Infinity, t.least]]);
    const Y = t.blank(1, 4);
    t.call('copy', Y, t.input(X), 'all');
    t.expectEntries(Y, X);
  },
});

describeKernel('gather', {
  'takes rows in any order, some twice and some never'(t) {
    forEachShape(t, (m, n) => {
      const X = t.uniform(1 + t.below(2 * m), n);
      const order = Int32Array.from({ length: m }, () => t.below(X.rows));
      const Y = t.blank(m, n);
      t.call('gather', Y, t.input(X), order);
      t.expectEntries(
        Y,
        tabulate(m, n, (i, j) => at(X, order[i], j)),
      );
    });
  },
});

describeKernel('scatter', {
  'writes the rows that it is given, and leaves the others'(t) {
    forEachShape(t, (m, n) => {
      const [X, before] = [t.uniform(m, n), t.uniform(2 * m, n)];
      const order = Int32Array.from({ length: m }, (_, i) => 2 * (m - 1 - i));
      const Y = t.output(before);
      t.call('scatter', Y, t.input(X), order);
      t.expectEntries(
        Y,
        tabulate(2 * m, n, (i, j) => (i % 2 ? at(before, i, j) : at(X, m - 1 - i / 2, j))),
      );
    });
  },
});

describeKernel('add', {
  'gives αX + βY, and does not read Y when β is 0'(t) {
    forEachShape(t, (m, n) => {
      const [X, Y] = [t.integers(m, n), t.integers(m, n)];
      const [alpha, beta] = [t.pick([1, -1, 0, 2.5]), t.pick([0, 0, 1, -0.5])];
      const sum = beta === 0 ? t.blank(m, n) : t.output(Y);
      t.call('add', sum, t.input(X), alpha, beta);
      t.expectEntries(sum, combine(alpha, X, beta, Y));
    });
  },
  'works in place'(t) {
    t.forEachCase(t.shapes(10, EDGES, EDGES), 2, (m, n) => {
      const X = t.integers(m, n);
      const Y = t.output(X);
      const beta = t.pick([0, 2]);
      t.call('add', Y, Y, 3, beta);
      t.expectEntries(Y, scaled(X, 3 + beta));
    });
  },
});

describeKernel('scale', {
  'multiplies and divides by a matrix, a row, a column or an entry, also in place'(t) {
    forEachShape(t, (m, n) => {
      const X = t.uniform(m, n);
      const F = t.uniform(t.pick([1, m]), t.pick([1, n]));
      const byF = (A) => map(A, (a, i, j) => times(a, at(F, i % F.rows, j % F.cols)));
      const isInPlace = t.below(2) === 0;
      const Y = isInPlace ? t.output(X) : t.blank(m, n);
      const operation = t.pick(['multiply', 'divide']);
      t.call('scale', Y, isInPlace ? Y : t.input(X), broadcast(t.input(F), m, n), operation);
      const [actual, expected] = operation === 'multiply' ? [Y, byF(X)] : [byF(read(Y)), X];
      t.expectEntries(actual, expected, scaled(magnitudes(expected), 8 * t.u));
    });
  },
  'divides where a square or a reciprocal would overflow'(t) {
    t.forEachCase([t.huge, t.tiny, t.subnormal], 3, (size) => {
      const quotient = t.integers(19, 3);
      const F = map(t.integers(19, 3), ([re, im]) => [re || 5, im]);
      const X = map(quotient, (q, i, j) => times(q, at(F, i, j)));
      const Y = t.blank(19, 3);
      t.call('scale', Y, t.input(scaled(X, size)), t.input(scaled(F, size)), 'divide');
      t.expectEntries(Y, quotient, 32 * t.u);
    });
  },
  'changes no digit when the factor is a power of two'(t) {
    t.forEachCase([t.huge, 1 / t.huge], 3, (factor) => {
      const X = t.integers(19, 3);
      const F = broadcast(t.input(filled(1, 1, factor)), 19, 3);
      const Y = t.blank(19, 3);
      t.call('scale', Y, t.input(X), F, 'multiply');
      t.expectEntries(Y, scaled(X, factor));
      t.call('scale', Y, Y, F, 'divide');
      t.expectEntries(Y, X);
    });
  },
  'gives no finite quotient for a zero divisor'(t) {
    const Y = t.blank(1, 1);
    t.call('scale', Y, t.input(filled(1, 1, 1)), t.input(filled(1, 1, 0)), 'divide');
    t.check(!isFiniteMatrix(read(Y)), '1 / 0 is finite');
  },
});

function normsOf(t, A, kind) {
  const norms = t.blank(A.cols, 1, { type: 'float64' });
  t.call('columnNorms', norms, t.input(A), kind);
  return read(norms);
}

/** With a compensated sum, so that the reference is good to the last digit at any length. */
function referenceNorms(A, kind) {
  return tabulate(A.cols, 1, (j) => {
    let [largest, sum, lost] = [0, 0, 0];
    for (let k = j * A.rows; k < (j + 1) * A.rows; k++) {
      const square = A.re[k] ** 2 + A.im[k] ** 2;
      const term = (kind === 'two' ? square : Math.sqrt(square)) - lost;
      lost = sum + term - sum - term;
      sum += term;
      largest = Math.max(largest, square);
    }
    return kind === 'one' ? sum : Math.sqrt(kind === 'two' ? sum : largest);
  });
}

const KINDS = ['one', 'two', 'max'];

describeKernel('columnNorms', {
  'are right to a few digits in the last place, however long the column'(t) {
    const body = (m, n) => {
      const A = t.uniform(m, n);
      for (const kind of KINDS) {
        const expected = referenceNorms(A, kind);
        t.expectEntries(normsOf(t, A, kind), expected, scaled(expected, 12 * t.u), kind);
      }
    };
    t.forEachCase([...shapesOf(t), [129, 17], [4100, 2]], 1, body);
    t.forEachCase(
      [
        [2050, 50],
        [200_000, 1],
      ],
      0,
      body,
    );
  },
  'neither overflow nor underflow, whatever the next column holds'(t) {
    const sizes = [t.huge / 16, 1, t.tiny, t.subnormal, 0, Math.sqrt(t.subnormal), 2 ** 64];
    t.forEachCase([1, 5, 70, 300], 3, (m) => {
      const A = t.integers(m, sizes.length);
      const extreme = map(A, (a, i, j) => times(a, [sizes[j], 0]));
      for (const kind of KINDS) {
        const expected = map(referenceNorms(A, kind), ([norm], j) => norm * sizes[j]);
        const bound = map(expected, ([norm]) => 12 * t.u * norm + m * t.least);
        t.expectEntries(normsOf(t, extreme, kind), expected, bound, kind);
      }
    });
  },
  'are not finite exactly where a column is not'(t) {
    t.forEachCase([1, 2, 7, 16, 33, 130, 1100], 5, (m) => {
      const A = t.uniform(m, 5);
      const part = t.dtype === 'complex128' ? t.pick([A.re, A.im]) : A.re;
      part[m + t.below(m)] = NaN;
      part[3 * m + t.below(m)] = t.pick([Infinity, -Infinity]);
      for (const kind of KINDS) {
        const isFinite = map(normsOf(t, A, kind), ([norm]) => +Number.isFinite(norm));
        t.expectEntries(isFinite, fromRows([[1], [0], [1], [0], [1]]), 0, `finite ${kind}`);
      }
    });
  },
});

describeKernel('lowerBandwidth', {
  'finds the one entry farthest below the diagonal'(t) {
    t.forEachCase(shapesOf(t), 3, (m, n) => {
      const [row, col] = [t.below(m), t.below(n)];
      const entry = t.pick([1, t.least, NaN, t.dtype === 'complex128' ? [0, 1] : -1]);
      const A = tabulate(m, n, (i, j) => (i === row && j === col ? entry : i <= j ? 1 : -0));
      const expected = m * n === 0 ? 0 : Math.max(0, row - col);
      const bandwidth = t.call('lowerBandwidth', t.input(A));
      t.check(bandwidth === expected, `the bandwidth is ${bandwidth}, not ${expected}`);
    });
  },
});
