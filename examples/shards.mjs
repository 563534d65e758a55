/**
 * Ten million rows in 100 shards.
 *
 *     node examples/shards.mjs                          # all in this process
 *     REDIS_URL=… node examples/shards.mjs worker       # on each machine, once for each core
 *     REDIS_URL=… node examples/shards.mjs              # the same fit, on those workers
 */
import { createHash } from 'node:crypto';
import { foldShards, startWorker } from 'orthant/bullmq';
import { gaussian } from 'orthant/gallery';

const X = [1, 2, 3, 4];

/** Stands in for reading a file or a range of a table. */
function load({ seed, rows }) {
  const A = gaussian(rows, X.length, { seed });
  const noise = gaussian(rows, 1, { seed: seed + 1 }).column(0);
  return { A, b: A.multiply(X).map((value, i) => value + noise[i]) };
}

const connection = process.env.REDIS_URL ? { url: process.env.REDIS_URL } : undefined;

if (process.argv[2] === 'worker') {
  const worker = await startWorker(load, { connection });
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => worker.close());
} else {
  const shards = Array.from({ length: 100 }, (_, k) => ({ seed: 2 * k, rows: 100_000 }));
  const onProgress = ({ completed, total }) => process.stderr.write(`\r${completed} of ${total}`);
  const accumulator = await foldShards(shards, X.length, { load, connection, onProgress });
  console.log(`\nrows: ${accumulator.rows}`);
  console.log(`x: ${Array.from(accumulator.solve().x, (value) => value.toFixed(4)).join(', ')}`);
  console.log(
    `bits: ${createHash('sha256').update(accumulator.toBytes()).digest('hex').slice(0, 16)}`,
  );
}
