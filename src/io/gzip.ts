/** Expanding gzip (RFC 1952) without letting a small file take much memory. */
import { constants, gunzipSync, type ZlibOptions } from 'node:zlib';
import { OrthantError } from '../errors';
import { signatureOf } from './signatures';
import { checkBytes, type Settings } from './source';

/**
 * The most bytes that a file starting with `head` can need, or Infinity if `head` ends too soon to
 * tell. Throws what the reader would throw for its header.
 */
export type Measure = (head: Buffer, settings: Settings) => number;

/** Deflate spends at least two bits on 258 bytes. */
const LARGEST_RATIO = 1032;

/** How much of the stream is expanded to see the header: 16 MiB at the very most. */
const PEEK_BYTES = 1 << 14;

/** A shorter head may end inside the first line. */
const SHORTEST_HEAD = 1 << 10;

function gunzip(bytes: Buffer, options: ZlibOptions, limitName: string): Buffer {
  try {
    return gunzipSync(bytes, options);
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    if (code?.startsWith('Z_')) {
      throw new OrthantError('ERR_FORMAT', `the gzip stream is damaged: ${message}`, { cause });
    }
    const excess = `the gzip stream expands past ${options.maxOutputLength} bytes, ${limitName}`;
    throw new OrthantError('ERR_TOO_LARGE', excess, { cause });
  }
}

/** The last four bytes state the length. Those of a stream cut short state nonsense. */
function statedLength(bytes: Buffer): number {
  const stated = bytes.length < 4 ? 0 : bytes.readUInt32LE(bytes.length - 4);
  return stated > LARGEST_RATIO * bytes.length ? 0 : stated;
}

/** The bytes themselves or, if they are gzip, what they hold: within the limit either way. */
export function expanded(bytes: Buffer, measure: Measure, settings: Settings): Buffer {
  checkBytes('the file has', bytes.length, settings);
  if (signatureOf(bytes) !== 'gzip') return bytes;
  const stated = statedLength(bytes);
  checkBytes('the gzip stream, unless it is cut short, holds', stated, settings);

  // The stated length may be false, and is only that of the last member, modulo 2³².
  let maxOutputLength = settings.maxBytes;
  let limitName = 'the limit set by maxBytes';
  if (bytes.length > PEEK_BYTES) {
    const partial = { maxOutputLength, finishFlush: constants.Z_SYNC_FLUSH };
    const head = gunzip(bytes.subarray(0, PEEK_BYTES), partial, limitName);
    const needed = head.length < SHORTEST_HEAD ? Infinity : measure(head, settings);
    if (needed < maxOutputLength) {
      maxOutputLength = needed;
      limitName = 'far more than the matrix in its header needs';
    }
  }
  // When the stated length is true, one chunk takes it all and nothing is copied.
  const chunkSize = Math.min(stated, maxOutputLength) + constants.Z_DEFAULT_CHUNK;
  return gunzip(bytes, { maxOutputLength, chunkSize }, limitName);
}
