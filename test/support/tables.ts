/**
 * Seeded tables that look like data. Gaussian matrices have no dependent columns, no units and no
 * trends, and so hide the faults that users meet first.
 *
 * Every dependence in a table holds exactly in the stored doubles, so exact arithmetic is its judge.
 */
import fc from 'fast-check';
import { Random } from '../../src/kernels/random';

const range = (length) => Array.from({ length }, (_, i) => i);

/** Each takes `draw(least, most)`, which gives an integer, and returns the entries of row i. */
export const FEATURES = {
  intercept: () => () => [1],
  /** A full set, so that it sums to the intercept. */
  dummies(draw) {
    const levels = draw(2, 4);
    return (i) => {
      const level = i < levels ? i : draw(0, levels - 1);
      return range(levels).map((k) => +(k === level));
    };
  },
  /** Two parts in cents, and their total. */
  totals: (draw) => () => {
    const [goods, postage] = [draw(1e4, 5e6), draw(0, 2000)];
    return [goods, postage, goods + postage];
  },
  year: (draw) => () => [draw(1995, 2025)],
  /** The year, the year of birth and the age. */
  ages: (draw) => () => {
    const [year, birth] = [draw(2000, 2012), draw(1940, 1990)];
    return [year, birth, year - birth];
  },
  /** Epoch seconds or milliseconds, about a minute or an hour apart. */
  timestamps(draw) {
    const [unit, step] = [1000 ** draw(0, 1), 60 ** draw(1, 2)];
    return (i) => [unit * (1.76e9 + step * i + draw(0, 30))];
  },
  /** Powers of a dose that spans decades. */
  powers(draw) {
    const degree = draw(2, 3);
    return () => {
      const dose = draw(1, 9) * 10 ** draw(0, 3);
      return range(degree).map((k) => dose ** (k + 1));
    };
  },
  /** A turnover beside an interest rate. */
  money: (draw) => () => [draw(1e7, 9e10) / 100, draw(1, 999) / 1e5],
  constant(draw) {
    const value = draw(2, 999) / 10;
    return () => [value];
  },
  empty: () => () => [0],
  /** A drift that is nearly an intercept, and a wave far longer than the table. */
  trend(draw) {
    const period = draw(200, 2000);
    return (i) => [20 + (i / period) ** 2, Math.sin((2 * Math.PI * i) / period)];
  },
  /** One length in two units. */
  units: (draw) => () => {
    const feet = draw(8, 800) / 8;
    return [feet, 12 * feet];
  },
};

export const FEATURE_NAMES = Object.keys(FEATURES);

/** Any choice of these has full column rank, given enough rows. */
export const INDEPENDENT_FEATURES = ['intercept', 'year', 'timestamps', 'powers', 'money'];

/**
 * Rows A, and a response b to which each column adds about 1, under `noise`. `labels` names the
 * feature of each column. With `repeats`, that many more rows repeat earlier ones with new noise.
 * `weights` are mild, but `heavy` rows weigh 1e20 times as much.
 */
export function table({ features, rows = 24, seed = 1, noise = 0.1, repeats = 0, heavy = 0 }) {
  const random = new Random(seed);
  const draw = (least, most) => least + Math.floor(random.uniform() * (most - least + 1));
  const makers = features.map((name) => FEATURES[name](draw));
  const parts = range(rows).map((i) => makers.map((make) => make(i)));
  const A = parts.map((row) => row.flat());
  for (let k = 0; k < repeats; k++) A.push([...A[draw(0, rows - 1)]]);

  const coefficients = A[0].map((_, j) => {
    const size = A.reduce((most, row) => Math.max(most, Math.abs(row[j])), 0);
    return (draw(-20, 20) + 0.5) / 10 / (size || 1);
  });
  const b = A.map((row) =>
    row.reduce((sum, a, j) => sum + a * coefficients[j], noise * (2 * random.uniform() - 1)),
  );
  const weights = A.map(() => draw(1, 40) / 10);
  for (let k = 0; k < heavy; k++) weights[draw(0, A.length - 1)] = 1e20 * draw(1, 9);
  const labels = parts[0].flatMap((entries, k) => entries.map(() => features[k]));
  return { A, b, weights, labels };
}

/** The arguments of `table`, for properties. */
export function tableRecipes({ from = FEATURE_NAMES, most = 4, rows = [16, 40] } = {}) {
  return fc.record({
    features: fc.shuffledSubarray(from, { minLength: 1, maxLength: Math.min(most, from.length) }),
    rows: fc.integer({ min: rows[0], max: rows[1] }),
    repeats: fc.constantFrom(0, 0, 5),
    noise: fc.constantFrom(0.1, 0.1, 1e-9, 100),
    heavy: fc.constantFrom(0, 0, 1, 3),
    seed: fc.nat(1e6),
  });
}

/** `count` recipes, the same on every run. */
export const sampleRecipes = (count, options?, seed = 1) =>
  fc.sample(tableRecipes(options), { numRuns: count, seed, unbiased: true });
