import { expect, test } from 'vitest';
import { DTYPES } from '../support/backends';
import {
  expectRejection,
  expectSame,
  gaussian,
  laplacian,
  promises,
  randomVector,
  rejection,
} from './support';

/** A shifted cycle, whose methods are inherited and need their `this`. */
class Cycle {
  #shift = 3;
  constructor(n, dtype) {
    Object.assign(this, { rows: n, cols: n, dtype });
  }
  apply(x, out) {
    for (let i = 0; i < x.length; i++) out[i] += this.#shift * x[i] + x[(i + 2) % x.length];
  }
  applyAdjoint(x, out) {
    for (let i = 0; i < x.length; i++) out[i] += this.#shift * x[i] + x.at(i - 2);
    return out;
  }
}

const halve = (x, out) => x.forEach((entry, i) => (out[i] = entry / 2));

const [S, b] = [laplacian(50), randomVector(50)];

test.each(DTYPES)('operators run on the calling thread, in %s', async (dtype) => {
  const [A, b] = [new Cycle(30, dtype), randomVector(30, dtype)];
  expect(await expectSame('gmres', A, b, { preconditioner: halve })).toMatchObject({
    converged: true,
  });
  expect(await expectSame('lstsqIterative', A, b)).toMatchObject({ converged: true });
  await expectSame('arnoldi', A, b, 4);
  const innerProduct = { rows: 30, cols: 30, dtype, apply: halve };
  await expectSame('orthogonalize', gaussian(30, 3, { dtype }), { innerProduct });
});

test('an operator may have vectors large enough to be moved', async () => {
  await expectSame('gmres', new Cycle(40_000), randomVector(40_000), { maxIterations: 4 });
});

test('a pivot policy sees its state and may answer in every form', async () => {
  const shortest = ({ trailing }) => (trailing.get(0, 0) > 0 ? 0 : trailing.cols - 1);
  const reversed = ({ columns }) => columns.map((_, j) => columns.length - 1 - j);
  for (const pivoting of [shortest, reversed, (state) => [...reversed(state)]]) {
    await expectSame('qr', gaussian(50, 40), { pivoting });
  }
});

test('onIteration sees every step, and stops the run', async () => {
  const norms = [];
  const onIteration = ({ residualNorm }) => norms.push(residualNorm) < 7;
  const { reason, history } = await promises.gmres(S, b, { onIteration });
  expect(reason).toBe('stopped');
  expect(norms).toEqual([...history.subarray(1)]);
  expect(norms).toHaveLength(7);
});

test('what a function throws comes back as itself, or as the cause', async () => {
  const thrown = new (class Custom extends Error {})('out of range');
  const fail = () => {
    throw thrown;
  };
  expect(await rejection(promises.gmres(S, b, { onIteration: fail }))).toBe(thrown);
  expect(await rejection(promises.qr(S, { pivoting: fail }))).toBe(thrown);
  const call = promises.gmres({ rows: 50, cols: 50, apply: fail }, b);
  const error = await expectRejection(call, 'ERR_INVALID_ARGUMENT', /call 1: out of range/);
  expect(error.cause).toBe(thrown);
});

test('an asynchronous operator is refused', async () => {
  const call = promises.gmres({ rows: 50, cols: 50, apply: async () => {} }, b);
  await expectRejection(call, 'ERR_INVALID_ARGUMENT', /is a Promise/);
});

test('a function may abort its own call, and is not called again', async () => {
  const controller = new AbortController();
  let calls = 0;
  const onIteration = () => void (++calls === 3 && controller.abort('enough'));
  const { signal } = controller;
  expect(await rejection(promises.gmres(S, b, { onIteration, signal }))).toBe('enough');
  await expectSame('gmres', S, b);
  expect(calls).toBe(3);
});
