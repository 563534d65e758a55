import { afterEach, expect, it, vi } from 'vitest';
import { gaussian, laplacian } from '../../src/gallery/index';
import { gmres, ilu0, lstsqIterative } from '../../src/index';
import { kernels } from '../../src/kernels/backend';
import { runScript } from '../support/child';

const n = 20_000;
const A = laplacian([200, 100]);
const b = gaussian(n, 1).column(0);

afterEach(() => vi.restoreAllMocks());

/** How many vectors' worth a run allocates in all. Every array that large is first prepared. */
function vectorsAllocated(solve, options, maxIterations) {
  const prepare = vi.spyOn(kernels(), 'prepare');
  prepare.mockClear();
  expect(solve(A, b, { ...options, maxIterations, tolerance: 0 }).iterations).toBe(maxIterations);
  return prepare.mock.calls.reduce((sum, [, length]) => sum + length / n, 0);
}

it.each([
  ['gmres', gmres, { restart: 12 }, 18],
  ['preconditioned s-step gmres', gmres, { restart: 12, sStep: 4, preconditioner: ilu0(A) }, 18],
  ['two-stage gmres', gmres, { restart: 12, sStep: 4, orthogonalization: 'two-stage-pip' }, 18],
  ['lsqr', lstsqIterative, {}, 9],
  ['lsmr', lstsqIterative, { method: 'lsmr' }, 10],
  ['cgls', lstsqIterative, { method: 'cgls' }, 10],
])('%s allocates a few vectors, however many steps it takes', (_, solve, options, most) => {
  const short = vectorsAllocated(solve, options, 12);
  expect(short).toBeGreaterThan(2);
  expect(short).toBeLessThanOrEqual(most);
  expect(vectorsAllocated(solve, options, 60)).toBe(short);
});

it('room that a basis has not used yet is not resident', () => {
  const grown = runScript(`
    const { Basis, gmres } = require('orthant');
    const { laplacian } = require('orthant/gallery');
    const [A, b] = [laplacian(8000), new Float64Array(8000).fill(1)];
    const growth = (action) => {
      const before = process.memoryUsage().rss;
      const kept = action();
      return kept && (process.memoryUsage().rss - before) / 2 ** 20;
    };
    gmres(A, b, { maxIterations: 2 });
    const onIteration = ({ iteration }) => iteration < 5;
    report([
      growth(() => new Basis(200000, { capacity: 300 })),
      growth(() => gmres(A, b, { restart: 6000, onIteration })),
    ]);
  `);
  // Each sets aside over 400 MiB.
  for (const mebibytes of grown) expect(mebibytes).toBeLessThan(40);
});
