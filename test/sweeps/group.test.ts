/** Every method in a group of threads, over dtypes, shares of the rows and backends. */
import { afterAll, expect, it } from 'vitest';
import { startMembers } from '../group/threads.mjs';
import {
  EVERY_METHOD,
  EVERY_SOLVER,
  NEVER_FAILING,
  OTHER_OPTIONS,
  SOLVERS,
  WEIGHTED_METHODS,
} from '../group/variants';

const members = startMembers(3);
afterAll(members.stop);

const CASES = [
  ['native', 'float64', 'last'],
  ['native', 'float64', 'uneven'],
  ['native', 'float32', 'empty'],
  ['native', 'complex128', 'uneven'],
  ['js', 'float64', 'empty'],
];
const DROPPING = EVERY_METHOD.map((options) => ({ ...options, dependent: 'drop' }));

it.each([
  ...CASES.flatMap(([backend, dtype, cut]) => [
    ['steps', backend, dtype, cut, [...EVERY_METHOD, ...OTHER_OPTIONS]],
    ['dependentColumns', backend, dtype, cut, [...NEVER_FAILING, ...DROPPING]],
    ['krylov', backend, dtype, cut, SOLVERS],
  ]),
  ['krylov', 'native', 'float64', 'empty', EVERY_SOLVER],
])('%s on the %s backend, in %s, with %s shares', async (name, backend, dtype, cut, variants) => {
  await expect(members.run(name, { backend }, variants, dtype, cut)).resolves.toHaveLength(3);
});

it.each([
  ['innerProducts', [WEIGHTED_METHODS]],
  ['growingBasis', [[...EVERY_METHOD, ...OTHER_OPTIONS.slice(1)], 'uneven']],
  ['randomByRow', []],
  ['wholeSizes', []],
])('%s', async (name, parameters) => {
  await expect(members.run(name, { backend: 'native' }, ...parameters)).resolves.toHaveLength(3);
});
