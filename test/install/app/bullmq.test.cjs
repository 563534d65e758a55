/* global expect, test */
const { foldShards } = require('orthant/bullmq');

test('finds BullMQ, and gets as far as the Redis that is not there', async () => {
  const connection = { path: `${__dirname}/no-redis.sock` };
  await expect(foldShards([1, 2], 3, { connection })).rejects.toThrow(/ENOENT/);
});
