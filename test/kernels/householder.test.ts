import { columnRange } from '../../src/kernels/view';
import { describeKernel, EDGES, isFiniteMatrix, read } from './harness';
import {
  at,
  conjugate,
  eye,
  filled,
  fromRows,
  inner,
  map,
  masked,
  minus,
  norm,
  product,
  rounded,
  scaled,
  slice,
  tabulate,
  times,
  upper,
} from './reference';

const WIDTHS = [1, 3, 8, 16, 32, 64];

/** Factors A, and cuts what the kernel wrote into leaves. */
function factor(t, A, { k = Math.min(A.rows, A.cols), width = 8, leaves = 1 } = {}) {
  const work = t.output(A);
  const [T, signs, R] = [
    t.blank(width, k * leaves),
    t.blank(k * leaves, 1),
    t.blank(k * leaves, A.cols),
  ];
  t.call('householderFactor', { V: columnRange(work, 0, k), T, signs, leaves }, R, work);

  const whole = { k, width, work: read(work), T: read(T), signs: read(signs), R: read(R) };
  const height = Math.floor(A.rows / leaves);
  const parts = Array.from({ length: leaves }, (_, leaf) => {
    const rowsOf = (C) => slice(C, leaf * height, 0, leaf < leaves - 1 ? height : undefined);
    const slotOf = (C) => slice(C, leaf * k, 0, k);
    const T = slice(whole.T, 0, leaf * k, width, k);
    const [work, signs, R] = [rowsOf(whole.work), slotOf(whole.signs), slotOf(whole.R)];
    return { k, width, rowsOf, slotOf, work, T, signs, R };
  });
  return { ...whole, height, parts };
}

const tauOf = ({ T, width }, j) => at(T, j % width, j);

/** H_first ⋯ H_(end − 1) times C, or its adjoint times C, a reflector at a time. */
function reflect(leaf, C, isAdjoint, first = 0, end = leaf.k) {
  const { rows: m, re, im } = leaf.work;
  const Y = scaled(C, 1);
  for (let step = first; step < end; step++) {
    const j = isAdjoint ? step : first + end - 1 - step;
    const tau = isAdjoint ? conjugate(tauOf(leaf, j)) : tauOf(leaf, j);
    for (let col = 0; col < C.cols; col++) {
      const dot = [0, 0];
      for (let v = j * m + j, y = col * m + j; v < (j + 1) * m; v++, y++) {
        dot[0] += re[v] * Y.re[y] + im[v] * Y.im[y];
        dot[1] += re[v] * Y.im[y] - im[v] * Y.re[y];
      }
      const [a, b] = times(tau, dot);
      for (let v = j * m + j, y = col * m + j; v < (j + 1) * m; v++, y++) {
        Y.re[y] -= re[v] * a - im[v] * b;
        Y.im[y] -= re[v] * b + im[v] * a;
      }
    }
  }
  return Y;
}

function applyQ(leaf, C, isAdjoint) {
  const signed = (Y) => map(Y, (y, i) => (i < leaf.k ? times(y, at(leaf.signs, i)) : y));
  return isAdjoint ? signed(reflect(leaf, C, true)) : reflect(leaf, signed(C), false);
}

/** LAPACK divides by m. The root is enough, and keeps the test sharp on tall matrices. */
const sizeOf = (C) => Math.sqrt(C.rows) * norm(C);

function expectUnitaryReflectors(t, leaf) {
  for (let j = 0; j < leaf.k; j++) {
    const [re, im] = tauOf(leaf, j);
    const v = slice(leaf.work, j, j, undefined, 1);
    const defect = Math.abs((re * re + im * im) * norm(v) ** 2 - 2 * re);
    t.check(defect < 30 * Math.sqrt(v.rows) * t.u, `reflector ${j} is ${defect} from unitary`);
    const hasLapackSign = (re === 0 && im === 0) || (re >= 1 - 4 * t.u && re <= 2 + 8 * t.u);
    t.check(hasLapackSign, `τ of reflector ${j} is (${re}, ${im})`);
  }
}

function expectCompactForm(t, leaf) {
  for (let first = 0; first < leaf.k; first += leaf.width) {
    const width = Math.min(leaf.width, leaf.k - first);
    const V = slice(leaf.work, first, first, undefined, width);
    const T = slice(leaf.T, 0, first, width, width);
    t.expectEntries(upper(slice(V, 0, 0, width)), eye(width), 0, 'the top of a panel');
    t.expectEntries(T, upper(T), 0, 'T');
    const x = t.uniform(leaf.work.rows, 1);
    const below = slice(x, first, 0);
    const expected = slice(reflect(leaf, x, false, first, first + width), first, 0);
    t.expectRatio(minus(below, product(V, T, inner(V, below))), expected, sizeOf(x), 'I − VTVᴴ');
  }
}

