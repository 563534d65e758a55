/** Matrices on disk. Failures of the file system are Node's own errors, such as `ENOENT`. */
import { randomUUID } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { access, chmod, constants, realpath, rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { Readable, type Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';
import { createGzip } from 'node:zlib';
import { invalid, OrthantError } from '../errors';
import type { DType } from '../kernels/dtype';
import { clone } from '../kernels/operations';
import { readOperand } from '../matrix/input';
import type { Matrix } from '../matrix/matrix';
import { toMatrix } from '../matrix/output';
import { SparseMatrix } from '../matrix/sparse-matrix';
import type { MatrixInput, VectorInput } from '../matrix/types';
import { expanded, type Measure } from './gzip';
import { matrixMarketChunks } from './matrix-market/format';
import { decodeMatrixMarket, measureMatrixMarket } from './matrix-market/parse';
import { formatNpy } from './npy/format';
import { decodeNpy, measureNpy } from './npy/parse';
import { signatureOf } from './signatures';
import { checkBytes, type ReadOptions, readSettings, type Settings } from './source';

const EXTENSION = /\.(mtx|mm|npy)(\.gz)?$/i;

const isNpy = (bytes: Uint8Array) => signatureOf(bytes) === 'npy';

const measure: Measure = (head, settings) =>
  (isNpy(head) ? measureNpy : measureMatrixMarket)(head, settings);

function readPath(path: unknown): string {
  if (typeof path === 'string' && path !== '' && !path.includes('\0')) return path;
  if ((path as URL | undefined)?.protocol === 'file:') return fileURLToPath(path as URL);
  throw invalid('path', 'a file name or a file: URL', path);
}

/** Counts as it reads, since a pipe has no size and a file can grow. */
async function readWithinLimit(path: string, settings: Settings): Promise<Uint8Array> {
  const { size } = await stat(path);
  checkBytes('the file has', size, settings);
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of createReadStream(path, { highWaterMark: Math.max(size, 1 << 16) })) {
    chunks.push(chunk);
    checkBytes('the file has at least', (length += chunk.length), settings);
  }
  return chunks.length === 1 ? chunks[0] : Buffer.concat(chunks);
}

/**
 * Reads a Matrix Market or .npy file, gzip or not, telling which by its content. The result and the
 * cost are those of `parseMatrixMarket` or `parseNpy`, which run on the calling thread.
 *
 * @throws What they throw, with the path in the message, or the file system's own error.
 */
export async function readMatrix<D extends DType = 'float64'>(
  path: string | URL,
  options?: ReadOptions<D>,
): Promise<Matrix<NoInfer<D>> | SparseMatrix<NoInfer<D>>> {
  const name = readPath(path);
  const settings = readSettings(options);
  try {
    const bytes = expanded(await readWithinLimit(name, settings), measure, settings);
    return isNpy(bytes) ? decodeNpy<D>(bytes, settings) : decodeMatrixMarket<D>(bytes, settings);
  } catch (error) {
    if (!(error instanceof OrthantError)) throw error;
    throw new OrthantError(error.code, `${name}: ${error.message}`, { cause: error });
  }
}

/** The caller may change A while the file is still being written. */
function snapshot(A: unknown): unknown {
  if (A instanceof SparseMatrix) return A;
  const { view, isCopy } = readOperand(A, 'A');
  return toMatrix(isCopy ? view : clone(view));
}

/** Writes beside the file and renames, so that a failure leaves the old one as it was. */
async function replaceFile(path: string, write: (file: Writable) => Promise<void>): Promise<void> {
  const existing = await stat(path).catch(() => undefined);
  if (existing !== undefined && !existing.isFile()) return write(createWriteStream(path));
  if (existing !== undefined) await access(path, constants.W_OK);
  const target = existing === undefined ? path : await realpath(path);
  const draft = join(await realpath(dirname(target)), `.${randomUUID()}.tmp`);
  try {
    await write(createWriteStream(draft, { mode: existing?.mode }));
    if (existing !== undefined) await chmod(draft, existing.mode);
    await rename(draft, target);
  } finally {
    await rm(draft, { force: true });
  }
}

/**
 * Writes a matrix or a vector in the format its extension names: `.mtx` or `.mm` as
 * `formatMatrixMarket`, `.npy` as `formatNpy`, either followed by `.gz` for gzip. The file appears
 * whole or not at all. Takes one copy of A, and linear time.
 *
 * @throws `ERR_INVALID_ARGUMENT` for another extension, or the file system's own error.
 */
export async function writeMatrix(path: string | URL, A: MatrixInput | VectorInput): Promise<void> {
  const name = readPath(path);
  const [, extension, gzip] = EXTENSION.exec(name) ?? [];
  if (extension === undefined) {
    throw invalid('path', 'a name that ends in .mtx, .mm or .npy, with or without .gz', name);
  }
  const chunks =
    extension.toLowerCase() === 'npy' ? [formatNpy(A)] : matrixMarketChunks(snapshot(A));
  await replaceFile(name, (file) => {
    const compression = gzip === undefined ? [] : [createGzip()];
    return pipeline([Readable.from(chunks), ...compression, file]);
  });
}
