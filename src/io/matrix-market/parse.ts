import { OrthantError } from '../../errors';
import { host } from '../../host/index';
import type { DType } from '../../kernels/dtype';
import { readBytes } from '../../matrix/bytes';
import type { Matrix } from '../../matrix/matrix';
import { toMatrix } from '../../matrix/output';
import { SparseMatrix } from '../../matrix/sparse-matrix';
import { expanded } from '../gzip';
import { describeFile } from '../signatures';
import { type Bytes, type ReadOptions, readSettings, type Settings } from '../source';
import { narrowed } from './encoding';
import { readArray, readCoordinates } from './entries';
import { readBanner, readHeader } from './header';
import { Scanner } from './scanner';

/** Generous room for a line of entries, in any encoding, and for all the comments of a file. */
const LINE_BYTES = 1 << 10;
const COMMENT_BYTES = 1 << 24;

function scan(bytes: Uint8Array): Scanner {
  const kind = describeFile(bytes);
  if (kind === undefined) return new Scanner(narrowed(bytes));
  throw new OrthantError('ERR_FORMAT', `line 1: not a Matrix Market file: it is ${kind}`);
}

/** A `Measure`. @internal */
export function measureMatrixMarket(head: Uint8Array, settings: Settings): number {
  const scanner = scan(head);
  const banner = readBanner(scanner);
  if (!scanner.nextLine() || scanner.remaining < LINE_BYTES) return Infinity;
  return head.length + COMMENT_BYTES + LINE_BYTES * readHeader(scanner, banner, settings).count;
}

/** From bytes that are not compressed. @internal */
export function decodeMatrixMarket<D extends DType>(
  bytes: Uint8Array,
  settings: Settings,
): Matrix<D> | SparseMatrix<D> {
  const scanner = scan(bytes);
  const banner = readBanner(scanner);
  if (!scanner.nextLine()) throw scanner.error('the file ends before the line that gives its size');
  const header = readHeader(scanner, banner, settings);
  return header.format === 'array'
    ? toMatrix<D>(readArray(scanner, header))
    : SparseMatrix.adopt<D>(readCoordinates(scanner, header));
}

/**
 * Reads a Matrix Market file from its text or its bytes, which may be gzip. The array format gives a
 * `Matrix` and the coordinate format a `SparseMatrix`, with symmetry expanded and duplicates summed.
 * A complex file is complex128 and any other float64. Numbers are correctly rounded. Linear time.
 *
 * @throws `ERR_FORMAT` with the line and the cause; `ERR_TOO_LARGE` past `maxBytes`;
 * `ERR_NOT_FINITE` for a number that overflows, or NaN or Infinity in a sparse matrix;
 * `ERR_INVALID_ARGUMENT` for a complex file and a real `dtype`.
 */
export function parseMatrixMarket<D extends DType = 'float64'>(
  source: string | Bytes,
  options?: ReadOptions<D>,
): Matrix<NoInfer<D>> | SparseMatrix<NoInfer<D>> {
  const settings = readSettings(options);
  const bytes =
    typeof source === 'string'
      ? host.encodeUtf8(source)
      : readBytes(source, 'source', 'the text or the bytes of a file');
  return decodeMatrixMarket<D>(expanded(bytes, measureMatrixMarket, settings), settings);
}
