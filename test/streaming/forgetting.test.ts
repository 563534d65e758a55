import { expect, test } from 'vitest';
import { LeastSquares } from '../../src/index';
import { describeBackends } from '../support/backends';

const noise = (t) => 0.1 * Math.sin(t * t);

describeBackends('forgetting', () => {
  test.each([
    ['plain', {}, 1],
    ['in other units', {}, 2 ** -20],
    ['with a tiny ridge', { ridge: 1e-25 }, 1],
    ['with a constraint', { constraints: { C: [[0, 0, 1]], d: [-1] } }, 1],
  ])('keeps x bounded while an input is held at a set point: %s', (_, options, unit) => {
    const tracker = new LeastSquares(3, { forgetting: 0.9 });
    const ranks = new Set();
    for (let t = 1; t <= 1000; t++) {
      const [held, free] = [t <= 100 ? 3 + Math.sin(t) : 3.7, Math.cos(2 * t)];
      tracker.add([1, held * unit, free], 2 + 0.5 * held - free + noise(t));
      if (t < 100 || t % 10) continue;
      const fit = tracker.solve(options);
      ranks.add(fit.rank);
      expect(Math.hypot(fit.x[0], fit.x[1] * unit), `at ${t}`).toBeLessThan(5);
      expect(Math.abs(fit.predict([1, 3.7 * unit, 0]) - 3.85)).toBeLessThan(0.1);
    }
    expect([...ranks]).toEqual(options.ridge ? [3] : [3, 2]);
    if (!options.ridge) expect(tracker.solve(options).estimable.join()).toBe('0,0,1');
  });

  test('keeps a trend over timestamps, whose direction is weak but known', () => {
    const tracker = new LeastSquares(2, { forgetting: 0.98 });
    for (let t = 0; t < 1000; t++) tracker.add([1, 1.76e9 + t], 0.01 * t + 10 * noise(t));
    const { rank, x } = tracker.solve();
    expect(rank).toBe(2);
    expect(x[1]).toBeCloseTo(0.01, 2);
  });

  test('gives standard errors about √2 times the true spread, for steady noise', () => {
    const tracker = new LeastSquares(1, { forgetting: 0.95 });
    let [squares, reported] = [0, 0];
    for (let t = 1; t <= 40_000; t++) {
      tracker.add([1], noise(t));
      if (t % 100) continue;
      const fit = tracker.solve();
      squares += fit.x[0] ** 2;
      reported += fit.standardErrors()[0] ** 2;
    }
    expect(Math.abs(Math.sqrt(reported / squares) - Math.SQRT2)).toBeLessThan(0.15);
  });
});
