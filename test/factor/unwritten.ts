/** Imported first, this makes reserved memory NaN, so that reading it unwritten shows at any size. */
import { vi } from 'vitest';

vi.mock('../../src/kernels/allocate', async (importOriginal) => {
  const original = await importOriginal();
  const reserve = (rows, cols, dtype) => {
    const A = original.allocateAlone(rows, cols, dtype);
    A.data.fill(NaN);
    return A;
  };
  return { ...original, reserve };
});
