import { afterEach, describe, expect, test, vi } from 'vitest';
import { runScript } from './support/child';

const hasNative = process.env.ORTHANT_BACKEND !== 'js';

/** The module as a new process would find it, with only these variables set. */
async function load(env = {}) {
  for (const name of ['ORTHANT_BACKEND', 'ORTHANT_SIMD', 'ORTHANT_THREADS'])
    vi.stubEnv(name, undefined);
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  vi.resetModules();
  return import('../src/kernels/backend');
}

const failure = (code, message) =>
  expect.objectContaining({ name: 'OrthantError', code, message: expect.stringMatching(message) });

afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

describe.runIf(hasNative)('with a binary', () => {
  test('the default is native, and blank variables count as unset', async () => {
    const found = (await load()).backend();
    expect(found).toEqual({
      name: 'native',
      simd: expect.any(String),
      threads: expect.any(Number),
    });
    expect(found.threads).toBeGreaterThanOrEqual(1);
    expect((await load({ ORTHANT_BACKEND: '', ORTHANT_THREADS: ' ' })).backend()).toEqual(found);
  });

  test('the environment sets the first state, and configure overrides it', async () => {
    const { backend, configure } = await load({ ORTHANT_SIMD: 'portable', ORTHANT_THREADS: ' 3' });
    expect(backend()).toEqual({ name: 'native', simd: 'portable', threads: 3 });
    expect(configure({ threads: 5 })).toEqual({ name: 'native', simd: 'portable', threads: 5 });
  });

  test("a setting survives a visit to the fallback, and 'auto' restores its default", async () => {
    const { backend, configure, kernels } = await load();
    const [defaults, native] = [backend(), kernels()];
    configure({ simd: 'portable', threads: 7 });
    expect(configure({ backend: 'js' })).toMatchObject({ name: 'js', threads: 1 });
    expect(kernels()).not.toBe(native);
    expect(configure({ backend: 'auto' })).toEqual({
      name: 'native',
      simd: 'portable',
      threads: 7,
    });
    expect(configure({ simd: 'auto', threads: 'auto' })).toEqual(defaults);
  });

  test('an instruction set the processor lacks is refused, and nothing changes', async () => {
    const { backend, configure } = await load({ ORTHANT_THREADS: '3' });
    const before = backend();
    const simd = process.arch === 'arm64' ? 'avx2' : 'neon';
    expect(() => configure({ simd, threads: 2 })).toThrow(
      failure('ERR_NO_NATIVE', /has only .*portable/),
    );
    expect(configure({})).toEqual(before);
  });

  test('a factorization made on one backend is used on the other', async () => {
    const { configure } = await load();
    const { qr } = await import('../src/index');
    for (const [first, second] of [
      ['native', 'js'],
      ['js', 'native'],
    ]) {
      configure({ backend: first });
      const factors = qr([
        [2, 1],
        [1, 3],
      ]);
      configure({ backend: second });
      expect([...factors.solve([4, 7])]).toEqual([expect.closeTo(1, 14), expect.closeTo(2, 14)]);
    }
  });

  test('a binary loaded only by workers outlives them, and each has its own settings', () => {
    const inWorker = `
      const { parentPort, workerData } = require('node:worker_threads');
      const { backend, configure, Matrix } = require(workerData.path);
      configure({ backend: 'native', threads: workerData.threads });
      const A = Matrix.identity(300);
      parentPort.postMessage([A.multiply(A).norm('one'), backend().threads]);
      while (workerData.isStopped) A.multiply(A);`;
    const script = `
      const { once } = require('node:events');
      const { Worker } = require('node:worker_threads');
      async function work(threads, isStopped) {
        const workerData = { path: require.resolve('orthant'), threads, isStopped };
        const worker = new Worker(${JSON.stringify(inWorker)}, { eval: true, workerData });
        const [message, exit] = [once(worker, 'message'), once(worker, 'exit')];
        const [result] = await message;
        if (isStopped) worker.terminate();
        await exit;
        return result;
      }
      (async () => {
        const results = [await work(2), ...(await Promise.all([work(3), work(4, true)]))];
        setTimeout(report, 50, results);
      })();`;
    expect(runScript(script)).toEqual([
      [1, 2],
      [1, 3],
      [1, 4],
    ]);
  });
});

describe('without a binary', () => {
  const missing = { ORTHANT_BINARY: 'no-such-binary.node' };

  test('the fallback takes over, says why, and warns once', async () => {
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    const { backend, configure } = await load(missing);
    const reason = expect.stringContaining('no-such-binary.node');
    expect(backend()).toEqual({ name: 'js', simd: 'portable', threads: 1, reason });
    configure({ threads: 2 });
    expect(warn).toHaveBeenCalledTimes(1);
  });

  test('asking for the fallback is silent, and asking for native fails', async () => {
    const warn = vi.spyOn(process, 'emitWarning');
    const { backend, configure } = await load({ ...missing, ORTHANT_BACKEND: 'js' });
    expect(() => configure({ backend: 'native' })).toThrow(
      failure('ERR_NO_NATIVE', /no-such-binary/),
    );
    expect(backend()).toMatchObject({ name: 'js', reason: expect.stringContaining('asked for') });
    expect(warn).not.toHaveBeenCalled();
    expect((await load({ ...missing, ORTHANT_BACKEND: 'native' })).backend).toThrow(
      failure('ERR_NO_NATIVE', /no-such-binary/),
    );
  });
});

describe('bad settings', () => {
  test.each([
    [{ backend: 'cuda' }, /^backend .*'native', 'js'/],
    [{ simd: 'sse2' }, /^simd .*'avx2'/],
    [{ threads: 0 }, /^threads .* 1 to 1024/],
    [{ threads: 1025 }, /^threads/],
    [{ threads: '2' }, /^threads/],
    [{ thread: 2 }, /"thread".*backend, simd, threads/],
    ['js', /^settings must be an object/],
  ])('%j', async (settings, message) => {
    const { configure } = await load({ ORTHANT_BACKEND: 'js' });
    expect(() => configure(settings)).toThrow(failure('ERR_INVALID_ARGUMENT', message));
  });

  test.each([
    ['ORTHANT_BACKEND', 'JS'],
    ['ORTHANT_SIMD', 'avx'],
    ['ORTHANT_THREADS', '0'],
    ['ORTHANT_THREADS', '2.5'],
  ])('%s=%s is named on first use, not on import', async (name, value) => {
    const { backend } = await load({ [name]: value });
    expect(backend).toThrow(failure('ERR_INVALID_ARGUMENT', `^${name} must`));
  });
});
