/**
 * A cubic spline with 10,000 unknowns through ten million noisy points, in a megabyte of state.
 *
 *     node examples/spline.mjs [points]
 */
import { LeastSquares, Matrix } from 'orthant';

const UNKNOWNS = 10_000;
const POINTS = Number(process.argv[2] ?? 10_000_000);
const BLOCK = 50_000;

const truth = (t) => Math.sin(2000 * t * t);

/** Writes the four B-splines that are not zero at t in [0, 1), and returns the first one's index. */
function basis(t, out, at) {
  const position = t * (UNKNOWNS - 3);
  const first = Math.floor(position);
  const u = position - first;
  const v = 1 - u;
  out[at] = (v * v * v) / 6;
  out[at + 1] = 2 / 3 - u * u * (1 - u / 2);
  out[at + 2] = 2 / 3 - v * v * (1 - v / 2);
  out[at + 3] = (u * u * u) / 6;
  return first;
}

const accumulator = new LeastSquares(UNKNOWNS, { bandwidth: 4 });
for (let done = 0; done < POINTS; done += BLOCK) {
  const count = Math.min(BLOCK, POINTS - done);
  const windows = new Float64Array(4 * count);
  const firstColumn = new Int32Array(count);
  const y = new Float64Array(count);
  for (let i = 0; i < count; i++) {
    const t = (done + i) / POINTS;
    firstColumn[i] = basis(t, windows, 4 * i);
    y[i] = truth(t) + 0.1 * Math.sqrt(12) * (Math.random() - 0.5);
  }
  accumulator.add(Matrix.fromRowMajor(windows, count, 4), y, { firstColumn });
}
const fit = accumulator.solve();

function spline(t) {
  const weights = new Float64Array(4);
  const first = basis(t, weights, 0);
  return weights.reduce((sum, weight, k) => sum + weight * fit.x[first + k], 0);
}

const misses = Array.from({ length: 1000 }, (_, k) => spline(k / 1000) - truth(k / 1000));
console.log(`points: ${accumulator.rows}, unknowns: ${fit.rank}`);
console.log(
  `noise (0.1 in truth): ${(fit.residualNorm / Math.sqrt(fit.degreesOfFreedom)).toFixed(4)}`,
);
console.log(
  `rms distance from the true curve: ${(Math.hypot(...misses) / Math.sqrt(1000)).toFixed(4)}`,
);
console.log(`condition: ${fit.cond.toFixed(0)}, error bound: ${fit.errorBound.toExponential(0)}`);
console.log(`stored size: ${accumulator.toBytes().length} bytes`);
