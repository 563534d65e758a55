import { it } from 'vitest';
import { expectNoDrift, RUNS } from '../factor/trends';

it.each(Object.keys(RUNS))(
  'does not drift in 100,000 steps over %s',

  (name) => {
    expectNoDrift(RUNS[name], 'float64', 100_000);
  },
);

it('nor in float32', () => {
  expectNoDrift(RUNS['a drifting column'], 'float32', 100_000);
});
