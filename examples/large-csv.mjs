/**
 * Fits the last column of a CSV file of numbers to the others and a constant, in constant memory.
 * The first line names the columns. Without a file, it makes one up and deletes it afterwards.
 *
 *     node --max-old-space-size=32 examples/large-csv.mjs [--megabytes 256] [file.csv]
 */
import { createReadStream, createWriteStream } from 'node:fs';
import { mkdtemp, open, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { parseArgs } from 'node:util';
import { getHeapStatistics } from 'node:v8';
import { LeastSquares } from 'orthant';

function toNumbers(line) {
  const numbers = line.split(',').map((field) => (field.trim() === '' ? NaN : Number(field)));
  if (numbers.every(Number.isFinite)) return numbers;
  throw new Error(`a field is not a number in the line "${line}"`);
}

function toBatch(lines) {
  const rows = lines.filter((line) => line.trim()).map(toNumbers);
  return { A: rows.map((row) => [1, ...row.slice(0, -1)]), b: rows.map((row) => row.at(-1)) };
}

/** A batch for each chunk of text. A line that a chunk cuts waits for its end. */
async function* batches(chunks) {
  let rest = '';
  let skip = 1;
  for await (const chunk of chunks) {
    const lines = (rest + chunk).split(/[\r\n]/);
    rest = lines.pop();
    yield toBatch(lines.slice(skip));
    if (lines.length > 0) skip = 0;
  }
  yield toBatch([rest].slice(skip));
}

async function readNames(path) {
  const file = await open(path);
  for await (const line of file.readLines()) {
    await file.close();
    return line.split(',');
  }
  throw new Error(`${path} is empty`);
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

async function fitFile(path) {
  const [names, { size }] = [await readNames(path), await stat(path)];
  const heap = getHeapStatistics().heap_size_limit;
  console.log(`file: ${Math.round(size / 1e6)} MB, heap limit: ${Math.round(heap / 1e6)} MB`);

  const text = createReadStream(path, 'utf8');
  const show = progressBar();
  const onProgress = () => show(text.bytesRead / size);
  const accumulator = await new LeastSquares(names.length).addFrom(batches(text), { onProgress });

  const fit = accumulator.solve();
  const errors = fit.standardErrors();
  console.log(`rows: ${accumulator.rows}`);
  ['constant', ...names.slice(0, -1)].forEach((name, j) => {
    console.log(`${name}: ${fit.x[j].toFixed(4)} ± ${errors[j].toFixed(4)}`);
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

const options = { megabytes: { type: 'string', default: '256' } };
const { values, positionals } = parseArgs({ options, allowPositionals: true });
if (positionals.length > 0) {
  await fitFile(positionals[0]);
} else {
  const directory = await mkdtemp(join(tmpdir(), 'orthant-'));
  try {
    const path = join(directory, 'data.csv');
    await pipeline(madeUp(1e6 * Number(values.megabytes)), createWriteStream(path));
    await fitFile(path);
  } finally {
    await rm(directory, { recursive: true });
  }
}
