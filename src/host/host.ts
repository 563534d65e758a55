/**
 * All that the code shared with browsers asks of its JavaScript runtime. No question about the
 * machine throws: a host that forbids one, as a permission model does, gives the answer for unknown.
 */
export interface Host {
  /** An environment variable, trimmed, unless it is unset or empty. */
  variable(name: string): string | undefined;
  warn(message: string, options: { code: string; detail?: string }): void;
  /** The bytes that this process may use at most, or `Infinity`. */
  memoryLimit(): number;
  /** The bytes still free on the JavaScript heap, or `Infinity`. */
  heapRoom(): number;
  /** A new buffer whose contents may be anything. Throws if there is no memory for it. */
  uninitializedBuffer(bytes: number): ArrayBuffer;
  /** Zeros to hand to a user, in a `Buffer` where there is one. Throws as the above does. */
  zeroBytes(length: number): Uint8Array;
  /** Resolves once the event loop has had a turn. */
  nextTurn(): Promise<void>;
  sha256(bytes: Uint8Array): Uint8Array;
  encodeUtf8(text: string): Uint8Array;
  /** For short runs of bytes, which may be copied. A byte-order mark is kept. */
  decodeUtf8(bytes: Uint8Array): string;
}
