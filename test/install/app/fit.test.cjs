/* global expect, test */
const { backend, lstsq } = require('orthant');

test('fits a line on the native backend', () => {
  const rows = [0, 1, 2].map((t) => Float64Array.of(1, t));
  const { x } = lstsq(rows, Float64Array.of(1, 3, 5));
  expect([...x]).toEqual([expect.closeTo(1, 12), expect.closeTo(2, 12)]);
  expect(backend().name).toBe('native');
  expect(() => lstsq(rows, [1])).toThrow(expect.objectContaining({ code: 'ERR_SHAPE' }));
});
