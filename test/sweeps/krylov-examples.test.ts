import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, it } from 'vitest';

const output = (name) =>
  execFileSync(process.execPath, [join(__dirname, '..', '..', 'examples', name)], {
    encoding: 'utf8',
  });

it('finds the mean temperature that symmetry demands, with every preconditioner', () => {
  expect(
    output('convection-diffusion.mjs').match(/converged in \d+ steps, mean temperature 0\.250000/g),
  ).toHaveLength(4);
});

it('recovers the picture to 5% by every method', () => {
  const errors = [...output('tomography.mjs').matchAll(/([\d.]+)% off/g)].map(
    ([, percent]) => +percent,
  );
  expect(errors.filter((percent) => percent < 5)).toHaveLength(4);
});
