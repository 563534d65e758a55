import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { FILES, FOLDER } from '../../scripts/reference-data.mjs';
import { root } from '../../scripts/targets.mjs';

const folder = [join(root, '..', 'shared', 'data'), FOLDER].find((place) =>
  FILES.every(({ name }) => existsSync(join(place, name))),
);

/** Whether the reference problems are present: `it.skipIf(!hasData)`. CI never skips them. */
export const hasData = folder !== undefined;

if (!hasData) {
  const notice = 'the reference problems are missing; `npm run data` fetches them';
  if (process.env.CI) throw new Error(notice);
  console.warn(`Skipping tests: ${notice}`);
}

export const dataPath = (...parts) => join(folder ?? FOLDER, ...parts);
