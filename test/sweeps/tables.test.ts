import fc from 'fast-check';
import { it } from 'vitest';
import { expectSameWhenRepeated, REPEATED } from '../solve/repeated-rows';
import { expectExactOnTable, expectLawsOnTable } from '../solve/table-laws';
import { describeBackends } from '../support/backends';
import { tableRecipes } from '../support/tables';

describeBackends('on many tables', ({ backend }) => {
  it('fits are exact, and know what is estimable', () => {
    fc.assert(fc.property(tableRecipes(), expectExactOnTable), { seed: 3, numRuns: 200 });
  });

  it('repeating, reordering and units leave the rank and the fitted values alone', () => {
    fc.assert(fc.property(tableRecipes(), expectLawsOnTable), { seed: 4, numRuns: 200 });
  });

  const rows = backend === 'js' ? 1e6 : 1e7;
  it.each(Object.keys(REPEATED))(`${rows} repeated rows change nothing of %s`, (name) => {
    expectSameWhenRepeated(REPEATED[name], rows, { singly: /hour|constants/.test(name) });
  });
});
