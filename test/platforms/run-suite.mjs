/**
 * `node run-suite.mjs PATTERN FILE…` runs bundled test files with vitest's own runner, but
 * without Vite and its native tools, which an emulated Node.js cannot start.
 */
import { writeSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { startTests } from '@vitest/runner';
import { getTasks } from '@vitest/runner/utils';

const [pattern, ...files] = process.argv.slice(2);

// Under Wine, process.stdout fails to open.
const print = (line) => writeSync(1, `${line}\n`);

const config = {
  root: process.cwd(),
  setupFiles: [],
  testNamePattern: new RegExp(pattern),
  sequence: { hooks: 'stack' },
  maxConcurrency: 1,
  testTimeout: 0,
  hookTimeout: 0,
};
const runner = { config, importFile: (file) => import(pathToFileURL(file)) };
const tasks = getTasks(await startTests(files, runner));

const failed = tasks.filter(({ result }) => result?.errors?.length > 0);
const passed = tasks.filter(({ type, result }) => type === 'test' && result?.state === 'pass');
for (const { fullName, result } of failed) print(`FAIL ${fullName}\n${result.errors[0].stack}`);
print(`${process.platform}-${process.arch}: ${passed.length} passed, ${failed.length} failed`);
process.exit(failed.length === 0 && passed.length > 0 ? 0 : 1);
