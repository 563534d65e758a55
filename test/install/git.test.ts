/** Installs the last commit from a git URL, so that npm builds it in a clone of its own. */
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { root } from '../../scripts/targets.mjs';
import { temporaryDirectory } from '../support/processes';
import { expectFit, NO_COMPILER, project } from './project';

const outside = temporaryDirectory();
const url = `git+${pathToFileURL(root)}`;

test('a git URL builds the binary', () => {
  expectFit('native', project(join(outside, 'built'), [url]), 'fit.mjs');
});

test('a git URL leaves the fallback where there is no compiler', () => {
  const { reason } = expectFit('js', project(join(outside, 'bare'), [url], NO_COMPILER), 'fit.mjs');
  expect(reason).toMatch(/is missing.*compiler/);
});
