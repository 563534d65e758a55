import { existsSync } from 'node:fs';
import { join } from 'node:path';

const root = join(__dirname, '..', '..', '..', 'shared', 'data');

/** Whether the reference problems are present: `it.skipIf(!hasData)`. CI never skips them. */
export const hasData = existsSync(root);

if (!hasData) {
  const notice = 'the reference problems are not in ../shared/data';
  if (process.env.CI) throw new Error(notice);
  console.warn(`Skipping tests: ${notice}`);
}

export const dataPath = (...parts) => join(root, ...parts);
