import { expect, it } from 'vitest';
import { qr } from '../../src/index';
import { describeBackends, DTYPES } from '../support/backends';
import { expectClose, range } from './support';
import { expectNoDrift, RUNS } from './trends';

describeBackends('updating on trends', () => {
  it.each(Object.keys(RUNS))('does not drift over %s', (name) => {
    for (const dtype of DTYPES) expectNoDrift(RUNS[name], dtype, 250);
  });

  it('makes Q orthonormal again before the errors of rotations add up', () => {
    expectNoDrift(RUNS['a drifting column'], 'float64', 4000);
  });

  it('still fits a parabola after 600 slides', () => {
    const row = (t) => [1, t, t * t];
    let f = qr(range(30).map(row));
    for (let t = 30; t < 630; t++) f = f.insertRows(30, row(t)).deleteRows(0);
    const x = f.solve(range(30).map((i) => 5 + 2 * (600 + i) + 3 * (600 + i) ** 2));
    expect(f.rank).toBe(3);
    expectClose([...x], [5, 2, 3], 1e-5);
  });
});
