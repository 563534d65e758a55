/** The loss of orthogonality of each family of methods, against the condition number. */
import { OrthantError, orthogonalityError, orthogonalize } from 'orthant';
import { randsvd } from 'orthant/gallery';
import { plot } from '../plot.mjs';

const [ROWS, COLS] = [1000, 40];
const problems = Array.from({ length: 17 }, (_, k) => [
  10 ** k,
  randsvd(ROWS, COLS, { cond: 10 ** k }),
]);

function loss(X, options) {
  try {
    return orthogonalityError(orthogonalize(X, options).Q);
  } catch (error) {
    if (error instanceof OrthantError && error.code === 'ERR_BREAKDOWN') return NaN;
    throw error;
  }
}

function law(name, power) {
  const points = problems.map(([cond]) => [cond, 2 ** -53 * cond ** power]);
  return { name, dashed: power === 1 || 'dotted', points: points.filter(([, value]) => value < 2) };
}

function draw(family, title, methods, blockSize) {
  const series = methods.map((method) => ({
    name: method,
    points: problems.map(([cond, X]) => [cond, loss(X, { method, blockSize })]),
  }));
  plot(`orthogonality-${family}.svg`, {
    title: `${title}, ${ROWS}×${COLS}`,
    x: { label: 'κ(X)', log: true },
    y: { label: '‖QᵀQ − I‖₂', log: true, min: 1e-16, max: 100 },
    series: [...series, law('uκ', 1), law('uκ²', 2)],
  });
}

const whole = ['cholqr', 'cholqr2', 'shifted-cholqr3', 'randomized-cholqr', 'svqb', 'auto'];
const blocks = ['bcgs', 'bmgs', 'bcgs-pip', 'bcgs-pip2', 'bcgs2', 'tspqr-tree'];

draw('columns', 'By columns', ['cgs', 'cgs-p', 'mgs', 'cgs2', 'imgs']);
draw('whole', 'Whole block', whole);
draw('blocks', 'By blocks of 4', blocks, 4);
