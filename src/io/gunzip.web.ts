/** pako is a port of zlib. The web's own `DecompressionStream` is asynchronous. */
import { Inflate, Z_FINISH, Z_SYNC_FLUSH } from 'pako';
import type { Gunzip } from './expansion';

export const gunzip: Gunzip = (bytes, { limit, isPartial }) => {
  const stream = new Inflate();
  const chunks: Uint8Array[] = [];
  let length = 0;
  stream.onData = (chunk) => {
    if ((length += chunk.length) > limit) throw new RangeError(); // the only way to stop it
    chunks.push(chunk);
  };
  try {
    stream.push(bytes, isPartial ? Z_SYNC_FLUSH : Z_FINISH);
  } catch (error) {
    if (length > limit) return undefined;
    throw error;
  }
  if (stream.err) throw new Error(stream.msg);

  const whole = new Uint8Array(length);
  for (const chunk of chunks.reverse()) whole.set(chunk, (length -= chunk.length));
  return whole;
};
