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
      const pairs = t.uniform(2, count);
      const toUnit = (a, i, j) => times(a, [1 / norm(slice(pairs, 0, j, 2, 1)), 0]);
      const chosen = rounded(map(pairs, toUnit), t.dtype);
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
