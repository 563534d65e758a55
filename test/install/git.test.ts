/** Installs the last commit from a git URL, so that npm builds it in a clone of its own. */
import { delimiter, dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { nodeRelease } from '../../scripts/node-release.mjs';
import { root } from '../../scripts/targets.mjs';
import { codeBlocks } from '../support/docs';
import { execute, temporaryDirectory } from '../support/processes';
import { emptyProject, expectFit, NO_COMPILER, toolPath } from './project';

const outside = temporaryDirectory();

/** Runs the README's first command, with this checkout as the repository. */
function install(name, env) {
  const [line] = codeBlocks('README.md', 'sh')[0].code.split(/ *[#\n]/);
  const command = line
    .split(' ')
    .map((word) => word.replace(/^git\+.*/, `git+${pathToFileURL(root)}`));
  const cwd = emptyProject(join(outside, name));
  execute(command, { cwd, env: { npm_config_prefer_offline: 'true', ...env } });
  return cwd;
}

test("the README's command builds the binary", () => {
  expectFit('native', install('built'), 'fit.mjs');
});

test('under npm 12 and with no compiler, it leaves the fallback', () => {
  const node = nodeRelease(`${process.platform}-${process.arch}`, 24);
  const PATH = [dirname(node), toolPath('.bin'), process.env.PATH].join(delimiter);
  expect(execute(['npm', '--version'], { env: { PATH } }).stdout).toMatch(/^12\./);
  const { reason } = expectFit('js', install('bare', { PATH, ...NO_COMPILER }), 'fit.mjs');
  expect(reason).toMatch(/is missing.*compiler/);
});
