/**
 * Fits one column of a CSV file of numbers to the others and a constant, in constant memory. The
 * response is the last column unless it is named. Without a file, it makes one up and deletes it.
 *
 *     node --max-old-space-size=32 examples/large-csv.mjs [FILE.csv] [RESPONSE] [--megabytes 128]
 *         [--predictors a,b] [--drop] [--decimal-comma] [--encoding NAME]
 */
import { createWriteStream } from 'node:fs';
import { mkdtemp, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { parseArgs } from 'node:util';
import { getHeapStatistics } from 'node:v8';
import { LeastSquares } from 'orthant';
import { chooseColumns, CSV_OPTIONS, numberReader, openCsv, reportingErrors } from './csv.mjs';

const BATCH_ROWS = 1000;

/** `read` gives the response and then the predictors, or nothing for a row to drop. */
async function* batches(rows, read, onDrop) {
  let batch = { A: [], b: [] };
  for await (const row of rows) {
    const numbers = read(row);
    if (numbers === undefined) {
      onDrop();
      continue;
    }
    batch.b.push(numbers[0]);
    batch.A.push(numbers.with(0, 1));
    if (batch.b.length < BATCH_ROWS) continue;
    yield batch;
    batch = { A: [], b: [] };
  }
  yield batch;
}

function progressBar() {
  let shown;
  return (share) => {
    const percent = Math.floor(100 * share);
    if (percent === shown) return;
    shown = percent;
    process.stderr.write(
      `\r[${'#'.repeat(percent / 2).padEnd(50)}] ${percent}%${share < 1 ? '' : '\n'}`,
    );
  };
}

async function fitFile(path, chosen, flags) {
  const { size } = await stat(path);
  const heap = getHeapStatistics().heap_size_limit;
  console.log(`file: ${Math.round(size / 1e6)} MB, heap limit: ${Math.round(heap / 1e6)} MB`);

  let [bytesRead, dropped] = [0, 0];
  const { names, rows } = await openCsv(path, flags, (bytes) => (bytesRead += bytes));
  const { response, predictors } = chooseColumns(names, chosen, flags.predictors);
  const read = numberReader(names, [response, ...predictors], flags);
  const show = progressBar();
  const accumulator = await new LeastSquares(predictors.length + 1).addFrom(
    batches(rows, read, () => dropped++),
    { onProgress: () => show(bytesRead / size) },
  );

  if (accumulator.rows === 0) throw new Error('there are no complete rows under the header');
  const fit = accumulator.solve();
  const errors = fit.standardErrors();
  console.log(`response: ${response}, rows: ${accumulator.rows}, dropped: ${dropped}`);
  ['constant', ...predictors].forEach((name, j) => {
    const estimate = `${fit.x[j].toPrecision(7)} ± ${errors[j].toPrecision(3)}`;
    console.log(`${name}: ${fit.estimable[j] ? estimate : 'not determined by the data'}`);
  });
}

/** y = 5 + 2p − 3q + noise. */
function* madeUp(bytes) {
  yield 'p,q,y\n';
  const line = (p, q) => `${p},${q},${5 + 2 * p - 3 * q + (Math.random() - 0.5)}\n`;
  for (let written = 0; written < bytes;) {
    const text = Array.from({ length: 1000 }, () => line(Math.random(), Math.random())).join('');
    written += text.length;
    yield text;
  }
}

await reportingErrors(async () => {
  const options = { ...CSV_OPTIONS, megabytes: { type: 'string', default: '128' } };
  const { values: flags, positionals } = parseArgs({ options, allowPositionals: true });
  if (positionals.length > 0) return fitFile(positionals[0], positionals[1], flags);

  const directory = await mkdtemp(join(tmpdir(), 'orthant-'));
  try {
    const path = join(directory, 'data.csv');
    await pipeline(madeUp(1e6 * Number(flags.megabytes)), createWriteStream(path));
    await fitFile(path, undefined, flags);
  } finally {
    await rm(directory, { recursive: true });
  }
});
