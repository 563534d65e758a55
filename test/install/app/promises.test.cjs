/* global expect, jest, test */
const { backend, OrthantError, qr } = require('orthant');
const promises = require('orthant/promises');

test('runs in workers, under fake timers too, and gives values of this realm', async () => {
  jest.useFakeTimers();
  const rows = Array.from({ length: 70_000 }, (_, t) => [1, t]);
  const { Q } = await promises.qr(rows, { eager: ['Q'] });
  expect(Q.norm('one')).toBe(qr(rows).Q.norm('one'));
  const halve = { rows: 1, cols: 1, apply: (x, out) => void (out[0] = x[0] / 2) };
  const { x } = await promises.gmres(halve, [1], { signal: new AbortController().signal });
  expect(x).toStrictEqual(Float64Array.of(2));
  await expect(promises.lstsq(rows, [1])).rejects.toBeInstanceOf(OrthantError);
  expect(backend().name).toBe('native');
});
