/** Telling a file by its first bytes, so that an error can say what it was given. */
import { decodeLatin1 } from '../matrix/bytes';

const SIGNATURES = {
  gzip: /^\x1f\x8b/, // eslint-disable-line no-control-regex
  npy: /^\x93NUMPY/,
  zip: /^PK\x03\x04/, // eslint-disable-line no-control-regex
  tar: /^[^]{257}ustar {0,2}\0/,
  compressed: /^(BZh[1-9]|\xfd7zXZ|\x28\xb5\x2f\xfd)/,
  matlab: /^(MATLAB \d|\x89HDF)/,
  html: /^\s*<(!doctype|html)/i,
};

export type Signature = keyof typeof SIGNATURES;

const DESCRIPTIONS: Record<Signature, string> = {
  gzip: 'compressed twice; expand it once first',
  npy: 'a .npy file; use parseNpy',
  zip: 'a zip archive, as .npz and .xlsx files are; extract the matrix from it',
  tar: 'a tar archive; extract the matrix from it',
  compressed: 'compressed by bzip2, xz or zstd; only gzip is read',
  matlab: 'a MATLAB or HDF5 file; save it as Matrix Market or .npy',
  html: 'a web page, as a failed download leaves',
};

export function signatureOf(bytes: Uint8Array): Signature | undefined {
  const head = decodeLatin1(bytes.subarray(0, 265));
  return (Object.keys(SIGNATURES) as Signature[]).find((name) => SIGNATURES[name].test(head));
}

/** Completes "it is …", for a file that is empty or of a kind known by sight. */
export function describeFile(bytes: Uint8Array): string | undefined {
  if (bytes.length === 0) return 'empty';
  const signature = signatureOf(bytes);
  return signature && DESCRIPTIONS[signature];
}
