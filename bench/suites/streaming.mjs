import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { configure, LeastSquares, lstsq, Matrix, qr } from 'orthant';
import { foldShards, startWorker } from 'orthant/bullmq';
import { gaussian } from 'orthant/gallery';
import { isRedisInstalled, startRedis } from '../../scripts/redis.mjs';
import { now } from '../harness/timing.mjs';

export const title = 'Streaming';

const COLS = 16;
const TSQR_ROWS = 1_000_000;

const batch = (rows, cols = COLS, dtype = 'float64') => ({
  A: gaussian(rows, cols, { dtype }),
  b: gaussian(rows, 1, { seed: 1, dtype }).column(0),
});

const byRows = ({ A, b }) => ({
  A: Matrix.fromRowMajor(A.transpose().toColumnMajor(), A.rows, A.cols),
  b,
});

/** The result is the time per row, as a multiple of that of TSQR on a matrix in memory. */
function blocks(total, size, layout = 'by columns') {
  return {
    name: `Time per row: ${total}×${COLS} in blocks of ${size}, ${layout}`,
    ceiling: 1.5,
    slow: total > 1e7,
    measure({ time }) {
      const whole = batch(TSQR_ROWS);
      const tsqr = (total / TSQR_ROWS) * time(() => qr(whole.A, { method: 'tsqr' }).R);
      // Different blocks, so that the rows come from memory and not from the cache.
      const parts = Array.from({ length: TSQR_ROWS / size }, () => batch(size));
      const given = layout === 'by rows' ? parts.map(byRows) : parts;
      const seconds = time(() => {
        const accumulator = new LeastSquares(COLS);
        for (let k = 0; k < total / size; k++) {
          const { A, b } = given[k % given.length];
          accumulator.add(A, b);
        }
        accumulator.solve();
      });
      return { seconds, peer: { name: "qr by 'tsqr'", seconds: tsqr }, value: seconds / tsqr };
    },
  };
}

function peakBytes(rows) {
  const script = `
    const { LeastSquares } = require('orthant'), { gaussian } = require('orthant/gallery');
    const [A, b, all] = [gaussian(1e5, ${COLS}), gaussian(1e5, 1), new LeastSquares(${COLS})];
    while (all.rows < ${rows}) all.add(A, b);
    process.stdout.write(String(1024 * process.resourceUsage().maxRSS));`;
  return Number(
    execFileSync(process.execPath, ['-e', script], { cwd: new URL('..', import.meta.url) }),
  );
}

/** `prepare` returns an action that handles `rows` rows. */
function rate(name, rows, prepare, floor) {
  const measure = ({ time }) => {
    const seconds = time(prepare());
    return { seconds, value: rows / seconds / 1e6 };
  };
  return { name, unit: ' million rows/s', floor, measure };
}

function singleRows(name, step, options, floor) {
  const rows = 10_000;
  const prepare = () => {
    const { A, b } = batch(rows);
    const list = A.toArray();
    const accumulator = new LeastSquares(COLS, options).add(A, b);
    return () => list.forEach((row, i) => step(accumulator, row, b[i]));
  };
  return rate(`Single rows of ${COLS}${name}`, rows, prepare, floor);
}

const add = (accumulator, row, value) => accumulator.add(row, value);

function oneThread(cols, dtype) {
  const rows = 100_000;
  return rate(`One thread: blocks of ${rows}×${cols}, ${dtype}`, rows, () => {
    configure({ threads: 1 });
    const [{ A, b }, accumulator] = [batch(rows, cols, dtype), new LeastSquares(cols, { dtype })];
    return () => accumulator.add(A, b);
  });
}

function banded(rows, cols, bandwidth) {
  return rate(`Band of ${bandwidth}: ${rows}×${cols}, added and solved`, rows, () => {
    const { A, b } = batch(rows, bandwidth);
    const firstColumn = new Int32Array(rows).map((_, i) => (i * (cols - bandwidth + 1)) / rows);
    return () => new LeastSquares(cols, { bandwidth }).add(A, b, { firstColumn }).solve();
  });
}

/** One step of a rolling fit, beside a fresh fit of the same rows, given as a caller would hold them. */
function rolling(form, window = 1000, cols = 5) {
  return {
    name: `A window of ${window}×${cols}: add and solve, beside lstsq on ${form}`,
    floor: 3,
    goal: 10,
    measure({ race }) {
      const { A, b } = batch(window, cols);
      const rows = A.toArray();
      const accumulator = new LeastSquares(cols, { window }).add(A, b);
      let t = 0;
      const [seconds, afresh] = race([
        { action: () => accumulator.add(rows[++t % window], b[t % window]).solve() },
        { action: () => lstsq(form === 'a Matrix' ? A : rows, b) },
      ]);
      return { seconds, peer: { name: 'lstsq', seconds: afresh } };
    },
  };
}

/** What a node of the reduction tree does for each of its children. */
function passing(cols) {
  return {
    name: `Store, open and merge a triangle of ${cols} columns`,
    unit: ' µs',
    measure({ time }) {
      const { A, b } = batch(4 * cols, cols);
      const [child, parent] = [0, 1].map(() => new LeastSquares(cols).add(A, b));
      const seconds = time(() => parent.merge(LeastSquares.fromBytes(child.toBytes())));
      return { seconds, value: 1e6 * seconds };
    },
  };
}

/** Shards of one row, so that nearly all the time is BullMQ's. */
const jobs = {
  name: 'One job through BullMQ, with Redis on loopback',
  unit: ' ms',
  slow: true,
  async measure() {
    const shards = Array(1000).fill(0);
    const directory = mkdtempSync(join(tmpdir(), 'orthant-'));
    const redis = await startRedis(directory);
    const connection = { host: '127.0.0.1', port: redis.port };
    let worker;
    try {
      worker = await startWorker(() => ({ A: Array(COLS).fill(1), b: 1 }), { connection });
      const start = now();
      await foldShards(shards, COLS, { connection, pollInterval: 10 });
      const seconds = (now() - start) / shards.length;
      return { seconds, value: 1e3 * seconds };
    } finally {
      await worker?.close();
      await redis.stop();
      rmSync(directory, { recursive: true });
    }
  },
};

export const cases = [
  blocks(100_000_000, 100_000),
  blocks(10_000_000, 10_000),
  blocks(10_000_000, 100_000, 'by rows'),
  {
    name: `Growth of peak memory from 100000000×${COLS} to twice the rows`,
    ceiling: 1.05,
    slow: true,
    measure: () => ({ value: peakBytes(2e8) / peakBytes(1e8) }),
  },
  singleRows('', add, {}, 1),
  singleRows(', with forgetting', add, { forgetting: 0.999 }),
  singleRows(', added and removed', (...row) => add(...row).remove(...row.slice(1))),
  ...[16, 64].map((cols) => oneThread(cols, 'float64')),
  ...['float32', 'complex128'].map((dtype) => oneThread(COLS, dtype)),
  ...['arrays of rows', 'a Matrix'].map((form) => rolling(form)),
  banded(1_000_000, 10_000, 4),
  ...[16, 64].map(passing),
  ...(isRedisInstalled() ? [jobs] : []),
];
