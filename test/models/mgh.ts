/**
 * Problems of Moré, Garbow and Hillstrom (1981), with their standard starts and the sums of squares
 * that the paper gives, to six digits, for their minima.
 */
const { abs, atan, cos, exp, log, PI, sin, sqrt } = Math;

const list = (length, entry) => Array.from({ length }, (_, i) => entry(i + 1));
const sum = (length, term) => list(length, term).reduce((a, b) => a + b, 0);

const BARD = [
  0.14, 0.18, 0.22, 0.25, 0.29, 0.32, 0.35, 0.39, 0.37, 0.58, 0.73, 0.96, 1.34, 2.1, 4.39,
];
const GAUSSIAN = [0.3989, 0.3521, 0.242, 0.1295, 0.054, 0.0175, 0.0044, 0.0009];
const OSBORNE = [
  844, 908, 932, 936, 925, 908, 881, 850, 818, 784, 751, 718, 685, 658, 628, 603, 580, 558, 538,
  522, 506, 490, 478, 467, 457, 448, 438, 431, 424, 420, 414, 411, 406,
];

const watson = (x) => [
  ...list(29, (i) => {
    const t = i / 29;
    const slope = sum(x.length - 1, (j) => j * x[j] * t ** (j - 1));
    return slope - sum(x.length, (j) => x[j - 1] * t ** (j - 1)) ** 2 - 1;
  }),
  x[0],
  x[1] - x[0] ** 2 - 1,
];

function chebyshev(degree, t) {
  let [before, value] = [1, t];
  for (let k = 1; k < degree; k++) [before, value] = [value, 2 * t * value - before];
  return value;
}

const chebyquad = (x) =>
  list(x.length, (i) => {
    const mean = sum(x.length, (j) => chebyshev(i, 2 * x[j - 1] - 1)) / x.length;
    return i % 2 ? mean : mean + 1 / (i * i - 1);
  });

