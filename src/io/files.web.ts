/** The web has no paths. These keep the exports the same, so that shared code still bundles. */
import { OrthantError } from '../errors';

const unavailable = (name: string, cure: string) => (): Promise<never> =>
  Promise.reject(
    new OrthantError(
      'ERR_INVALID_ARGUMENT',
      `${name} needs a file system, and there is none here; ${cure}`,
    ),
  );

export const readMatrix = unavailable(
  'readMatrix',
  'give the bytes to parseMatrixMarket or parseNpy',
);
export const writeMatrix = unavailable('writeMatrix', 'use formatMatrixMarket or formatNpy');
