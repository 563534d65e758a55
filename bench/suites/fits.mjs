import { lstsq, lstsqBatch, polyfit } from 'orthant';
import { gaussian } from 'orthant/gallery';

export const title = 'Batches, polynomials and other shapes of fit, times NumPy and SciPy';

const normals = (length, seed) => gaussian(length, 1, { seed }).toColumnMajor();

const batch = (count, m, n) => ({
  name: `lstsqBatch, ${count} of ${m}×${n}`,
  floor: 5,
  goal: 20,
  async measure({ time, scipy }) {
    const A = { data: normals(count * m * n, 1), shape: [count, m, n] };
    const b = { data: normals(count * m, 2), shape: [count, m] };
    return {
      seconds: time(() => lstsqBatch(A, b)),
      peer: await scipy('fits.stacked', [A.data, b.data, count, m, n]),
    };
  },
});

const polynomial = (points, degree, claim) => ({
  name: `polyfit, ${points} points, degree ${degree}`,
  ...claim,
  async measure({ time, scipy }) {
    const x = Float64Array.from({ length: points }, (_, i) => (10 * i) / points);
    const y = normals(points, 1).map((noise, i) => Math.sin(x[i]) + 0.1 * noise);
    return {
      seconds: time(() => polyfit(x, y, degree).coefficients),
      peer: await scipy('fits.polynomial', [x, y, degree]),
    };
  },
});

const manySides = (m, n, sides, { refine, ...claim }) => ({
  name: `lstsq, ${m}×${n}, ${sides} right-hand sides${refine ? '' : ', unrefined'}`,
  ...claim,
  async measure({ time, scipy }) {
    const [A, B] = [gaussian(m, n), gaussian(m, sides, { seed: 1 })];
    return {
      seconds: time(() => lstsq(A, B, { refine }).x),
      peer: await scipy('dense.fit', [A, B]),
    };
  },
});

const fromRows = (m, n, peer, claim) => ({
  name: `lstsq, ${m}×${n} as arrays of rows`,
  ...claim,
  async measure({ time, scipy }) {
    const [A, b] = [gaussian(m, n), normals(m, 1)];
    const [rows, list] = [A.toArray(), Array.from(b)];
    return { seconds: time(() => lstsq(rows, list).x), peer: await scipy(peer, [A, b]) };
  },
});

export const cases = [
  batch(100000, 20, 3),
  batch(100000, 8, 8),
  polynomial(1000000, 5, { floor: 3, goal: 10 }),
  polynomial(50, 1, { floor: 1, goal: 3 }),
  polynomial(50, 2, { floor: 1, goal: 3 }),
  manySides(5000, 100, 500, { refine: true, floor: 0.6, goal: 1.2 }),
  manySides(5000, 100, 500, { refine: false, floor: 1.5 }),
  fromRows(100000, 32, 'dense.fit', { floor: 2, goal: 4 }),
  fromRows(20, 3, 'fits.lstsq', { floor: 1.5, goal: 3 }),
];