/** Each is the residuals, the start, and the sum of squares at each of its minima. */
export const MGH = {
  Rosenbrock: [([a, b]) => [10 * (b - a * a), 1 - a], [-1.2, 1], 0],
  'Freudenstein and Roth': [
    ([a, b]) => [a - 13 + ((5 - b) * b - 2) * b, a - 29 + ((b + 1) * b - 14) * b],
    [0.5, -2],
    0,
    48.9842,
  ],
  'Powell, badly scaled': [([a, b]) => [1e4 * a * b - 1, exp(-a) + exp(-b) - 1.0001], [0, 1], 0],
  'Brown, badly scaled': [([a, b]) => [a - 1e6, b - 2e-6, a * b - 2], [1, 1], 0],
  Beale: [([a, b]) => [1.5, 2.25, 2.625].map((y, i) => y - a * (1 - b ** (i + 1))), [1, 1], 0],
  'Jennrich and Sampson': [
    ([a, b]) => list(10, (i) => 2 + 2 * i - exp(i * a) - exp(i * b)),
    [0.3, 0.4],
    124.362,
  ],
  'helical valley': [
    ([a, b, c]) => [
      10 * (c - 10 * (atan(b / a) / (2 * PI) + (a < 0 ? 0.5 : 0))),
      10 * (Math.hypot(a, b) - 1),
      c,
    ],
    [-1, 0, 0],
    0,
  ],
  Bard: [
    ([a, b, c]) => list(15, (u) => BARD[u - 1] - a - u / ((16 - u) * b + Math.min(u, 16 - u) * c)),
    [1, 1, 1],
    8.21487e-3,
  ],
  Gaussian: [
    ([a, b, c]) =>
      list(15, (i) => a * exp((-b * ((8 - i) / 2 - c) ** 2) / 2) - GAUSSIAN[abs(8 - i)]),
    [0.4, 1, 0],
    1.12793e-8,
  ],
  Gulf: [
    ([a, b, c]) =>
      list(99, (i) => exp(-(abs(25 + (-50 * log(i / 100)) ** (2 / 3) - b) ** c) / a) - i / 100),
    [5, 2.5, 0.15],
    0,
  ],
  Box: [
    ([a, b, c]) =>
      list(10, (i) => exp((-i * a) / 10) - exp((-i * b) / 10) - c * (exp(-i / 10) - exp(-i))),
    [0, 10, 20],
    0,
  ],
  'Powell, singular': [
    ([a, b, c, d]) => [a + 10 * b, sqrt(5) * (c - d), (b - 2 * c) ** 2, sqrt(10) * (a - d) ** 2],
    [3, -1, 0, 1],
    0,
  ],
  Wood: [
    ([a, b, c, d]) => [
      ...[10 * (b - a * a), 1 - a, sqrt(90) * (d - c * c), 1 - c],
      ...[sqrt(10) * (b + d - 2), (b - d) / sqrt(10)],
    ],
    [-3, -1, -3, -1],
    0,
  ],
  'Brown and Dennis': [
    ([a, b, c, d]) =>
      list(20, (i) => (a + (i / 5) * b - exp(i / 5)) ** 2 + (c + d * sin(i / 5) - cos(i / 5)) ** 2),
    [25, 5, -5, -1],
    85822.2,
  ],
  'Osborne 1': [
    ([a, b, c, d, e]) =>
      OSBORNE.map((y, i) => y / 1000 - a - b * exp(-10 * i * d) - c * exp(-10 * i * e)),
    [0.5, 1.5, -1, 0.01, 0.02],
    5.46489e-5,
  ],
  Biggs: [
    (x) =>
      list(13, (i) => {
        const decay = (rate) => exp((-i * rate) / 10);
        const y = decay(1) - 5 * decay(10) + 3 * decay(4);
        return x[2] * decay(x[0]) - x[3] * decay(x[1]) + x[5] * decay(x[4]) - y;
      }),
    [1, 2, 1, 1, 1, 1],
    0,
  ],
  'Watson, 6': [watson, list(6, () => 0), 2.28767e-3],
  'Watson, 9': [watson, list(9, () => 0), 1.39976e-6],
  'Watson, 12': [watson, list(12, () => 0), 4.72238e-10],
  'penalty 1': [
    (x) => [...list(10, (i) => sqrt(1e-5) * (x[i - 1] - 1)), sum(10, (j) => x[j - 1] ** 2) - 0.25],
    list(10, (j) => j),
    7.08765e-5,
  ],
  'penalty 2': [
    (x) => [
      x[0] - 0.2,
      ...list(
        3,
        (i) => sqrt(1e-5) * (exp(x[i] / 10) + exp(x[i - 1] / 10) - exp((i + 1) / 10) - exp(i / 10)),
      ),
      ...list(3, (i) => sqrt(1e-5) * (exp(x[i] / 10) - exp(-0.1))),
      sum(4, (j) => (5 - j) * x[j - 1] ** 2) - 1,
    ],
    list(4, () => 0.5),
    9.37629e-6,
  ],
  'variably dimensioned': [
    (x) => {
      const moment = sum(10, (j) => j * (x[j - 1] - 1));
      return [...list(10, (i) => x[i - 1] - 1), moment, moment ** 2];
    },
    list(10, (j) => 1 - j / 10),
    0,
  ],
  // The second minimum is not in the paper. MINPACK ends there from this start.
  trigonometric: [
    (x) =>
      list(10, (i) => 10 - sum(10, (j) => cos(x[j - 1])) + i * (1 - cos(x[i - 1])) - sin(x[i - 1])),
    list(10, () => 0.1),
    0,
    2.79506e-5,
  ],
  'Brown, almost linear': [
    (x) => [
      ...list(9, (i) => x[i - 1] + sum(10, (j) => x[j - 1]) - 11),
      x.reduce((a, b) => a * b) - 1,
    ],
    list(10, () => 0.5),
    0,
    1,
  ],
  'discrete boundary value': [
    (x) =>
      list(
        10,
        (i) => 2 * x[i - 1] - (x[i - 2] ?? 0) - (x[i] ?? 0) + (x[i - 1] + i / 11 + 1) ** 3 / 242,
      ),
    list(10, (j) => (j / 11) * (j / 11 - 1)),
    0,
  ],
  'Broyden, tridiagonal': [
    (x) => list(10, (i) => (3 - 2 * x[i - 1]) * x[i - 1] - (x[i - 2] ?? 0) - 2 * (x[i] ?? 0) + 1),
    list(10, () => -1),
    0,
  ],
  'linear, full rank': [
    (x) => list(10, (i) => (x[i - 1] ?? 0) - sum(5, (j) => x[j - 1]) / 5 - 1),
    list(5, () => 1),
    5,
  ],
  'linear, rank 1': [
    (x) => list(10, (i) => i * sum(5, (j) => j * x[j - 1]) - 1),
    list(5, () => 1),
    90 / 42,
  ],
  'Chebyquad, 8': [chebyquad, list(8, (j) => j / 9), 3.51687e-3],
  'Chebyquad, 9': [chebyquad, list(9, (j) => j / 10), 0],
  'Chebyquad, 10': [chebyquad, list(10, (j) => j / 11), 6.50395e-3, 4.77271e-3],
};
