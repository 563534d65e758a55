import { OrthantError } from '../../errors';
import { allocateAlone } from '../../kernels/allocate';
import type { DType } from '../../kernels/dtype';
import { converted } from '../../kernels/operations';
import { type View, view } from '../../kernels/view';
import { readBytes } from '../../matrix/bytes';
import type { Matrix } from '../../matrix/matrix';
import { toMatrix } from '../../matrix/output';
import { expanded } from '../gzip';
import { type Bytes, type ReadOptions, readSettings, type Settings } from '../source';
import { type Header, locateHeader, readHeader } from './header';

/** Enough for trailing bytes to be reported as such. */
const SPARE_BYTES = 1 << 16;

const WORDS = { 1: Uint8Array, 2: Uint16Array, 4: Uint32Array, 8: BigUint64Array };

/** The entries in memory of their own, aligned and in this machine's byte order. */
function readNumbers(bytes: Uint8Array, { element, isSwapped, start, end }: Header): View['data'] {
  const { buffer } = allocateAlone(Math.ceil((end - start) / 8), 1, 'float64').data;
  const copy = new Uint8Array(buffer, 0, end - start);
  copy.set(bytes.subarray(start));
  if (isSwapped) {
    // Reversing all the bytes turns each number round, and also their order, which is put back.
    copy.reverse();
    new WORDS[element.width](buffer as ArrayBuffer, 0, copy.length / element.width).reverse();
  }
  return element.decode(buffer);
}

function checkFitsSingle(numbers: View['data']): void {
  const large = numbers.find((x) => Number.isFinite(x) && !Number.isFinite(Math.fround(x)));
  if (large !== undefined) throw new OrthantError('ERR_NOT_FINITE', `${large} overflows float32`);
}

/** A `Measure`. @internal */
export function measureNpy(head: Uint8Array, settings: Settings): number {
  if (locateHeader(head).last > head.length) return Infinity;
  return readHeader(head, settings).end + SPARE_BYTES;
}

/** From bytes that are not compressed. @internal */
export function decodeNpy<D extends DType>(bytes: Uint8Array, settings: Settings): Matrix<D> {
  const header = readHeader(bytes, settings);
  const { rows, cols, element, dtype, start, end } = header;
  if (bytes.length !== end) {
    const cause = bytes.length < end ? 'is cut short' : 'goes on after its array';
    throw new OrthantError(
      'ERR_FORMAT',
      `the .npy file ${cause}: ${rows}×${cols} entries take ${end - start} bytes, but ${bytes.length - start} follow the header`,
    );
  }
  const numbers = readNumbers(bytes, header);
  if (dtype === 'float32' && element.dtype !== dtype) checkFitsSingle(numbers);
  const [down, across] = header.isColumnMajor || cols === 1 ? [1, rows] : [cols, 1];
  return toMatrix(converted(view(numbers, element.dtype, 0, rows, cols, down, across), dtype));
}

/**
 * Reads a NumPy .npy file of version 1 to 3, which may be gzip, into memory of its own. A vector
 * becomes one column. Float16 and float32 give float32, complex types complex128, and the rest
 * float64. Nothing in the file is evaluated. Linear time.
 *
 * @throws `ERR_FORMAT` with the cause, also for objects, strings, records and more than two
 * dimensions; `ERR_TOO_LARGE` past `maxBytes`; `ERR_NOT_FINITE` for a number too large for `dtype`;
 * `ERR_INVALID_ARGUMENT` for a complex file and a real `dtype`.
 */
export function parseNpy<D extends DType = 'float64'>(
  bytes: Bytes,
  options?: ReadOptions<D>,
): Matrix<NoInfer<D>> {
  const settings = readSettings(options);
  const file = readBytes(bytes, 'bytes', 'a Buffer, Uint8Array or ArrayBuffer');
  return decodeNpy<D>(expanded(file, measureNpy, settings), settings);
}
