import { Buffer } from 'node:buffer';
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';

const HEADER_BYTES = 64;

/** How a 64-bit little-endian ELF file begins. */
const MAGIC = '\x7fELF\x02\x01';

const MACHINES: Record<number, string | undefined> = { 62: 'x64', 183: 'arm64' };

/**
 * Finds the faults that `dlopen` handles badly: it maps a truncated library and dies of SIGBUS, and
 * reports one for another processor as not found. Other formats are left to the system's loader.
 */
export function elfDefect(file: string): string | undefined {
  const header = Buffer.alloc(HEADER_BYTES);
  const descriptor = openSync(file, 'r');
  let size: number;
  try {
    size = fstatSync(descriptor).size;
    readSync(descriptor, header);
  } finally {
    closeSync(descriptor);
  }
  if (size < HEADER_BYTES) return `it is truncated, at ${size} bytes`;
  if (header.toString('latin1', 0, MAGIC.length) !== MAGIC) return undefined;

  const machine = MACHINES[header.readUInt16LE(18)];
  if (machine && machine !== process.arch) return `it is for ${machine}, not ${process.arch}`;

  // Linkers put the section table last: e_shoff + e_shentsize·e_shnum is the whole length.
  const length =
    Number(header.readBigUInt64LE(40)) + header.readUInt16LE(58) * header.readUInt16LE(60);
  return size < length ? `it is truncated, at ${size} of ${length} bytes` : undefined;
}
