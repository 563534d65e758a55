import { constants, gunzipSync } from 'node:zlib';
import type { Gunzip } from './expansion';

export const gunzip: Gunzip = (bytes, { limit, expected = 0, isPartial }) => {
  try {
    return gunzipSync(bytes, {
      maxOutputLength: limit,
      // When the expected length is true, one chunk takes it all and nothing is copied.
      chunkSize: Math.min(expected, limit) + constants.Z_DEFAULT_CHUNK,
      finishFlush: isPartial ? constants.Z_SYNC_FLUSH : constants.Z_FINISH,
    });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code?.startsWith('Z_')) throw error;
    return undefined;
  }
};
