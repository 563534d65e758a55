/**
 * Adjusts a levelling network: a town of side² marks, with a measured rise along each street between
 * two, tied to two benchmarks. Prints each height with its standard error, and a summary to stderr.
 *
 *     node examples/levelling.mjs [side] > heights.csv
 */
import { lstsq, SparseMatrix } from 'orthant';
import { gaussian } from 'orthant/gallery';

const SIDE = Number(process.argv[2] ?? 200);
const MARKS = SIDE * SIDE;

/** The error of levelling grows as the root of the distance: this many metres over a kilometre. */
const PRECISION = 0.002;

const terrain = (mark) => 120 + 8 * Math.sin((mark % SIDE) / 9) + 0.3 * Math.floor(mark / SIDE);

const sections = [];
for (let from = 0; from < MARKS; from++) {
  const kilometres = 0.2 + 0.1 * (from % 7);
  if (from % SIDE < SIDE - 1) sections.push({ from, to: from + 1, kilometres });
  if (from + SIDE < MARKS) sections.push({ from, to: from + SIDE, kilometres });
}
const noise = gaussian(sections.length, 1).column(0);
const rises = sections.map(
  ({ from, to, kilometres }, i) =>
    terrain(to) - terrain(from) + PRECISION * Math.sqrt(kilometres) * noise[i],
);

const A = SparseMatrix.fromTriplets(
  sections.length,
  MARKS,
  sections.flatMap((_, i) => [i, i]),
  sections.flatMap(({ from, to }) => [from, to]),
  sections.flatMap(() => [-1, 1]),
);
const benchmarks = [0, MARKS - 1];
const fit = lstsq(A, rises, {
  weights: sections.map(({ kilometres }) => 1 / kilometres),
  constraints: {
    C: SparseMatrix.fromTriplets(2, MARKS, [0, 1], benchmarks, [1, 1]),
    d: benchmarks.map(terrain),
  },
});
const errors = fit.standardErrors();

const line = (height, mark) => `${mark},${height.toFixed(4)},${(1000 * errors[mark]).toFixed(2)}`;
console.log(['mark,height (m),standard error (mm)', ...Array.from(fit.x, line)].join('\n'));

const sigma = fit.residualNorm / Math.sqrt(fit.degreesOfFreedom);
const covered = fit.x.filter(
  (height, mark) => Math.abs(height - terrain(mark)) <= 3 * errors[mark] + 1e-12,
);
console.error(
  `${MARKS} marks from ${sections.length} sections, at ${(1000 * sigma).toFixed(1)} mm/√km`,
);
console.error(
  `${Math.round((100 * covered.length) / MARKS)}% are within three standard errors of the truth`,
);
