import { expect, test } from 'vitest';
import { expectRejection, orthant, promises } from '../promises/support';

const records = Array.from({ length: 30_000 }, (_, i) => ({
  y: String(Math.sin(i) + (i % 40)),
  day: new Date(1.76e12 + 864e5 * (i % 365)),
  shop: `shop ${i % 40}`,
  region: i % 40 < 20 ? 'north' : 'south',
  price: i % 101 === 0 ? null : i % 7,
}));
const options = { response: 'y', missing: 'drop', standardErrors: 'hc3' };

test('regress gives the same model from a worker, of any kind of cell and at any rank', async () => {
  const table = records.slice(0, 400);
  const seen = (model) => [
    String(model),
    model.toJSON(),
    model.cooksDistance,
    model.rowIndices,
    model.predict(table),
  ];
  expect(seen(await promises.regress(table, options))).toEqual(
    seen(orthant.regress(table, options)),
  );
});

test('it names a bad cell, and lists its own options too', async () => {
  await expectRejection(
    promises.regress(records, { response: 'y' }),
    'ERR_NOT_FINITE',
    /row 0 of column "price"/,
  );
  await expectRejection(
    promises.regress(records, { y: 1 }),
    'ERR_INVALID_ARGUMENT',
    /response, .*signal/,
  );
});

test('it lets other events run, and abort it, while it reads', async () => {
  const controller = new AbortController();
  setImmediate(() => controller.abort('enough'));
  const ruined = records.with(-1, { ...records[1], price: 'n/a' });
  await expect(promises.regress(ruined, { ...options, signal: controller.signal })).rejects.toBe(
    'enough',
  );
});
