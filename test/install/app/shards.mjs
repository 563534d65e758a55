/** Without a connection, this needs neither BullMQ nor Redis. */
import { backend } from 'orthant';
import { foldShards } from 'orthant/bullmq';
import { gaussian } from 'orthant/gallery';

function load(seed) {
  const A = gaussian(1000, 3, { seed });
  return { A, b: A.multiply([1, 2, 3]) };
}

const { x } = (await foldShards([1, 2, 3, 4], 3, { load })).solve();
console.log(JSON.stringify({ ...backend(), x: [...x], node: process.versions.node }));
