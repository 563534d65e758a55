/** What every version of the stored format has around its body: a preamble and a checksum. */
import { OrthantError } from '../errors';
import { host } from '../host/index';
import { encodeLatin1, fieldsOf } from '../matrix/bytes';

const MAGIC = encodeLatin1('\x89ORTHLS\n');
const AT = { length: 8, version: 16, check: 20, body: 24 };
const NEWEST_VERSION = 2;

export const DIGEST_BYTES = 32;

const preambleCheck = (bytes: Uint8Array) =>
  fieldsOf(host.sha256(bytes.subarray(0, AT.check))).getUint32(0, true);

/** Writes the preamble and the checksum around a body that is in place. */
export function seal(bytes: Uint8Array, version: number): Uint8Array {
  const fields = fieldsOf(bytes);
  bytes.set(MAGIC);
  fields.setBigUint64(AT.length, BigInt(bytes.length), true);
  fields.setUint32(AT.version, version, true);
  fields.setUint32(AT.check, preambleCheck(bytes), true);
  const end = bytes.length - DIGEST_BYTES;
  bytes.set(host.sha256(bytes.subarray(0, end)), end);
  return bytes;
}

const refusal = (message: string) => new OrthantError('ERR_FORMAT', `the bytes are ${message}`);

export function demand(holds: boolean, fault: string): asserts holds {
  if (!holds) throw refusal(`damaged: ${fault}`);
}

/**
 * Checks all that `seal` wrote, and returns the version. The preamble has a check of its own, so that
 * damage there is not taken for a cut or a version. Every version has more than `leastEnd` bytes
 * before its checksum.
 */
export function unseal(bytes: Uint8Array, leastEnd: number): number {
  const truncated = (needed: string) =>
    refusal(`truncated: there are ${bytes.length} of ${needed}`);
  if (bytes.length === 0) throw refusal('truncated: there are none');
  if (bytes.subarray(0, MAGIC.length).some((byte, k) => byte !== MAGIC[k])) {
    throw refusal('not those of a LeastSquares, or damaged at the start: the magic is wrong');
  }
  if (bytes.length < AT.body) throw truncated(`at least ${AT.body}`);

  const fields = fieldsOf(bytes);
  demand(fields.getUint32(AT.check, true) === preambleCheck(bytes), 'the preamble fails its check');
  const version = fields.getUint32(AT.version, true);
  if (version > NEWEST_VERSION) {
    throw refusal(
      `of a newer format, version ${version}; this release reads up to ${NEWEST_VERSION}`,
    );
  }
  const length = Number(fields.getBigUint64(AT.length, true));
  if (bytes.length < length) throw truncated(String(length));
  demand(bytes.length === length, `${bytes.length - length} more follow the end`);
  const end = length - DIGEST_BYTES;
  demand(version >= 1 && end > leastEnd, 'the preamble is not valid');
  const digest = host.sha256(bytes.subarray(0, end));
  const matches = digest.every((byte, k) => byte === bytes[end + k]);
  demand(matches, 'the checksum does not match');
  return version;
}
