/** Bytes, without Node's `Buffer`. */
import { invalid } from '../errors';
import { typedArrayName } from './arrays';

/** Unlike `instanceof`, this holds across realms, and where `SharedArrayBuffer` is hidden. */
function isBuffer(value: unknown): value is ArrayBufferLike {
  return /^\[object (Shared)?ArrayBuffer\]$/.test(Object.prototype.toString.call(value));
}

/** A buffer, a `Uint8Array` or a `DataView`, as a plain view of the caller's memory. */
export function readBytes(source: unknown, name: string, expected: string): Uint8Array {
  const isView = ArrayBuffer.isView(source) && /^(Uint8|$)/.test(typedArrayName(source) ?? '');
  const buffer = isView ? source.buffer : source;
  if (!isBuffer(buffer)) throw invalid(name, expected, source);
  if (buffer.byteLength === 0) return new Uint8Array(0); // a detached buffer cannot be viewed
  return isView
    ? new Uint8Array(buffer, source.byteOffset, source.byteLength)
    : new Uint8Array(buffer);
}

export function fieldsOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** One character for each byte. `TextDecoder` has no such encoding: its latin1 is Windows-1252. */
export function decodeLatin1(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => String.fromCharCode(byte)).join('');
}

export function encodeLatin1(text: string): Uint8Array {
  return Uint8Array.from(text, (character) => character.charCodeAt(0));
}
