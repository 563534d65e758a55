import { describeKernel, EDGES, isFiniteMatrix, read } from './harness';
import {
  adjoint,
  at,
  combine,
  eye,
  filled,
  inner,
  magnitudes,
  map,
  masked,
  minus,
  norm,
  product,
  rounded,
  scaled,
  slice,
  tabulate,
  upper,
} from './reference';

/** Upper triangular and well conditioned, with a diagonal that is neither real nor positive. */
function triangle(t, n) {
  const shrink = 1 / Math.sqrt(4 * n);
  const entry = ([re, im], i, j) =>
    i === j ? [re + Math.sign(re), im] : i < j ? [re * shrink, im * shrink] : 0;
  return rounded(map(t.uniform(n, n), entry), t.dtype);
}

/** Solves with U or with Uᴴ, the other triangle being NaN. */
function solve(t, U, B, side) {
  const orient = side === 'upper' ? (A) => A : adjoint;
  const X = t.output(B);
  t.call('solveTriangular', X, t.input(orient(upper(U, NaN))), side);
  return { T: orient(U), X: read(X) };
}

const SIDES = ['upper', 'lower'];

describeKernel('solveTriangular', {
  'leaves a small residual, and reads one triangle'(t) {
    const body = (n, cols) => {
      const B = t.uniform(n, cols);
      const { T, X } = solve(t, triangle(t, n), B, t.pick(SIDES));
      const P = t.probe(cols);
      t.expectRatio(product(T, X, P), product(B, P), norm(X), 'TX − B');
    };
    t.forEachCase(t.shapes(50, EDGES, EDGES), 2, body);
    t.forEachCase(
      [
        [127, 1],
        [128, 33],
        [129, 70],
        [300, 2],
        [270, 100],
        [11, 2100],
        [40, 1100],
      ],
      1,
      body,
    );
  },
  'is stable entry by entry, as only substitution is, when T is ill conditioned'(t) {
    t.forEachCase(
      [
        [12, 1],
        [33, 3],
        [40, 35],
      ],
      3,
      (n, cols) => {
        const U = upper(t.uniform(n, n));
        const side = t.pick(SIDES);
        const B = rounded(product(side === 'upper' ? U : adjoint(U), t.uniform(n, cols)), t.dtype);
        const { T, X } = solve(t, U, B, side);
        t.expectEntries(product(T, X), B, scaled(product(magnitudes(T), magnitudes(X)), n * t.u));
      },
    );
  },
  'is right where the square or the reciprocal of a pivot would overflow'(t) {
    const cases = [t.huge / 64, t.tiny, t.subnormal].flatMap((size) => [
      [size, 1],
      [size, 35],
    ]);
    t.forEachCase(cases, 3, (size, cols) => {
      const U = map(t.integers(17, 17), (a, i, j) => (i === j ? [64, 16 * a[1]] : i < j ? a : 0));
      const expected = t.integers(17, cols);
      const { X } = solve(t, scaled(U, size), scaled(product(U, expected), size), 'upper');
      t.expectEntries(X, expected, 100 * t.u);
    });
  },
  'gives no finite answer for a zero or NaN pivot'(t) {
    t.forEachCase(
      [
        [0, 1],
        [0, 20],
        [NaN, 20],
      ],
      1,
      (pivot, cols) => {
        const U = masked(triangle(t, 20), (i, j) => i !== 7 || j !== 7, pivot);
        t.check(!isFiniteMatrix(solve(t, U, t.uniform(20, cols), t.pick(SIDES)).X), 'X is finite');
      },
    );
  },
});

/** Hermitian, with pivots of the given signs: its diagonal outweighs the rest. */
function hermitian(t, signs) {
  const n = signs.rows;
  const E = t.uniform(n, n);
  const diagonal = map(eye(n), ([one], i) => one * signs.re[i]);
  return rounded(
    combine(1 / Math.sqrt(64 * n), combine(1, E, 1, adjoint(E)), 1, diagonal),
    t.dtype,
  );
}

function expectFactor(t, R, signs, M) {
  const P = t.probe(M.cols);
  const signed = map(product(R, P), ([re, im], i) => [re * signs.re[i], im * signs.re[i]]);
  t.expectRatio(inner(R, signed), product(M, P), norm(M), 'RᴴR − M');
  t.expectEntries(
    R,
    map(upper(R), (r, i, j) => (i === j ? Math.abs(r[0]) : r)),
    0,
    'R',
  );
}

describeKernel('cholesky', {
  'factors a positive definite matrix from its upper triangle'(t) {
    t.forEachCase([...EDGES, 129, 290], 1, (n) => {
      const M = hermitian(t, filled(n, 1, 1));
      const R = t.output(upper(M, NaN));
      t.check(t.call('cholesky', R) === n, 'a pivot was refused');
      expectFactor(t, read(R), filled(n, 1, 1), M);
    });
  },
  'factors an indefinite matrix when given signs'(t) {
    t.forEachCase([...EDGES, 150], 1, (n) => {
      const expected = tabulate(n, 1, () => t.pick([1, -1]));
      const M = hermitian(t, expected);
      const [R, signs] = [t.output(upper(M, NaN)), t.blank(n, 1)];
      t.check(t.call('cholesky', R, signs) === n, 'a pivot was refused');
      t.expectEntries(signs, expected, 0, 'signs');
      expectFactor(t, read(R), expected, M);
    });
  },
  'stops at the first pivot it cannot use, with the leading block done'(t) {
    t.forEachCase([1, 2, 9, 16, 17, 40, 70], 5, (n) => {
      const k = t.below(n);
      const [pivot, isSigned] = t.pick([
        [-1],
        [0],
        [NaN],
        [Infinity],
        [0, true],
        [NaN, true],
        [-Infinity, true],
      ]);
      const definite = hermitian(t, filled(n, 1, 1));
      const M = map(definite, (a, i, j) => (j !== k ? a : i === k ? pivot : 0));
      const R = t.output(upper(M, NaN));
      const usable = t.call('cholesky', R, isSigned && t.blank(n, 1));
      t.check(usable === k, `${usable} pivots were usable, not ${k}, before ${pivot}`);
      expectFactor(t, slice(read(R), 0, 0, k, k), filled(k, 1, 1), slice(M, 0, 0, k, k));
    });
  },
  'works at both ends of the range'(t) {
    t.forEachCase([t.huge, t.tiny], 1, (size) => {
      const M = hermitian(t, filled(37, 1, 1));
      const R = t.output(scaled(M, size));
      t.check(t.call('cholesky', R) === 37, 'a pivot was refused');
      expectFactor(t, scaled(read(R), 1 / Math.sqrt(size)), filled(37, 1, 1), M);
    });
  },
});

