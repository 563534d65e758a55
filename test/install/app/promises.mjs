import { setImmediate } from 'node:timers/promises';
import { backend } from 'orthant';
import { gaussian } from 'orthant/gallery';
import { lstsq } from 'orthant/promises';

async function main() {
  const A = gaussian(40_000, 3);
  const fit = lstsq(A, A.multiply([1, 2, 3]));
  const inWorker = await Promise.race([fit.then(() => false), setImmediate(true)]);
  const x = [...(await fit).x];
  console.log(JSON.stringify({ ...backend(), x, inWorker, node: process.versions.node }));
}

main();
