import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'vitest';
import { requireTool } from './project';

/** Builds for production with no error, and returns the path of the bundle. */
export async function webpack(context, entry, path, settings) {
  const configuration = { mode: 'production', context, entry, output: { path }, ...settings };
  const stats = await promisify(requireTool('webpack'))(configuration);
  const { errors, warnings } = stats.toJson({ all: false, errors: true, warnings: true });
  // The one fair warning is that an optional peer is not installed.
  const isFair = ({ message }) => message.includes("Can't resolve 'bullmq'");
  const faults = [...errors, ...warnings.filter((warning) => !isFair(warning))];
  expect(faults.map(({ message }) => message)).toEqual([]);
  return join(path, 'main.js');
}