/** The rows of QᴴA, as the kernel left them. */
function reduced({ k, work, R }) {
  return map(work, (a, i, j) => (i < k ? at(R, i, j) : j < k ? 0 : a));
}

function expectFactored(t, A, options) {
  const factored = factor(t, A, options);
  for (const leaf of factored.parts) {
    const { R, signs } = leaf;
    t.expectEntries(
      R,
      map(upper(R), (r, i, j) => (i === j ? Math.abs(r[0]) : r)),
      0,
      'R',
    );
    t.expectEntries(
      signs,
      map(signs, ([sign]) => (sign < 0 ? -1 : 1)),
      0,
      'signs',
    );
    expectUnitaryReflectors(t, leaf);
    expectCompactForm(t, leaf);
    const [rows, P] = [leaf.rowsOf(A), t.probe(A.cols)];
    t.expectRatio(
      product(reduced(leaf), P),
      applyQ(leaf, product(rows, P), true),
      sizeOf(rows),
      'R − QᴴA',
    );
  }
  return factored;
}

/** [m, n, k, width, leaves]. */
function smallCases(t, count) {
  return t
    .shapes(count, [...EDGES, 100], EDGES, WIDTHS, [1, 1, 2, 3])
    .map(([height, n, width, leaves]) => {
      const most = Math.min(height, n);
      const k = t.pick([most, most, most, most >> 1, Math.min(most, 1)]);
      return [height * leaves + t.below(leaves), n, k, width, leaves];
    });
}

describeKernel('householderFactor', {
  'factors any shape, in panels of any width, leaf by leaf'(t) {
    const body = (m, n, k, width, leaves) =>
      expectFactored(t, t.uniform(m, n), { k, width, leaves });
    t.forEachCase(smallCases(t, 40), 1, body);
    t.forEachCase(
      [
        [200, 190, 190, 32, 1],
        [2500, 21, 21, 16, 5],
      ],
      1,
      body,
    );
    t.forEachCase(
      [
        [131, 300, 131, 64, 1],
        [530, 100, 45, 16, 1],
        [8300, 11, 11, 16, 1],
      ],
      0,
      body,
    );
  },
  'factors triangular, sparse and rank-deficient matrices'(t) {
    const kinds = {
      zero: (A) => scaled(A, 0),
      diagonal: (A) => masked(A, (i, j) => i === j),
      upper,
      lower: (A) => masked(A, (i, j) => i >= j),
      'zero pivots': (A) => masked(A, (i, j) => i > j),
      'zero columns': (A) => masked(A, (i, j) => j % 3 !== 1),
      'repeated columns': (A) => map(A, (a, i, j) => at(A, i, j % 3)),
      ones: (A) => filled(A.rows, A.cols, 1),
      'graded rows': (A) => map(A, (a, i) => times(a, [8 ** -i, 0])),
    };
    t.forEachCase(Object.keys(kinds), 1, (kind) => {
      expectFactored(t, rounded(kinds[kind](t.uniform(50, 35)), t.dtype), {
        width: t.pick(WIDTHS),
      });
    });
  },
  'leaves a column alone if it has nothing to eliminate and a real pivot'(t) {
    const A = fromRows([
      [-2, 1, 4],
      [0, 3, 5],
      [0, 0, 0],
      [0, 0, 0],
    ]);
    const { T, signs, R } = factor(t, A, { width: 3 });
    t.expectEntries(T, filled(3, 3, 0), 0, 'T');
    t.expectEntries(signs, fromRows([[-1], [1], [1]]), 0, 'signs');
    t.expectEntries(
      R,
      fromRows([
        [2, -1, -4],
        [0, 3, 5],
        [0, 0, 0],
      ]),
      0,
      'R',
    );
  },
  'is stable column by column when their scales span the whole range'(t) {
    t.forEachCase(
      [
        [9, 5],
        [70, 20],
      ],
      2,
      (m, n) => {
        const A = t.integers(m, n);
        const sizes = Array.from({ length: n }, () =>
          t.pick([t.huge / 4, 1, t.tiny, Math.sqrt(t.subnormal)]),
        );
        const rescaled = (C, power) => map(C, (c, i, j) => times(c, [sizes[j] ** power, 0]));
        const [leaf] = factor(t, rescaled(A, 1), { width: t.pick(WIDTHS) }).parts;
        expectUnitaryReflectors(t, leaf);
        t.expectRatio(rescaled(reduced(leaf), -1), applyQ(leaf, A, true), sizeOf(A), 'R − QᴴA');
      },
    );
  },
  'makes unitary reflectors from subnormal columns'(t) {
    t.forEachCase(
      [
        [t.subnormal, 2],
        [t.subnormal, 40],
        [t.least, 5],
        [t.least, 40],
      ],
      1,
      (size, m) => {
        const A = t.integers(m, Math.min(m, 11));
        const [leaf] = factor(t, scaled(A, size)).parts;
        expectUnitaryReflectors(t, leaf);
        expectCompactForm(t, leaf);
        const x = slice(A, 0, 0, m, 1);
        t.expectRatio(
          applyQ(leaf, x, true),
          scaled(eye(m, 1), norm(x)),
          sizeOf(x),
          'Qᴴa₁ − ‖a₁‖e₁',
        );
        t.expectEntries(slice(leaf.R, 0, 0, 1, 1), filled(1, 1, norm(x) * size), t.least, 'R');
      },
    );
  },
  'keeps a tail whose square underflows beside its pivot'(t) {
    const small = t.tiny;
    const { R } = factor(
      t,
      fromRows([
        [1, 1],
        [small, 0],
      ]),
    );
    t.expectEntries(slice(R, 1, 1), filled(1, 1, small), 4 * t.u * small, 'R');
  },
  'passes NaN and Infinity on to R'(t) {
    t.forEachCase([[NaN], [Infinity]], 2, (value) => {
      const [row, col] = [t.below(40), t.below(20)];
      const A = masked(t.uniform(40, 20), (i, j) => i !== row || j !== col, value);
      t.check(!isFiniteMatrix(factor(t, A).R), 'R is finite');
    });
  },
});

