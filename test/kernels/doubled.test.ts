import { sparsify } from '../../src/kernels/csr-transforms';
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
  tabulate,
} from './reference';

/** Exact matrices hold integers: their entries times 2^(BITS·degree). */
const BITS = 130;

function exact({ rows, cols, re, im }, degree = 1) {
  const convert = (x) => (x === 0 ? 0n : BigInt(Math.round(x * 2 ** (BITS * degree))));
  return { rows, cols, degree, re: Array.from(re, convert), im: Array.from(im, convert) };
}

/** C + sign·AX. */
function exactUpdate(C, sign, A, X) {
  const [re, im] = [[...C.re], [...C.im]];
  for (let j = 0; j < X.cols; j++) {
    for (let p = 0; p < A.cols; p++) {
      const [x, y] = at(X, p, j).map((part) => BigInt(sign) * part);
      for (let i = 0, a = p * A.rows, c = j * A.rows; i < A.rows; i++, a++, c++) {
        re[c] += A.re[a] * x - A.im[a] * y;
        if (y !== 0n || A.im[a] !== 0n) im[c] += A.re[a] * y + A.im[a] * x;
      }
    }
  }
  return { ...C, re, im };
}

/** The sum of `terms` less the exact matrix C, rounded only at the end. */
function errorOf(terms, C) {
  const parts = terms.map((term) => exact(term, C.degree));
  const difference = (part, k) =>
    Number(parts.reduce((sum, term) => sum + term[part][k], -C[part][k])) / 2 ** (BITS * C.degree);
  return tabulate(C.rows, C.cols, (i, j) =>
    ['re', 'im'].map((part) => difference(part, i + j * C.rows)),
  );
}

/** The relative error allowed in a sum of `count` terms, before it is rounded to the dtype. */
const tolerance = (t, count) => (8 + count) * (t.dtype === 'float32' ? 2 ** -53 : 2 ** -104);

function expectSmall(t, error, bound, what) {
  t.expectEntries(error, filled(error.rows, error.cols, 0), bound, `the error of ${what}`);
}

/** The kernel sees A and X times powers of two, which the reference need not. */
function expectAccumulated(t, m, k, n, aSize = 1, xSize = 1, isSparse = false, draw = t.uniform) {
  const A = masked(draw(m, k), () => !isSparse || t.below(3) === 0);
  const [X, sign] = [draw(k, n), t.pick([1, -1])];
  // Half the time the product cancels what is there, and only its rounding error is left.
  const start = t.below(2) ? draw(m, n) : rounded(scaled(product(A, X), -sign), t.dtype);
  const rest = rounded(
    map(start, ([re, im]) => [(re * t.u) / 4, (im * t.u) / 4]),
    t.dtype,
  );
  const size = aSize * xSize;
  const views = [t.output(scaled(start, size)), t.output(scaled(rest, size))];
  const left = t.input(scaled(A, aSize));
  const operands = [isSparse ? sparsify(left) : left, t.input(scaled(X, xSize)), sign];
  t.call(isSparse ? 'sparseAccumulate' : 'accumulateProduct', ...views, ...operands);

  const [high, low] = views.map((part) => scaled(read(part), 1 / size));
  t.check(isFiniteMatrix(high) && isFiniteMatrix(low), 'the sum is not finite');
  const expected = exactUpdate(exact(start, 2), sign, exact(A), exact(X));
  const terms = combine(1, product(magnitudes(A), magnitudes(X)), 1, magnitudes(start));
  const bound = combine(tolerance(t, k), terms, 4 * t.u ** 2, magnitudes(high));
  expectSmall(t, errorOf([high, low, scaled(rest, -1)], expected), bound, 'high + low');
  expectSmall(t, low, scaled(magnitudes(high), t.u * (1 + 2 ** -20)), 'high');
}

