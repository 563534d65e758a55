/** Browsers and edge runtimes, which tell nothing of their environment or memory. */
import { sha256 } from '@noble/hashes/sha2';
import type { Host } from './host';

export const host: Host = {
  variable: () => undefined,
  warn: (message) => console.warn(message),
  memoryLimit: () => Infinity,
  heapRoom: () => Infinity,
  uninitializedBuffer: (bytes) => new ArrayBuffer(bytes),
  zeroBytes: (length) => new Uint8Array(length),
  nextTurn: () => new Promise((resolve) => setTimeout(resolve)),
  sha256, // Web Crypto has only an asynchronous one
  encodeUtf8: (text) => new TextEncoder().encode(text),
  // A copy, because browsers refuse to decode shared memory.
  decodeUtf8: (bytes) => new TextDecoder('utf-8', { ignoreBOM: true }).decode(bytes.slice()),
};
