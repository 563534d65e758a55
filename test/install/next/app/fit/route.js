import { setImmediate } from 'node:timers/promises';
import { backend } from 'orthant';
import { gaussian } from 'orthant/gallery';
import { lstsq } from 'orthant/promises';
import '../../all.mjs'; // written by the test: imports every entry point

export async function POST() {
  const A = gaussian(40_000, 3);
  const fit = lstsq(A, A.multiply([1, 2, 3]));
  const inWorker = await Promise.race([fit.then(() => false), setImmediate(true)]);
  return Response.json({ ...backend(), x: [...(await fit).x], inWorker });
}
