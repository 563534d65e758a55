import { lstsq, Matrix, solve } from 'orthant';
import { gaussian } from 'orthant/gallery';

export const title = 'Deficient, constrained, square and bounded fits, times SciPy';

const response = (rows) => gaussian(rows, 1, { seed: 1 }).column(0);

/** `make` gives the arguments, which both `run` and the peer take. */
function row(name, peer, make, run, targets) {
  return {
    name,
    ...targets,
    async measure({ time, scipy }) {
      const data = make();
      return { seconds: time(() => run(...data)), peer: await scipy(`forms.${peer}`, data) };
    },
  };
}

const gaussianFit = (m, n) => [gaussian(m, n), response(m)];

function ofRank(m, n, rank) {
  return [gaussian(m, rank).multiply(gaussian(rank, n, { seed: 2 })), response(m)];
}

function withRepeatedColumn(m, n) {
  const data = gaussian(m, n)
    .toColumnMajor()
    .copyWithin((n - 1) * m, 0, m);
  return [Matrix.fromColumnMajor(data, m, n), response(m)];
}

const fit = (A, b) => lstsq(A, b).x;

/** About half of the unknowns end on a bound. */
function bounded(m, n) {
  const limit = 0.7 / Math.sqrt(m);
  const targets = (floor, goal) => ({ floor, goal, slow: true });
  return [
    row(
      `lstsq, ${m}×${n}, non-negative`,
      'non_negative',
      () => gaussianFit(m, n),
      (A, b) => lstsq(A, b, { bounds: { lower: 0 } }).x,
      targets(3, 10),
    ),
    row(
      `lstsq, ${m}×${n}, in a box`,
      'boxed',
      () => [...gaussianFit(m, n), limit],
      (A, b) => lstsq(A, b, { bounds: { lower: -limit, upper: limit } }).x,
      targets(10, 30),
    ),
  ];
}

export const cases = [
  row(
    'lstsq, 100000×64, beside bare normal equations',
    'normal_equations',
    () => gaussianFit(100000, 64),
    fit,
  ),
  row('lstsq, 2000×1000 of rank 500', 'deficient', () => ofRank(2000, 1000, 500), fit, {
    floor: 1,
    goal: 2,
  }),
  row(
    'lstsq, 100000×64, one repeated column',
    'deficient',
    () => withRepeatedColumn(100000, 64),
    fit,
    { floor: 3, goal: 8 },
  ),
  row('lstsq, 200×10, one repeated column', 'deficient', () => withRepeatedColumn(200, 10), fit, {
    floor: 0.8,
  }),
  row(
    'lstsq, 100000×64, two constraints',
    'constrained',
    () => [...gaussianFit(100000, 64), gaussian(2, 64, { seed: 2 }), response(2)],
    (A, b, C, d) => lstsq(A, b, { constraints: { C, d } }).x,
    { floor: 3, goal: 8 },
  ),
  row('solve, 1000×1000', 'square', () => gaussianFit(1000, 1000), solve, {
    floor: 0.85,
    goal: 1.2,
  }),
  ...bounded(2000, 1000),
  ...bounded(10000, 200),
];
