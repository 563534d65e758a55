/** The tests of folds again, on the oldest release of BullMQ that is accepted. */
import { createRequire } from 'node:module';
import { expect, test } from 'vitest';
import { loadBullMQ } from '../../src/bullmq/peer';

process.env.TEST_BULLMQ ??= 'bullmq-5';
createRequire(__filename)('../bullmq/fixtures/release.cjs');

test('BullMQ 5 is in use', async () => {
  expect((await loadBullMQ()).Queue.prototype.metaValues.version).toMatch(/:5\./);
});

await import('../bullmq/redis.test');
await import('../bullmq/callers.test');
await import('../bullmq/faults');
