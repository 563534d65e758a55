// The five procedures of Lefferts and Muhonen (1969), on the data of their figure 4.
import { Matrix, OrthantError, pinv, qr } from 'orthant';
import { vandermonde } from 'orthant/gallery';
import { plot } from '../plot.mjs';

const points = Array.from({ length: 100 }, (_, i) => (i + 1) / 100);
const b = Matrix.from(points.map((z) => [1 + 10 * z + z * z]));
const by = (method) => (A, c) => pinv(A, { method }).multiply(c);

const procedures = {
  '1 Gauss-Jordan': by('gauss-jordan'),
  '2 Andree': by('andree'),
  '3 Gram-Schmidt, AᵀA': (A) =>
    by('gram-schmidt')(A.adjoint().multiply(A), A.adjoint().multiply(b)),
  '4 Gram-Schmidt, A': by('gram-schmidt'),
  '5 Householder': (A) => qr(A, { method: 'householder', pivoting: 'column' }).solve(b),
};

function error(procedure, cols) {
  try {
    const x = procedure(vandermonde(points, { cols }), b).column(0);
    return Math.hypot(...x.map((entry, j) => entry - ([1, 10, 1][j] ?? 0)));
  } catch (thrown) {
    if (thrown instanceof OrthantError) return NaN;
    throw thrown;
  }
}

const counts = Array.from({ length: 21 }, (_, k) => k + 5);
plot('five-procedures.svg', {
  title: 'The five procedures of Lefferts and Muhonen',
  x: { label: 'powers of z' },
  y: { label: 'error of x', log: true, min: 1e-15, max: 1e3 },
  series: Object.entries(procedures).map(([name, procedure]) => ({
    name,
    points: counts.map((cols) => [cols, error(procedure, cols)]),
  })),
});
