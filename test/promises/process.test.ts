/** What only a process of its own can show. */
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { runScript } from '../support/child';
import { execute, temporaryDirectory } from '../support/processes';
import { describeBackends } from './support';

const prelude = (n) => `
  const promises = require('orthant/promises');
  const { gaussian, laplacian } = require('orthant/gallery');
  const n = ${n};
  const huge = { data: gaussian(2 * n, 1).toColumnMajor(), shape: [n, n], stride: [1, 1] };
  const whenWorking = (action) => ({ flops }) => flops > n ** 3 / 40 && action();
`;

describeBackends('a process', ({ backend }) => {
  const n = backend === 'js' ? 3000 : 6000;
  const run = (source) => runScript(prelude(n) + source, { env: { ORTHANT_BACKEND: backend } });

  test('waits for a pending call, and is kept alive by nothing after it', () => {
    const { x, threads } = run(`
      const workers = [];
      process.on('worker', (worker) => workers.push(worker));
      const options = { onIteration() {}, onProgress() {}, signal: new AbortController().signal };
      promises.gmres([[2]], [6], options).then(({ x }) => {
        process.on('beforeExit', () => report({ x: x[0], threads: workers.map((w) => w.threadId) }));
      });`);
    // The worker has not yet been ended for being idle, which would make its id −1.
    expect({ x, threads }).toEqual({ x: 3, threads: [1] });
  });

  test('exits cleanly in the middle of a kernel and of a callback', () => {
    const outcome = run(`
      promises.gmres(laplacian(n), huge.data.subarray(0, n), { tolerance: 0, onIteration() {} });
      const onProgress = whenWorking(() => (report('exiting'), process.exit()));
      promises.qr(huge, { onProgress }).then(() => report('finished'));`);
    expect(outcome).toBe('exiting');
  });

  test('gets its memory back from an aborted call, whose work stops', () => {
    const { before, during, after, flops } = run(`
      const { Status } = require('./dist/promises/status');
      const { cancel } = Status.prototype;
      let status, during;
      Status.prototype.cancel = function () { cancel.call((status = this)); };

      const before = process.memoryUsage.rss();
      const controller = new AbortController();
      const onProgress = whenWorking(() => ((during = process.memoryUsage.rss()), controller.abort()));
      promises.qr(huge, { signal: controller.signal, onProgress }).catch(() => {
        const atAbort = status.progress().flops;
        process.on('beforeExit', () => {
          const flops = status.progress().flops - atAbort;
          report({ before, during, after: process.memoryUsage.rss(), flops });
        });
      });`);
    const matrixBytes = 8 * n ** 2;
    expect(during - before).toBeGreaterThan(matrixBytes);
    expect(after - before).toBeLessThan(matrixBytes / 3);
    expect(flops).toBeLessThan(0.02 * (4 / 3) * n ** 3);
  });
});

test('works from an ES module, and inside a worker of the user', () => {
  const source = `
    import { Worker } from 'node:worker_threads';
    import { solve } from 'orthant/promises';
    console.log((await solve([[2]], [6]))[0]);
    const inner = "require('orthant/promises').solve([[2]], [8]).then((x) => console.log(x[0]))";
    new Worker(inner, { eval: true, execArgv: [] });`;
  const { stdout } = execute([process.execPath, '--input-type=module', '-e', source]);
  expect(stdout).toBe('3\n4\n');
});

const outside = temporaryDirectory();

test.each(['cjs', 'esm'])(
  'bundled to %s, it answers and says how to get the workers back',
  (format) => {
    const contents = `
    import { solve } from 'orthant/promises';
    Promise.all([solve([[2]], [6]), solve([[2]], [8])]).then((xs) => console.log(xs.join()));`;
    mkdirSync(join(outside, format));
    const outfile = join(outside, format, format === 'esm' ? 'worker.mjs' : 'worker.js');
    const stdin = { contents, resolveDir: __dirname };
    const { warnings } = buildSync({ stdin, outfile, format, bundle: true, platform: 'node' });
    expect(warnings).toEqual([]);
    const { stdout, stderr } = execute([process.execPath, outfile]);
    expect(stdout).toBe('3,4\n');
    expect(stderr.match(/ORTHANT_NO_WORKERS.*--external:orthant/g)).toHaveLength(1);
  },
);
