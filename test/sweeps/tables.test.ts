import { expect, it } from 'vitest';
import { rank } from '../../src/index';
import { exactRank } from '../solve/exact';
import { describeBackends } from '../support/backends';
import { sampleRecipes, table } from '../support/tables';

describeBackends('on many tables', () => {
  it('rank is the exact rank', () => {
    for (const recipe of sampleRecipes(500)) {
      const { A } = table(recipe);
      expect(rank(A), JSON.stringify(recipe)).toBe(exactRank(A));
    }
  });
});
