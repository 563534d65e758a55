import fc from 'fast-check';
import { it } from 'vitest';
import { boundedCases, expectExactInBox } from '../solve/bounded-oracle';
import { describeBackends } from '../support/backends';

describeBackends('bounds', () => {
  it('give the best of all active sets, in exact arithmetic', () => {
    fc.assert(fc.property(boundedCases, expectExactInBox), { seed: 2, numRuns: 400 });
  });
});
