/** Browsers and edge runtimes, which tell nothing of their environment or memory. */
import type { Host } from './host';

export const host: Host = {
  variable: () => undefined,
  warn: (message) => console.warn(message),
  memoryLimit: () => Infinity,
  heapRoom: () => Infinity,
  uninitializedBuffer: (bytes) => new ArrayBuffer(bytes),
  nextTurn: () => new Promise((resolve) => setTimeout(resolve)),
};
