import { afterEach, expect, it, vi } from 'vitest';
import { gaussian, laplacian } from '../../src/gallery/index';
import { gmres, ilu0, lstsqIterative } from '../../src/index';
import { kernels } from '../../src/kernels/backend';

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
