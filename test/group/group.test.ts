/** Three threads as a group. test/sweeps/group.test.ts has the other options, dtypes, shares and backends. */
import { afterAll, expect, it } from 'vitest';
import { orthogonalize } from '../../src/index';
import * as promises from '../../dist/promises/index.js';
import { expectError } from '../support/errors';
import { startMembers } from './threads.mjs';
import { EVERY_METHOD, NEVER_FAILING, SOLVERS } from './variants';

const members = startMembers(3);
afterAll(members.stop);
const run = async (name, ...parameters) => (await members.run(name, {}, ...parameters))[0];

it('every method gives the result of one process, at any scale', () =>
  run('steps', EVERY_METHOD, 'float64', 'uneven'));

it('dependent columns are completed or dropped', () =>
  run('dependentColumns', NEVER_FAILING, 'complex128', 'empty'));

it('gmres and arnoldi take the steps of one process', () =>
  run('krylov', SOLVERS.slice(0, 5), 'float64', 'uneven'));

it('an error on one member is thrown on all', () => run('errors'));

it('a block takes the messages that its paper counts', async () => {
  const counts = [
    [{ method: 'bcgs-pip' }, 1],
    [{ method: 'bcgs-pip2' }, 2],
    [{ method: 'bcgs-pio', inBlock: 'cholqr' }, 2],
    [{ method: 'bcgs', inBlock: 'householder' }, 2],
    [{ method: 'bcgs2', inBlock: 'cholqr' }, 4],
    [{ method: 'cholqr2' }, 4],
    [{ method: 'randomized-cholqr' }, 4],
    [{ method: 'tspqr-tree', inBlock: 'householder' }, 1],
    [{ method: 'tspqr-flat', inBlock: 'householder', acrossRanges: 'bcgs-pip2' }, 2],
  ];
  const found = await run(
    'messagesOfBlocks',
    counts.map(([options]) => options),
  );
  expect(counts.map(([options], k) => [options, found[k]])).toEqual(counts);
});

it('a cycle of two-stage GMRES(100) takes the 21 messages of table 3, and one to restart', async () => {
  const twoStage = ['two-stage-pip', 'two-stage-sketched'].map((orthogonalization) => ({
    orthogonalization,
    sStep: 5,
    panelSize: 100,
  }));
  const oneStage = { orthogonalization: 'cholqr2', sStep: 5 };
  const [pip, sketched, one] = await run('messagesOfCycles', [...twoStage, oneStage]);
  expect([pip, sketched, one[1]]).toEqual([[25, 21 + 1], [25, 21 + 1], 80 + 1]);
});

it('refuses what is not a group, and any group in a worker', async () => {
  const group = { rank: 0, size: 1, sum() {}, gather: (values) => values };
  expect([...orthogonalize([0, -2], { group }).Q]).toEqual([0, -1]);
  await expect(promises.orthogonalize([1], { group })).rejects.toThrow(/a worker cannot join/);
  for (const [wrong, message] of [
    [{ sum: undefined }, /group must be a Group/],
    [{ rank: 1 }, /group.rank must be an integer from 0 to 0/],
    [{ size: 2 }, /group.gather must return/],
  ]) {
    const options = { group: { ...group, ...wrong } };
    expectError(() => orthogonalize([1], options), 'ERR_INVALID_ARGUMENT', message);
  }
});
