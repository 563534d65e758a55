// The comparison of Lefferts and Muhonen (1969): recover 1 + 10z + z² from ever more powers of z.
import { cond, lstsq, OrthantError } from 'orthant';
import { vandermonde } from 'orthant/gallery';
import { plot } from '../plot.mjs';

// With z in sixteenths, b is exact, so the solution is exact however the higher powers are rounded.
const points = Array.from({ length: 33 }, (_, i) => i / 16 - 1);
const problems = Array.from({ length: 14 }, (_, k) => {
  const A = vandermonde(points, { cols: 2 * k + 5 });
  const x = Array.from({ length: A.cols }, (_, j) => [1, 10, 1][j] ?? 0);
  return { A, x, b: A.multiply(x), kappa: cond(A) };
});

const ROUNDOFF = 2 ** -53;

function error({ A, b, x }, options) {
  try {
    const fit = lstsq(A, b, options);
    return Math.max(
      ROUNDOFF,
      Math.hypot(...fit.x.map((entry, j) => entry - x[j])) / Math.hypot(...x),
    );
  } catch (thrown) {
    if (thrown instanceof OrthantError) return NaN;
    throw thrown;
  }
}

const line = (name, options, dashed) => ({
  name,
  dashed,
  points: problems.map((problem) => [problem.kappa, error(problem, options)]),
});
const unrefined = (method) => line(method, { method, refine: false });
const axes = {
  x: { label: 'condition number κ', log: true },
  y: { label: 'relative error of x', log: true, min: 1e-17, max: 1e3 },
};

plot('solvers-unrefined.svg', {
  title: 'Error without refinement',
  ...axes,
  series: ['normal', 'seminormal', 'qr', 'cod', 'svd', 'mgs', 'lu', 'riley'].map(unrefined),
});
plot('solvers-refined.svg', {
  title: 'Error with refinement',
  ...axes,
  series: [
    ...['auto', 'seminormal', 'normal'].map((method) => line(method, { method })),
    line('qr, not refined', { method: 'qr', refine: false }, true),
  ],
});
