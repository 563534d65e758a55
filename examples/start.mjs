/** Solves a least-squares problem: a built-in one, or that of a matrix and a right-hand-side file. */
import { resolve } from 'node:path';
import { getSystemErrorMap } from 'node:util';
import { backend, lstsq, Matrix, OrthantError } from 'orthant';
import { gaussian, randsvd } from 'orthant/gallery';
import { readMatrix } from 'orthant/io';

const USAGE = `Usage: npm start
       npm start -- MATRIX RIGHT-HAND-SIDE

Minimizes ‖b − Ax‖. The files are Matrix Market or .npy, with or without gzip.`;

/** npm runs a script from the package's root, wherever it was typed. */
const typedIn = process.env.npm_lifecycle_event === 'start' ? process.env.INIT_CWD : undefined;

function fail(message, status = 1) {
  console.error(message);
  process.exit(status);
}

async function load(file) {
  const path = resolve(typedIn ?? '.', file);
  try {
    return Matrix.from(await readMatrix(path));
  } catch (error) {
    if (error.syscall === undefined) throw error;
    fail(`Cannot read ${path}: ${getSystemErrorMap().get(error.errno)?.[1] ?? error.code}`);
  }
}

/** A tall fit whose exact answer is all ones, with a little noise in b. */
function builtIn(rows = 20_000, cols = 50) {
  const A = randsvd(rows, cols, { cond: 1000 });
  const noise = gaussian(rows, 1, { seed: 1 }).column(0);
  const b = A.multiply(new Float64Array(cols).fill(1)).map((exact, i) => exact + 1e-6 * noise[i]);
  return [A, Matrix.fromColumnMajor(b, rows, 1)];
}

async function main(files) {
  const [A, b] = files.length === 0 ? builtIn() : [await load(files[0]), await load(files[1])];
  const started = performance.now();
  const { x, residual, rank, method } = lstsq(A, b);
  const milliseconds = performance.now() - started;

  const { name, simd, threads, reason } = backend();
  const report = {
    problem: `${files[0] ?? 'built-in example'}, ${A.rows}×${A.cols} ${A.dtype}`,
    backend: reason === undefined ? name : `${name} (${reason})`,
    'instruction set': simd,
    threads,
    method,
    rank,
    time: `${milliseconds.toFixed(1)} ms`,
    'residual ‖b−Ax‖': residual.norm().toPrecision(12),
    'solution ‖x‖': x.norm().toPrecision(12),
  };
  for (const [label, value] of Object.entries(report)) console.log(`${label.padEnd(17)}${value}`);
}

const files = process.argv.slice(2);
if (files.includes('--help') || files.includes('-h')) {
  console.log(USAGE);
} else if (files.length !== 0 && files.length !== 2) {
  fail(USAGE, 2);
} else {
  await main(files).catch((error) => {
    if (!(error instanceof OrthantError)) throw error;
    fail(`${error.code}: ${error.message}`);
  });
}
