import { expect, test } from 'vitest';
import { execute } from '../support/processes';

const numbersAfter = (text, label) =>
  text
    .split(label)[1]
    .match(/-?\d+(\.\d+)?/g)
    .map(Number);

test('the spline example finds its curve', () => {
  const { stdout } = execute([process.execPath, 'examples/spline.mjs', '2500000']);
  expect(stdout).toContain('points: 2500000, unknowns: 10000');
  expect(numbersAfter(stdout, 'truth):')[0]).toBeCloseTo(0.1, 3);
  expect(numbersAfter(stdout, 'true curve:')[0]).toBeLessThan(
    1.2 * 0.1 * Math.sqrt(10_000 / 2_500_000),
  );
});

test('the CSV example fits a file larger than the heap', () => {
  const flags = ['--max-old-space-size=16', '--max-semi-space-size=1'];
  const example = ['examples/large-csv.mjs', '--megabytes', '25'];
  const { stdout, stderr } = execute([process.execPath, ...flags, ...example]);
  const [file, heap] = numbersAfter(stdout, 'file:');
  expect(file).toBeGreaterThan(heap);
  expect(stderr).toContain('100%');
  for (const [name, value] of Object.entries({ constant: 5, p: 2, q: -3 })) {
    expect(numbersAfter(stdout, `\n${name}:`)[0]).toBeCloseTo(value, 1);
  }
});
