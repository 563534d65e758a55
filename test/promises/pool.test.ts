import { getEventListeners, once } from 'node:events';
import { afterEach, describe, expect, test } from 'vitest';
import {
  describeBackends,
  endlessCall,
  expectRejection,
  expectSame,
  gaussian,
  laplacian,
  promises,
  randomVector,
  rejection,
} from './support';

const { configurePool } = promises;
const defaults = configurePool();
const small = gaussian(5, 3);

afterEach(() => void configurePool(defaults));

/** Makes the next call start a worker, and resolves to that worker. */
async function nextWorker(workers) {
  configurePool({ workers: workers + 1 });
  configurePool({ workers });
  const [worker] = await once(process, 'worker');
  return worker;
}

describeBackends('a running call', ({ backend }) => {
  test('reports its work from inside one long kernel, and is aborted there', async () => {
    const controller = new AbortController();
    const reports = [];
    const onProgress = (progress) => {
      if (progress.flops > 1e8 && reports.push(progress) === 2) controller.abort();
    };
    const n = backend === 'js' ? 1500 : 5000;
    const A = { data: randomVector(2 * n), shape: [n, n], stride: [1, 1] };
    const error = await rejection(promises.qr(A, { signal: controller.signal, onProgress }));
    expect(error.name).toBe('AbortError');
    expect(Object.keys(reports[0])).toEqual(['seconds', 'flops']);
    expect(reports[1].seconds).toBeGreaterThan(reports[0].seconds);
    expect(reports[1].flops).toBeGreaterThanOrEqual(reports[0].flops);
    await expectSame('qr', small);
    expect(reports).toHaveLength(2);
  });

  test('is aborted among the fronts of a sparse QR', async () => {
    const controller = new AbortController();
    const onProgress = ({ flops }) => flops > 1e7 && controller.abort('enough');
    const A = laplacian([30, 30, 30]);
    const call = promises.sparseQR(A, { signal: controller.signal, onProgress });
    expect(await rejection(call)).toBe('enough');
    await expectSame('sparseQR', small.adjoint());
  });

  test.each(['gmres', 'lstsqIterative'])('of %s reports its steps', async (name) => {
    const norms = [];
    const enough = new Error('enough');
    let report;
    const onProgress = (progress) => {
      report = progress;
      if (progress.iteration > 2) throw enough;
    };
    const onIteration = ({ iteration, residualNorm }) => (norms[iteration] = residualNorm);
    const options = { tolerance: 0, onProgress, onIteration };
    const call = promises[name](laplacian(20_000), randomVector(20_000), options);
    expect(await rejection(call)).toBe(enough);
    // A step is recorded just before onIteration hears of it.
    if (report.iteration < norms.length) expect(report.residualNorm).toBe(norms[report.iteration]);
    else expect(report.residualNorm).toBeLessThanOrEqual(norms.at(-1));
    expect(report.flops).toBeGreaterThan(20_000 * report.iteration);
  });
});

describe('a signal', () => {
  test('that is already aborted rejects with its reason', async () => {
    expect(await rejection(promises.qr(small, { signal: AbortSignal.abort('late') }))).toBe('late');
  });

  test.each([3, 200_000])('aborts a call of %i rows before it is sent', async (m) => {
    const controller = new AbortController();
    const call = promises.qr(gaussian(m, 2), { signal: controller.signal });
    controller.abort('gone');
    expect(await rejection(call)).toBe('gone');
  });

  test('ends the worker of a running call, and no other call', async () => {
    const worker = nextWorker(2);
    const first = endlessCall();
    const exit = once(await worker, 'exit');
    await first.started;
    const second = endlessCall();
    first.abort('first');
    await Promise.all([exit, second.started]);
    second.abort('second');
    expect([await first.ended, await second.ended]).toEqual(['first', 'second']);
  });

  test('may serve many calls, through one listener that goes with the last', async () => {
    const { signal } = new AbortController();
    const calls = Array.from({ length: 50 }, () => promises.rank(small, { signal }));
    expect(getEventListeners(signal, 'abort')).toHaveLength(1);
    expect(await Promise.all(calls)).toEqual(Array(50).fill(3));
    expect(getEventListeners(signal, 'abort')).toHaveLength(0);
  });
});

describe('the queue', () => {
  test('is bounded, in order, and has room again when a waiting call is aborted', async () => {
    configurePool({ workers: 1, maxQueue: 2 });
    const [blocker, leaver] = [endlessCall(), endlessCall()];
    const order = [];
    const enqueue = (label) => promises.rank(small).then(() => order.push(label));
    const first = enqueue('first');
    await expectRejection(enqueue('refused'), 'ERR_QUEUE_FULL', /2 are waiting.*configurePool/);
    leaver.abort();
    await leaver.ended;
    const second = enqueue('second');
    blocker.abort();
    await Promise.all([first, second]);
    expect(order).toEqual(['first', 'second']);
  });

  test('holds no copy of a large input, and moves when workers are added', async () => {
    configurePool({ workers: 1 });
    const [A, blocker] = [gaussian(500_000, 2), endlessCall()];
    await blocker.started;
    const before = process.memoryUsage().arrayBuffers;
    const calls = Array.from({ length: 8 }, () => promises.rank(A));
    await new Promise((resolve) => setTimeout(resolve, 50));
    expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(1 << 20);
    configurePool({ workers: 2 });
    expect(await Promise.all(calls)).toEqual(Array(8).fill(2));
    blocker.abort();
  });

  test('keeps no place for a call with bad arguments', async () => {
    configurePool({ workers: 1, maxQueue: 0 });
    await expectRejection(promises.qr([[1], [1, 2]]), 'ERR_SHAPE');
    await expectSame('qr', small);
  });

  test.each([{ workers: 0 }, { maxQueue: Infinity }, { threads: 2 }])('refuses %o', (limits) => {
    expect(() => configurePool(limits)).toThrow(
      expect.objectContaining({ code: 'ERR_INVALID_ARGUMENT' }),
    );
    expect(configurePool()).toEqual(defaults);
  });
});

describe('a worker that dies', () => {
  test('rejects its own call only', async () => {
    const worker = nextWorker(2);
    const victim = endlessCall();
    await victim.started;
    const [bystander, waiting] = [endlessCall(), promises.rank(small)];
    await (await worker).terminate();
    expect(await victim.ended).toMatchObject({ name: 'OrthantError', code: 'ERR_WORKER_FAILED' });
    expect(await waiting).toBe(3);
    await bystander.started;
    bystander.abort('still running');
    expect(await bystander.ended).toBe('still running');
  });

  test('while starting leaves no call hanging', async () => {
    nextWorker(1).then((worker) => worker.terminate());
    const [first, second] = [promises.rank(small), promises.rank(small)];
    await expectRejection(first, 'ERR_WORKER_FAILED', /ended while starting/);
    expect(await second).toBe(3);
  });

  test('while idle is replaced', async () => {
    const worker = nextWorker(1);
    await promises.rank(small);
    await (await worker).terminate();
    expect(await promises.rank(small)).toBe(3);
  });
});