describeKernel('sparseAccumulate', {
  'has twice the digits, against exact arithmetic'(t) {
    const body = (m, k, n, size = 1) => expectAccumulated(t, m, k, n, size, 1, true);
    t.forEachCase([...t.shapes(8, EDGES, EDGES, [0, 1, 3]), [9, 7, 2, t.huge]], 1, body);
  },
});

describeKernel('accumulateProduct', {
  'has twice the digits, against exact arithmetic'(t) {
    const body = (m, k, n) => expectAccumulated(t, m, k, n);
    t.forEachCase(t.shapes(25, EDGES, EDGES, [0, 1, 1, 2, 3]), 1, body);
    t.forEachCase(
      [
        [1030, 5, 1],
        [3, 2100, 1],
        [7, 9, 17],
      ],
      2,
      body,
    );
    t.forEachCase([[2100, 21, 2]], 0, body);
  },
  'keeps them next to overflow and with tiny factors'(t) {
    const largest = t.dtype === 'float32' ? 2 ** 127 : 2 ** 1023;
    const cases = [
      [t.huge, 1],
      [1, t.huge],
      [largest, t.tiny],
      [t.tiny, largest],
      [largest, 2 ** -6],
    ];
    t.forEachCase(cases, 2, (aSize, xSize) => expectAccumulated(t, 19, 21, 1, aSize, xSize));
    t.forEachCase(cases, 0, (aSize, xSize) => expectAccumulated(t, 17, 21, 4, aSize, xSize));
  },
  'has them for many columns, entry by entry, however unevenly A and X are scaled'(t) {
    const uneven = (rows, cols) =>
      map(t.uniform(rows, cols), (parts) =>
        parts.map((part) => part * t.pick([0, 0, 2 ** -30, 2 ** -60, 1])),
      );
    const shapes = [
      [17, 16, 4],
      [25, 17, 7],
      [16, 140, 5],
      [135, 16, 6],
    ];
    t.forEachCase(shapes, 1, (m, k, n) => expectAccumulated(t, m, k, n, 1, 1, false, uneven));
    t.forEachCase([[16, 16, 101]], 0, (m, k, n) => expectAccumulated(t, m, k, n));
  },
  'sums terms that cancel, each close to overflow'(t) {
    const size = t.dtype === 'float32' ? 2 ** 126 : 2 ** 1022;
    const A = tabulate(16, 17, (_, j) => (j % 2 ? -size : size));
    const [high, low] = [0, 1].map(() => t.output(filled(16, 4, 0)));
    t.call('accumulateProduct', high, low, t.input(A), t.input(filled(17, 4, 1)), -1);
    t.expectEntries(high, filled(16, 4, -size));
  },
  'passes NaN and Infinity on'(t) {
    t.forEachCase([[NaN], [Infinity]], 1, (value) => {
      const A = masked(t.uniform(9, 9), (i, j) => i !== 8 || j !== 3, value);
      const [high, low] = [t.output(filled(9, 1, 0)), t.output(filled(9, 1, 0))];
      t.call('accumulateProduct', high, low, t.input(A), t.input(t.uniform(9, 1)), 1);
      const isFinite = map(read(high), ([re]) => +Number.isFinite(re));
      t.expectEntries(
        isFinite,
        tabulate(9, 1, (i) => +(i !== 8)),
        0,
        'finiteness',
      );
    });
  },
});

function expectEntryProducts(t, m, n) {
  const sign = t.pick([1, -1]);
  const [start, A, B] = [0, 1, 2].map(() => t.uniform(m, n));
  const [lowA, lowB] = [A, B].map((X) => (t.below(2) ? scaled(X, t.u / 4) : undefined));
  const [high, low] = [t.output(start), t.output(filled(m, n, 0))];
  const inputs = Object.entries({ A, lowA, B, lowB }).map(([name, X]) => [name, X && t.input(X)]);
  t.call('accumulateEntries', { high, low, sign, ...Object.fromEntries(inputs) });

  const expected = exact(start, 2);
  for (const a of [A, lowA].filter(Boolean).map((X) => exact(X))) {
    for (const b of [B, lowB].filter(Boolean).map((X) => exact(X))) {
      for (let k = 0; k < m * n; k++) {
        expected.re[k] += BigInt(sign) * (a.re[k] * b.re[k] - a.im[k] * b.im[k]);
        expected.im[k] += BigInt(sign) * (a.re[k] * b.im[k] + a.im[k] * b.re[k]);
      }
    }
  }
  // No entry exceeds √2, so the terms sum to less than 4.
  expectSmall(t, errorOf([read(high), read(low)], expected), 16 * t.u ** 2, 'high + low');
}

