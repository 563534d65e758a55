import { describeKernel, EDGES, isFiniteMatrix, read } from './harness';
import {
  at,
  conjugate,
  filled,
  fromRows,
  map,
  norm,
  rounded,
  scaled,
  slice,
  times,
} from './reference';

/** [keep, keepStep, zero, zeroStep, column, columnStep] for a sweep through m rows. */
const PATTERNS = {
  'into the first row': () => [0, 0, 1, 1, 0, 0],
  'up a column': (m) => [m - 2, -1, m - 1, -1, 0, 0],
  'down the subdiagonal': () => [0, 1, 1, 1, 0, 1],
  'along the last row': (m) => [0, 1, m - 1, 0, 0, 1],
  'back along the first row': (m, n) => [m - 1, -1, 0, 0, n - 1, -1],
};

function forEachSweep(t, body) {
  const sizes = t.shapes(30, [1, 2, 3, 9, 20], EDGES.slice(1), Object.keys(PATTERNS));
  const cases = [...sizes, [70, 1100, 'up a column']];
  t.forEachCase(cases, 1, (m, n, pattern) => {
    const [keep, keepStep, zero, zeroStep, column, columnStep] = PATTERNS[pattern](m, n);
    const count = Math.min(m - 1, columnStep === 0 ? m : n);
    const layout = t.pick(['rows', 'padded rows', undefined]);
    const A = t.uniform(m, n);
    body(A, t.output(A, { layout }), { keep, keepStep, zero, zeroStep }, count, column, columnStep);
  });
}

function setPair(A, sweep, step, j, change) {
  const x = sweep.keep + step * sweep.keepStep + j * A.rows;
  const y = sweep.zero + step * sweep.zeroStep + j * A.rows;
  [[A.re[x], A.im[x]], [A.re[y], A.im[y]]] = change(at(A, x), at(A, y));
}

/** (x, y) ← (c̄x + s̄y, cy − sx). */
const rotation = (c, s) => (x, y) => {
  const terms = [times(conjugate(c), x), times(conjugate(s), y), times(c, y), times(s, x)];
  return [
    [terms[0][0] + terms[1][0], terms[0][1] + terms[1][1]],
    [terms[2][0] - terms[3][0], terms[2][1] - terms[3][1]],
  ];
};

/** Rows 2l and 2l + 1 hold the cosines and sines of sweep l. */
function randomRotations(t, sweeps, count) {
  const pairs = t.uniform(2 * sweeps, count);
  const toUnit = (a, i, j) => times(a, [1 / norm(slice(pairs, i - (i % 2), j, 2, 1)), 0]);
  return rounded(map(pairs, toUnit), t.dtype);
}

function eliminatePair(t, pair) {
  const [A, rotations] = [t.output(pair), t.blank(2, 1)];
  t.call('eliminate', A, { rotations, keep: 0, keepStep: 0, zero: 1, zeroStep: 0 }, 0, 0);
  return { A: read(A), rotations: read(rotations) };
}

describeKernel('eliminate', {
  'chooses each rotation from the entries that the earlier ones left'(t) {
    forEachSweep(t, (A, work, sweep, count, column, columnStep) => {
      const rotations = t.blank(2, count);
      t.call('eliminate', work, { ...sweep, rotations }, column, columnStep);
      const [chosen, size] = [read(rotations), norm(A)];
      for (let step = 0, pivot = column; step < count; step++, pivot += columnStep) {
        const [c, s] = [at(chosen, 0, step), at(chosen, 1, step)];
        t.check(Math.abs(Math.hypot(...c, ...s) - 1) < 6 * t.u, `rotation ${step} is not unitary`);
        setPair(A, sweep, step, pivot, (x, y) => {
          const r = Math.hypot(...x, ...y);
          t.expectRatio(
            scaled(fromRows([[c], [s]]), r),
            fromRows([[x], [y]]),
            r + 1,
            'r·(c, s) − (x, y)',
          );
          return [
            [r, 0],
            [0, 0],
          ];
        });
        for (let j = pivot + 1; j < A.cols; j++) setPair(A, sweep, step, j, rotation(c, s));
      }
      t.expectRatio(read(work), A, size, 'the rotated matrix');
    });
  },
  'is right at any scale, and leaves exactly (r, 0)'(t) {
    t.forEachCase([1, t.huge, t.tiny, Math.sqrt(t.subnormal), t.subnormal, t.least], 5, (size) => {
      const pair = map(t.integers(2, 1), ([re, im], i) => [re || i, im]);
      const { A, rotations } = eliminatePair(t, scaled(pair, size));
      const r = norm(pair);
      t.expectEntries(rotations, scaled(pair, 1 / r), 4 * t.u, '(c, s)');
      t.expectEntries(
        A,
        fromRows([[r * size], [0]]),
        fromRows([[4 * t.u * r * size + t.least], [0]]),
      );
      t.check(A.im[0] === 0, 'r is not real');
    });
  },
  'takes the identity for two zeros, and passes NaN on'(t) {
    t.expectEntries(eliminatePair(t, filled(2, 1, 0)).rotations, fromRows([[1], [0]]));
    t.check(!isFiniteMatrix(eliminatePair(t, fromRows([[0], [NaN]])).A), 'r is finite');
  },
});

