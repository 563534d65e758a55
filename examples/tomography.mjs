/** Recovers a picture from its sums along parallel rays, taken at many angles. */
import { lstsqIterative, SparseMatrix } from 'orthant';

const SIDE = 32;
const ANGLES = 60;
const RAYS = 48;
const STEPS = 100;

/** Discs, as centre, radius and added density. */
const DISCS = [
  [0, 0, 0.9, 1],
  [0, 0, 0.75, -0.7],
  [-0.3, -0.2, 0.22, 0.5],
  [0.3, -0.2, 0.22, -0.3],
  [0, 0.4, 0.15, 0.7],
];

const pixels = Array.from({ length: SIDE * SIDE }, (_, k) =>
  [k % SIDE, Math.floor(k / SIDE)].map((index) => (2 * index + 1) / SIDE - 1),
);

const picture = Float64Array.from(pixels, ([x, y]) =>
  DISCS.reduce(
    (sum, [cx, cy, radius, density]) => sum + (Math.hypot(x - cx, y - cy) < radius ? density : 0),
    0,
  ),
);

/** Each pixel is shared between the two nearest rays. Rays that miss the picture are empty rows. */
function scanner() {
  const [rows, cols, values] = [[], [], []];
  for (let view = 0; view < ANGLES; view++) {
    // Steps of the golden section keep successive views apart, which the row methods like.
    const angle = (view * Math.PI * (Math.sqrt(5) - 1)) / 2;
    pixels.forEach(([x, y], pixel) => {
      const place = ((x * Math.cos(angle) + y * Math.sin(angle)) * SIDE + RAYS - 1) / 2;
      const ray = Math.floor(place);
      rows.push(view * RAYS + ray, view * RAYS + ray + 1);
      cols.push(pixel, pixel);
      values.push(ray + 1 - place, place - ray);
    });
  }
  return SparseMatrix.fromTriplets(ANGLES * RAYS, pixels.length, rows, cols, values);
}

const A = scanner();
const b = A.multiply(picture);

export const runs = ['lsqr', 'kaczmarz', 'cgpcmn', 'cgpcne'].map((method) => ({
  name: method,
  ...lstsqIterative(A, b, { method, maxIterations: STEPS }),
}));

for (const { name, iterations, x } of runs) {
  const error = Math.hypot(...x.map((value, k) => value - picture[k])) / Math.hypot(...picture);
  console.log(`${name.padEnd(8)} is ${(100 * error).toFixed(3)}% off after ${iterations} steps`);
}

const SHADES = ' .:-=+*#%@';
const shade = (value) => SHADES[Math.max(0, Math.min(9, Math.round(9 * value)))].repeat(2);
for (let row = 0; row < SIDE; row++) {
  console.log(Array.from(runs[2].x.subarray(row * SIDE, (row + 1) * SIDE), shade).join(''));
}
