/** GitHub's workflows, which cannot be run here, under actionlint. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { root } from '../../scripts/targets.mjs';
import { requireTool } from './project';

const folder = join(root, '.github', 'workflows');

async function faultsOf(text) {
  const lint = await requireTool('actionlint').createLinter();
  // Its list of GitHub's machines is older than those in use.
  const faults = lint(text, 'workflow.yml').filter(({ kind }) => kind !== 'runner-label');
  return faults.map(({ line, message }) => `${line}: ${message}`);
}

test.each(readdirSync(folder))('%s passes actionlint', async (name) => {
  const text = readFileSync(join(folder, name), 'utf8');
  expect(await faultsOf(text)).toEqual([]);
  expect(await faultsOf(text.replace('runs-on', 'run-on'))).not.toEqual([]);
});
