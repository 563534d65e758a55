/** The header of a .npy file: a magic string, a version, a length, and a Python dictionary. */
import { describe, OrthantError } from '../../errors';
import { type DType, partsOf } from '../../kernels/dtype';
import { decodeLatin1, fieldsOf } from '../../matrix/bytes';
import { describeFile, signatureOf } from '../signatures';
import { checkDenseLimits, resultDType, type Settings } from '../source';
import { ELEMENT_TYPES, type ElementType, NATIVE_ORDER } from './elements';

export interface Header {
  readonly rows: number;
  readonly cols: number;
  readonly isColumnMajor: boolean;
  readonly element: ElementType;
  /** Whether the byte order is the opposite of this machine's. */
  readonly isSwapped: boolean;
  /** Of the result. */
  readonly dtype: DType;
  /** Where the entries start and end in the file. */
  readonly start: number;
  readonly end: number;
}

const KEYS = ['descr', 'fortran_order', 'shape'];

/** A matrix needs about a hundred bytes. */
const LONGEST_HEADER = 1 << 20;

/** One key and its value: a string, a word, a tuple, or the bracket that opens a list of fields. */
const ITEM = /\s*(['"])(\w+)\1\s*:\s*('[^']*'|"[^"]*"|\w+|\([^()]*\)|\[[^]*)\s*(?:,|$)/gy;

const UNSUPPORTED: Partial<Record<string, string>> = {
  O: 'Python objects, which are stored as a pickle',
  S: 'strings',
  U: 'strings',
  M: 'dates',
  m: 'durations',
  f: 'long doubles, whose layout depends on the machine',
  c: 'long doubles, whose layout depends on the machine',
};

function broken(cause: string): OrthantError {
  return new OrthantError('ERR_FORMAT', `.npy header: ${cause}`);
}

/** Where the dictionary lies, which may be past the end of `bytes`. */
export function locateHeader(bytes: Uint8Array): { first: number; last: number } {
  if (signatureOf(bytes) !== 'npy') {
    const kind = describeFile(bytes);
    const cause = kind === undefined ? 'it does not start with \\x93NUMPY' : `it is ${kind}`;
    throw new OrthantError('ERR_FORMAT', `not a .npy file: ${cause}`);
  }
  if (bytes.length < 12) throw broken(`the file ends after ${bytes.length} bytes`);
  const [major, minor] = bytes.subarray(6);
  if (major < 1 || major > 3 || minor !== 0) {
    throw broken(`the version must be 1.0, 2.0 or 3.0, but is ${major}.${minor}`);
  }
  const lengthBytes = major === 1 ? 2 : 4;
  const length = fieldsOf(bytes)[major === 1 ? 'getUint16' : 'getUint32'](8, true);
  if (length > LONGEST_HEADER) {
    const cause = `.npy header: it claims ${length} bytes, past the limit of ${LONGEST_HEADER}`;
    throw new OrthantError('ERR_TOO_LARGE', cause);
  }
  return { first: 8 + lengthBytes, last: 8 + lengthBytes + length };
}

/** The source text of each value, in the order of `KEYS`. */
function readDictionary(text: string): string[] {
  if (!text.startsWith('{') || !text.endsWith('}')) {
    throw broken(`expected a dictionary, but found ${describe(text)}`);
  }
  const body = text.slice(1, -1).trim();
  const values = new Map<string, string>();
  let read = 0;
  for (const [item, , key, value] of body.matchAll(ITEM)) {
    if (!KEYS.includes(key) || values.has(key)) throw broken(`unexpected key ${describe(key)}`);
    if (key === 'descr' && value.startsWith('[')) {
      throw broken('the array holds records with named fields; save one field, or a plain array');
    }
    values.set(key, value);
    read += item.length;
  }
  if (read < body.length) throw broken(`cannot read ${describe(body.slice(read).trim())}`);
  return KEYS.map((key) => {
    const value = values.get(key);
    if (value === undefined) throw broken(`the key "${key}" is missing`);
    return value;
  });
}

function readElement(descr: string): Pick<Header, 'element' | 'isSwapped'> {
  const [, order, kind = '', size] = /^['"]([<>|=]?)([a-z])(\d*)/i.exec(descr) ?? [];
  const element = ELEMENT_TYPES[kind + size];
  if (element !== undefined && descr.length === order.length + size.length + 3) {
    return { element, isSwapped: /[<>]/.test(order) && order !== NATIVE_ORDER };
  }
  const isPlausible = !'fc'.includes(kind) || Number(size) >= 12;
  const holds = (isPlausible && UNSUPPORTED[kind]) || 'an unknown type';
  throw broken(
    `the array holds ${holds} (${describe(descr.slice(1, -1))}); convert it with astype(float) before saving`,
  );
}

/** A vector is one column, and a scalar 1×1. Python 2 wrote an L after each size. */
function readShape(tuple: string): [number, number] {
  const sizes = tuple.slice(1, -1).split(',');
  if (sizes.at(-1)?.trim() === '') sizes.pop();
  if (!tuple.startsWith('(') || !sizes.every((size) => /^\d+L?$/.test(size.trim()))) {
    throw broken(`shape must be a tuple of whole numbers, but is ${describe(tuple)}`);
  }
  if (sizes.length > 2)
    throw broken(`the array has ${sizes.length} dimensions, but a matrix has 2`);
  const [rows = 1, cols = 1] = sizes.map((size) => Math.min(parseFloat(size), Number.MAX_VALUE));
  return [rows, cols];
}

/** Refuses a matrix past the limit. */
export function readHeader(bytes: Uint8Array, settings: Settings): Header {
  const { first, last: start } = locateHeader(bytes);
  if (start > bytes.length) throw broken(`the file ends after ${bytes.length} of ${start} bytes`);
  const [descr, order, shape] = readDictionary(decodeLatin1(bytes.subarray(first, start)).trim());
  const { element, isSwapped } = readElement(descr);
  if (order !== 'True' && order !== 'False') {
    throw broken(`fortran_order must be True or False, but is ${describe(order)}`);
  }
  const [rows, cols] = readShape(shape);
  const dtype = resultDType(element.dtype, settings);
  checkDenseLimits(rows, cols, dtype, settings);
  const end = start + rows * cols * partsOf(element.dtype) * element.width;
  return { rows, cols, isColumnMajor: order === 'True', element, isSwapped, dtype, start, end };
}
