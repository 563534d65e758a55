/** Expanding gzip (RFC 1952) without letting a small file take much memory. */
import { OrthantError } from '../errors';
import { fieldsOf } from '../matrix/bytes';
import type { Expansion } from './expansion';
import { gunzip } from './gunzip';
import { signatureOf } from './signatures';
import { checkBytes, type Settings } from './source';

/**
 * The most bytes that a file starting with `head` can need, or Infinity if `head` ends too soon to
 * tell. Throws what the reader would throw for its header.
 */
export type Measure = (head: Uint8Array, settings: Settings) => number;

/** Deflate spends at least two bits on 258 bytes. */
const LARGEST_RATIO = 1032;

/** How much of the stream is expanded to see the header: 16 MiB at the very most. */
const PEEK_BYTES = 1 << 14;

/** A shorter head may end inside the first line. */
const SHORTEST_HEAD = 1 << 10;

function expand(bytes: Uint8Array, expansion: Expansion, limitName: string): Uint8Array {
  let contents: Uint8Array | undefined;
  try {
    contents = gunzip(bytes, expansion);
  } catch (cause) {
    const { message } = cause as Error;
    throw new OrthantError('ERR_FORMAT', `the gzip stream is damaged: ${message}`, { cause });
  }
  if (contents !== undefined) return contents;
  const excess = `the gzip stream expands past ${expansion.limit} bytes, ${limitName}`;
  throw new OrthantError('ERR_TOO_LARGE', excess);
}

/** The last four bytes state the length. Those of a stream cut short state nonsense. */
function statedLength(bytes: Uint8Array): number {
  const stated = bytes.length < 4 ? 0 : fieldsOf(bytes).getUint32(bytes.length - 4, true);
  return stated > LARGEST_RATIO * bytes.length ? 0 : stated;
}

/** The bytes themselves or, if they are gzip, what they hold: within the limit either way. */
export function expanded(bytes: Uint8Array, measure: Measure, settings: Settings): Uint8Array {
  checkBytes('the file has', bytes.length, settings);
  if (signatureOf(bytes) !== 'gzip') return bytes;
  const stated = statedLength(bytes);
  checkBytes('the gzip stream, unless it is cut short, holds', stated, settings);

  // The stated length may be false, and is only that of the last member, modulo 2³².
  let limit = settings.maxBytes;
  let limitName = 'the limit set by maxBytes';
  if (bytes.length > PEEK_BYTES) {
    const head = expand(bytes.subarray(0, PEEK_BYTES), { limit, isPartial: true }, limitName);
    const needed = head.length < SHORTEST_HEAD ? Infinity : measure(head, settings);
    if (needed < limit) {
      limit = needed;
      limitName = 'far more than the matrix in its header needs';
    }
  }
  return expand(bytes, { limit, expected: stated }, limitName);
}