/** Runs `body` on reflectors laid out afresh, with NaN above the panels. */
function forEachQ(t, body) {
  const large = [
    [260, 70, 70, 32, 1, 150],
    [2500, 17, 17, 16, 4, 25],
    [1100, 40, 40, 64, 1, 1],
  ];
  t.forEachCase(
    [...smallCases(t, 30), ...large],
    1,
    (m, n, k, width, leaves, cols = t.pick(EDGES)) => {
      const { work, T, signs, height, parts } = factor(t, t.uniform(m, k), { k, width, leaves });
      const isRead = (i, j) =>
        i - Math.min(Math.floor(i / height), leaves - 1) * height >= j - (j % width);
      const reflectors = {
        V: t.input(masked(work, isRead, NaN)),
        T: t.input(T),
        signs: t.input(signs),
        leaves,
      };
      body({ reflectors, parts, m, k, height, cols });
    },
  );
}

function expectApplied(t, leaf, actual, C, isAdjoint, what) {
  const P = t.probe(C.cols);
  const expected = applyQ(leaf, product(C, P), isAdjoint);
  t.expectRatio(product(leaf.rowsOf(actual), P), expected, sizeOf(C), what);
}

describeKernel('householderApply', {
  'gives QC and QᴴC'(t) {
    forEachQ(t, ({ reflectors, parts, m, cols }) => {
      const C = t.uniform(m, cols);
      for (const isAdjoint of [false, true]) {
        const result = t.output(C);
        t.call('householderApply', result, reflectors, isAdjoint);
        const actual = read(result);
        for (const leaf of parts)
          expectApplied(t, leaf, actual, leaf.rowsOf(C), isAdjoint, 'the product');
      }
    });
  },
});

describeKernel('householderExpand', {
  'gives Q·[top; 0], and any number of leading columns'(t) {
    forEachQ(t, ({ reflectors, parts, m, k, height, cols }) => {
      const top = t.uniform(k * parts.length, cols);
      const count = t.pick([k, Math.min(cols, height), Math.min(height, 100)]);
      const [expanded, leading] = [t.blank(m, cols), t.blank(m, count)];
      t.call('householderExpand', expanded, reflectors, t.input(top));
      t.call('householderExpand', leading, reflectors);
      const [C, Q] = [read(expanded), read(leading)];
      for (const leaf of parts) {
        const [{ rows }, slot] = [leaf.work, leaf.slotOf(top)];
        const padded = tabulate(rows, cols, (i, j) => (i < k ? at(slot, i, j) : 0));
        expectApplied(t, leaf, C, padded, false, 'Q·[top; 0]');
        expectApplied(t, leaf, Q, eye(rows, count), false, 'the leading columns');
      }
    });
  },
});
