import { OrthantError } from '../../errors';
import { host } from '../../host/index';
import { kernels } from '../../kernels/backend';
import { view } from '../../kernels/view';
import { encodeLatin1 } from '../../matrix/bytes';
import { readOperand } from '../../matrix/input';
import type { MatrixInput, VectorInput } from '../../matrix/types';
import { entryBytes } from '../source';
import { NATIVE_ORDER } from './elements';

const TYPE_CODES = { float64: 'f8', float32: 'f4', complex128: 'c16' };

/** The magic string, version 1.0, and the length of what follows up to `HEADER_BYTES`. */
const PREFIX = '\x93NUMPY\x01\x00\x76\x00';

/** A multiple of 64, as the format asks, with room for any shape. */
const HEADER_BYTES = 128;

function allocateFile(length: number): Uint8Array {
  try {
    return host.zeroBytes(length);
  } catch (cause) {
    const message = `A would take ${length} bytes, more than an array can hold here`;
    throw new OrthantError('ERR_TOO_LARGE', message, { cause });
  }
}

/**
 * The bytes of a NumPy .npy file, version 1.0, with the dtype and the exact entries of A. A vector
 * is written with one dimension, and a `SparseMatrix` is expanded. O(mn).
 *
 * @throws `ERR_TOO_LARGE` for more bytes than a `Uint8Array` holds.
 */
export function formatNpy(A: MatrixInput | VectorInput): Uint8Array {
  const { view: source, isVector } = readOperand(A, 'A');
  const { rows, cols, dtype } = source;
  // Keeping the order in which A is stored makes the copy a plain one.
  const isColumnMajor = rows > 1 && cols > 1 && source.rowStride === 1;
  const order = isColumnMajor ? 'True' : 'False';
  const shape = isVector ? `${rows},` : `${rows}, ${cols}`;
  const dictionary = `{'descr': '${NATIVE_ORDER}${TYPE_CODES[dtype]}', 'fortran_order': ${order}, 'shape': (${shape}), }`;

  const file = allocateFile(HEADER_BYTES + rows * cols * entryBytes(dtype));
  file.set(encodeLatin1(`${(PREFIX + dictionary).padEnd(HEADER_BYTES - 1)}\n`));
  const data = new (dtype === 'float32' ? Float32Array : Float64Array)(
    file.buffer as ArrayBuffer,
    HEADER_BYTES,
  );
  const [down, across] = isColumnMajor ? [1, rows] : [cols, 1];
  kernels().copy(view(data, dtype, 0, rows, cols, down, across), source, 'all');
  return file;
}