describeKernel('accumulateEntries', {
  'has twice the digits, against exact arithmetic'(t) {
    const body = (m, n) => expectEntryProducts(t, m, n);
    t.forEachCase(t.shapes(20, EDGES, [0, 1, 2, 5]), 1, body);
    t.forEachCase([[17000, 2]], 0, body);
  },
});

/**
 * Rows come in equal pairs with opposite residuals, so that the gradient cancels down to rounding
 * level, where one computed from the rounded residual has no correct digit.
 */
function expectNormalResidual(t, m, k, n, aSize = 1, xSize = 1) {
  const half = Math.ceil(m / 2);
  const [rows, X, offsets] = [t.uniform(half, k), t.uniform(k, n), t.uniform(half, n)];
  const A = tabulate(m, k, (i, j) => at(rows, i % half, j));
  const paired = tabulate(m, n, (i, j) => at(offsets, i % half, j).map((x) => (i < half ? x : -x)));
  const B = rounded(combine(1, product(A, X), t.pick([1, 1, 0]), paired), t.dtype);
  const views = [t.blank(m, n), t.blank(k, n)];
  const operands = [scaled(A, aSize), scaled(X, xSize), scaled(B, aSize * xSize)];
  t.call('normalResidual', ...views, ...operands.map((operand) => t.input(operand)));

  const residual = scaled(read(views[0]), 1 / (aSize * xSize));
  const gradient = scaled(read(views[1]), 1 / (aSize * xSize * aSize));
  t.check(isFiniteMatrix(residual) && isFiniteMatrix(gradient), 'a result is not finite');
  const exactResidual = exactUpdate(exact(B, 2), -1, exact(A), exact(X));
  const exactGradient = exactUpdate(exact(filled(k, n, 0), 3), 1, exact(adjoint(A)), exactResidual);
  const terms = combine(1, product(magnitudes(A), magnitudes(X)), 1, magnitudes(B));
  const gradientTerms = product(magnitudes(adjoint(A)), terms);
  expectSmall(
    t,
    errorOf([residual], exactResidual),
    combine(t.u, magnitudes(residual), tolerance(t, k), terms),
    'the residual',
  );
  expectSmall(
    t,
    errorOf([gradient], exactGradient),
    combine(t.u, magnitudes(gradient), tolerance(t, m + k), gradientTerms),
    'the gradient',
  );
}

describeKernel('normalResidual', {
  'rounds the residual and the gradient once, against exact arithmetic'(t) {
    const body = (m, k, n) => expectNormalResidual(t, m, k, n);
    t.forEachCase(t.shapes(20, [...EDGES, 130, 258], EDGES.slice(0, 16), [0, 1, 1, 2, 3]), 1, body);
    t.forEachCase(
      [
        [1030, 3, 2],
        [6, 300, 1],
      ],
      2,
      body,
    );
    t.forEachCase([[4200, 11, 1]], 0, body);
    t.forEachCase([[300, 17, 7]], 1, body);
  },
  'does so next to overflow'(t) {
    const cases = [
      [1, t.huge / 4],
      [1 / t.tiny, t.tiny],
      [2 ** -20, t.huge],
    ];
    t.forEachCase(cases, 1, (aSize, xSize) => expectNormalResidual(t, 20, 5, 1, aSize, xSize));
  },
});