/** Runs a pass with the operands that `uses` names; 'X' stands for Q = X. */
function expectPass(t, m, n, p, uses) {
  const has = (letter) => uses.includes(letter) || undefined;
  const [X, V] = [t.uniform(m, n), t.uniform(m, p)];
  const S = scaled(t.uniform(p, n), has('S') ? 2 ** -3 : 0);
  const R = has('R') ? triangle(t, n) : eye(n);
  const given = has('X') ? t.output(X) : t.input(X);
  const pass = {
    X: given,
    V: (has('S') || has('C')) && t.input(V),
    S: has('S') && t.input(S),
    R: has('R') && t.input(upper(R, NaN)),
    Q: has('X') ? given : has('Q') && t.blank(m, n),
    gram: has('G') && t.blank(n, n),
    cross: has('C') && t.blank(p, n),
  };
  t.call('choleskyPass', pass);

  // Q is known through Q·RP = (X − VS)P, whether or not it was kept.
  const P = t.probe(n);
  const RP = product(R, P);
  const QRP = minus(product(X, P), product(V, S, P));
  const size = norm(X) + (norm(V) * norm(S)) / Math.sqrt(p || 1);
  if (pass.Q) t.expectRatio(product(read(pass.Q), RP), QRP, size, 'QR − (X − VS)');
  if (pass.cross) {
    t.expectRatio(product(read(pass.cross), RP), inner(V, QRP), size * norm(V), 'cross');
  }
  if (pass.gram) {
    const G = read(pass.gram);
    const expected = minus(inner(X, QRP), inner(S, inner(V, QRP)));
    t.expectRatio(inner(R, product(G, RP)), expected, size ** 2, 'gram');
    t.expectEntries(G, adjoint(G), 0, 'gram, against its adjoint,');
  }
}

describeKernel('choleskyPass', {
  'works with any operands left out'(t) {
    const choices = [
      ['', 'S'],
      ['', 'R'],
      ['', 'Q', 'X'],
      ['', 'G'],
      ['', 'C'],
    ];
    const everyUse = choices.reduce((uses, next) => uses.flatMap((a) => next.map((b) => a + b)));
    t.forEachCase(everyUse, 2, (uses) => {
      expectPass(t, t.pick([...EDGES, 127, 257]), t.pick(EDGES), t.pick(EDGES), uses);
    });
  },
  'works across blocks of rows, on many columns, and on threads'(t) {
    const cases = [
      [1025, 33, 0, 'RQG'],
      [2100, 16, 0, 'G'],
      [2049, 1, 37, 'SXGC'],
      [3000, 13, 21, 'SRXGC'],
      [1300, 65, 5, 'RGC'],
      [200, 131, 3, 'SRQG'],
      [40, 386, 2, 'RXGC'],
    ];
    t.forEachCase(cases, 1, (m, n, p, uses) => expectPass(t, m, n, p, uses));
  },
  'keeps the Gram matrix of 2¹⁸ rows accurate'(t) {
    const m = 2 ** 18;
    const steps = Array.from({ length: m }, () => 1024 + t.below(1024));
    const [third] = rounded(filled(1, 1, 1 / 3), t.dtype).re;
    const X = tabulate(m, 2, (i, j) => (j === 0 ? third : steps[i]));
    const G = t.blank(2, 2);
    t.call('choleskyPass', { X: t.input(X, { layout: 'columns' }), gram: G });
    const sums = [
      m * third ** 2,
      third * steps.reduce((a, b) => a + b),
      steps.reduce((a, b) => a + b * b, 0),
    ];
    const expected = tabulate(2, 2, (i, j) => sums[i + j]);
    // Equal terms all round the same way: a running sum of them is off by about m·u / 4.
    const bound = map(expected, ([sum], i, j) => (i + j === 0 ? Math.sqrt(m) : 30) * t.u * sum);
    t.expectEntries(G, expected, bound);
  },
  'shows NaN and Infinity on the diagonal of the Gram matrix'(t) {
    t.forEachCase([[NaN], [Infinity]], 2, (value) => {
      const row = t.below(300);
      const G = t.blank(9, 9);
      const X = masked(t.uniform(300, 9), (i, j) => i !== row || j !== 4, value);
      t.call('choleskyPass', { X: t.input(X), gram: G });
      const isFinite = tabulate(9, 1, (j) => +Number.isFinite(at(read(G), j, j)[0]));
      t.expectEntries(
        isFinite,
        tabulate(9, 1, (j) => +(j !== 4)),
        0,
        'finiteness',
      );
    });
  },
});