describeKernel('rotate', {
  'applies a sweep, and undoes it'(t) {
    forEachSweep(t, (A, work, sweep, count) => {
      const chosen = randomRotations(t, 1, count);
      const expected = scaled(A, 1);
      for (let step = 0; step < count; step++) {
        const turn = rotation(at(chosen, 0, step), at(chosen, 1, step));
        for (let j = 0; j < A.cols; j++) setPair(expected, sweep, step, j, turn);
      }
      const whole = { ...sweep, rotations: t.input(chosen) };
      t.call('rotate', work, whole, false);
      t.expectRatio(read(work), expected, norm(A), 'the rotated matrix');
      t.call('rotate', work, whole, true);
      t.expectRatio(read(work), A, norm(A), 'the restored matrix');
    });
  },
});

/** Applies `change` to each row of column i of A and column j of B. */
function setColumns(A, i, B, j, change) {
  for (let row = 0; row < A.rows; row++) {
    const [x, y] = [row + i * A.rows, row + j * B.rows];
    [[A.re[x], A.im[x]], [B.re[y], B.im[y]]] = change(at(A, x), at(B, y));
  }
}

function checkTurn(t, m, n, p, directions, inPlace, layout) {
  const [X, loose] = [t.uniform(m, n), t.uniform(m, p)];
  const [backward, forward] = ['backward', 'forward'].map((direction) =>
    directions.includes(direction) ? randomRotations(t, p, n) : undefined,
  );
  const [Y, Z] = [inPlace ? t.output(X) : t.blank(m, n, { layout }), t.output(loose)];
  t.call('rotateAgainst', {
    Y,
    X: inPlace ? Y : t.input(X),
    Z,
    backward: backward && t.input(backward),
    forward: forward && t.input(forward),
  });

  const size = Math.hypot(norm(X), norm(loose));
  const turn = (G, l, j) => rotation(at(G, 2 * l, j), at(G, 2 * l + 1, j));
  for (let j = n - 1; backward && j >= 0; j--) {
    for (let l = 0; l < p; l++) setColumns(loose, l, X, j, turn(backward, l, j));
  }
  for (let j = 0; forward && j < n; j++) {
    for (let l = 0; l < p; l++) setColumns(X, j, loose, l, turn(forward, l, j));
  }
  t.expectRatio(read(Y), X, size, 'Y');
  t.expectRatio(read(Z), loose, size, 'Z');
}

const DIRECTIONS = ['neither', 'backward', 'forward', 'backward and forward'];

describeKernel('rotateAgainst', {
  'rotates each column against the loose ones, in either direction or both'(t) {
    const cases = t.shapes(40, EDGES, [0, 1, 3, 4, 5, 9], [0, 1, 2, 5], DIRECTIONS, [false, true]);
    t.forEachCase(cases, 1, (...parameters) => checkTurn(t, ...parameters));
  },
  'is right in several strips, and where it writes past the caches'(t) {
    // Columns of 1104 entries start whole lines apart, as do those of 1101 in the padded layout.
    const cases = [
      [1104, 31, 1, 'backward and forward', false, 'columns'],
      [1101, 31, 1, 'forward', false, 'padded columns'],
      [1101, 31, 0, 'neither', false, 'padded columns'],
      [300, 9, 10, 'backward', true],
    ];
    t.forEachCase(cases, 0, (...parameters) => checkTurn(t, ...parameters));
  },
});
