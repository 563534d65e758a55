/** Uses every part that differs on the web. What it finds must be what Node.js finds. */
import { backend, configure, LeastSquares, lstsq } from 'orthant';
import { gaussian } from 'orthant/gallery';
import { formatMatrixMarket, formatNpy, parseMatrixMarket, parseNpy, readMatrix } from 'orthant/io';

async function codeOf(action) {
  try {
    await action();
  } catch (error) {
    return error.code;
  }
}

/** `stored` is an accumulator, and `packed` a gzip file, each as a list of bytes. */
globalThis.observe = async ({ stored, packed }) => {
  const A = parseNpy(formatNpy(parseMatrixMarket(formatMatrixMarket(gaussian(3000, 3)))));
  const batches = Array.from({ length: 3000 }, (_, t) => ({ A: [[1, t % 7]], b: [t % 5] }));
  const accumulator = await new LeastSquares(2).addFrom(batches);
  return {
    name: backend().name,
    x: [...lstsq(A, A.multiply([1, 2, 3])).x],
    written: [...accumulator.toBytes()],
    rewritten: [...LeastSquares.fromBytes(Uint8Array.from(stored)).toBytes()],
    unpacked: parseMatrixMarket(Uint8Array.from(packed)).toArray(),
    codes: [
      await codeOf(() => parseMatrixMarket(Uint8Array.from(packed).fill(0, -8, -4))),
      await codeOf(() => configure({ backend: 'native' })),
      await codeOf(() => readMatrix('A.mtx')),
    ],
  };
};
