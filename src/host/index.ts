/** Node.js, Bun and Deno. The browser build has index.web.ts in its place. */
import { Buffer } from 'node:buffer';
import { createHash } from 'node:crypto';
import { totalmem } from 'node:os';
import { setImmediate } from 'node:timers/promises';
import { getHeapStatistics } from 'node:v8';
import { hardMemoryLimit } from './cgroups';
import type { Host } from './host';
import { probe } from './probe';

export const host: Host = {
  variable: (name) => probe(() => process.env[name]?.trim() || undefined, undefined),
  warn: (message, options) => process.emitWarning(message, options),
  memoryLimit: () => Math.min(probe(totalmem, 0) || Infinity, hardMemoryLimit()),
  heapRoom: () => probe(() => getHeapStatistics().total_available_size, 0) || Infinity,
  uninitializedBuffer: (bytes) => Buffer.allocUnsafeSlow(bytes).buffer,
  zeroBytes: (length) => Buffer.alloc(length),
  nextTurn: () => setImmediate(),
  sha256: (bytes) => createHash('sha256').update(bytes).digest(),
  encodeUtf8: (text) => Buffer.from(text),
  decodeUtf8: (bytes) => Buffer.from(bytes).toString(),
};
